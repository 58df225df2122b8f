"""Stands in for the `esp32` module: ESP-IDF's heap, as MicroPython 1.27 finds it on an ESP32.

The 32-bit build can grow Python's heap into the largest region, as the chip does (.ci/system_heap.c).
Any other has a heap of one size. There the region stays whole, and Python can take no block of it.
"""

import gc
import os
import sys

import machine

_LARGE_REGION_BYTES = 112_968
_OTHER_REGIONS_BYTES = 26_364  # when the application starts
_UART_BYTES = 3400


def idf_heap_info(capabilities: int) -> list[tuple[int, int, int, int]]:
    """Each region's size, free bytes, largest free block and fewest free bytes. See machine.py's files."""
    gc.mem_free()  # makes the build say what is left
    largest = int(os.getenv("SYSTEM_HEAP_LARGEST") or 0)
    large = int(os.getenv("SYSTEM_HEAP_LEFT")) if largest else _LARGE_REGION_BYTES
    other = _OTHER_REGIONS_BYTES - _UART_BYTES * ("cse7766_chip" in sys.modules)
    other -= int(machine.read("system_taken", 0))
    return [(0, max(other, 0), 0, 0), (0, large + min(other, 0), largest, 0)]
