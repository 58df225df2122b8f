"""Shares the chip's RAM between Python's heap and the system's, on which Wi-Fi, TCP and TLS live.

Left alone, MicroPython doubles its heap as soon as it overflows, and TLS no longer fits in the rest. It has
no setting for that. But a new area of heap is never larger than the system's largest free block, so
`size_heap` makes that block the right size for a moment.
"""

import gc

import esp32

TLS_BYTES = 39_000  # of the system's heap, at the height of a handshake
_TLS_BUFFER_BYTES = 17_000  # the largest single block of those
_WIFI_BYTES = 39_000
_SPARE_BYTES = 12_500
_FIRST_AREA_BYTES = 65_536  # at most: 56 KB on an ESP32, and 64 KB on a C3
_AREA_OVERHEAD_BYTES = 2048  # that MicroPython adds to a request for which it makes a new area
_MALLOC_CAPS = 0x1000  # ESP-IDF's MALLOC_CAP_DEFAULT: the regions that both heaps draw on


def size_heap() -> object:
    """Give Python all that the network can spare, once the drivers have what they need. Keep the result."""
    regions = esp32.idf_heap_info(_MALLOC_CAPS)
    area_bytes = system_free_bytes() - _WIFI_BYTES - TLS_BYTES - _SPARE_BYTES
    if area_bytes >= _FIRST_AREA_BYTES or _largest_block_bytes() < _FIRST_AREA_BYTES + 4 * 4096:
        return None  # doubling does no harm, as with SPIRAM, or there is no block to divide
    ballast_bytes = max(max([region[1] for region in regions]) - area_bytes, _FIRST_AREA_BYTES)
    try:
        ballast = _fill(ballast_bytes - _AREA_OVERHEAD_BYTES)
        anchor = _fill(_largest_block_bytes() - 2 * _AREA_OVERHEAD_BYTES)
    except MemoryError:
        return None
    # An empty area goes back to the system. So the ballast's does, while a stub of the anchor keeps its own.
    ballast.clear()
    del ballast, anchor[24:]
    for _ in range(12):
        anchor.pop()  # halves the memory of a list that is mostly empty
    gc.collect()
    return anchor


def python_free_bytes() -> int:
    """On an ESP32, `gc.mem_free` also counts what Python could still take from the system."""
    gc.collect()
    return gc.mem_free() - _largest_block_bytes()


def system_free_bytes() -> int:
    return sum([region[1] for region in esp32.idf_heap_info(_MALLOC_CAPS)])


def room_for_tls() -> bool:
    """Ask while no connection is open."""
    return system_free_bytes() >= TLS_BYTES and _largest_block_bytes() >= _TLS_BUFFER_BYTES


def _largest_block_bytes() -> int:
    largest: int = max([region[2] for region in esp32.idf_heap_info(_MALLOC_CAPS)])
    return largest


def _fill(size: int) -> list[None]:
    return [None] * (size // 4)
