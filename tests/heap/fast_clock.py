"""The MicroPython side of image_life.py: time passes only while the firmware sleeps, and costs nothing.

Every ten seconds of it, the process prints its memory, and waits for a line from the host.
"""

import gc
import os
import sys
import time as real_time

import network  # noqa: F401  # now, so that it counts as a stand-in and not as firmware

import esp32

_TICK_MS = 1000
_SYNC_MS = 10_000


class Time:
    def __init__(self):
        self.first = real_time.ticks_ms()
        self.ms = self.synced_ms = self.standins = 0
        self.tasks = self.wait = None
        self.ticks_ms = self.ticks_ms  # `from time import` takes no method

    def __getattr__(self, name):
        return getattr(real_time, name)

    def ticks_ms(self):
        return real_time.ticks_add(self.first, self.ms)

    def sleep_ms(self, ms):
        self.ms += ms

    def wait_io_event(self, ms):
        """In the place of asyncio's wait. A whole tick passes, unless a socket has news."""
        if ms > 0:
            first = self.tasks.peek()
            self.wait(0)
            if self.tasks.peek() is first:
                self.ms += _TICK_MS
        if self.ms - self.synced_ms >= _SYNC_MS:
            live = int(os.getenv("HEAP_MOST_LIVE") or 0)
            os.putenv("HEAP_MOST_LIVE", "0")  # from now on: starting holds a ballast for a moment
            self.synced_ms += _SYNC_MS
            regions = esp32.idf_heap_info(0)
            size = gc.mem_alloc() + gc.mem_free() - regions[1][2]
            print("heap", max(live - self.standins, 0), size, regions[0][1] + regions[1][1])
            sys.stdin.readline()


time = sys.modules["time"] = Time()


def begin():
    """Call just before main.py. All that is in the heap by then is ours, and would not be on a chip."""
    globals().pop("begin")
    gc.collect()
    time.standins = gc.mem_alloc() - 1024  # what stays of this function and its caller; a chip has as much
    from asyncio import core

    time.tasks, time.wait = core._task_queue, core._io_queue.wait_io_event
    core._io_queue.wait_io_event = time.wait_io_event
