"""The MicroPython side of image_heap.py: time passes only while the firmware sleeps, and costs nothing.

Every ten seconds of it, the process prints its most live heap, and waits for a line from the host.
"""

import gc
import sys
import time as real_time

_TICK_MS = 1000
_SYNC_MS = 10_000


class Time:
    def __init__(self) -> None:
        self.first = real_time.ticks_ms()
        self.ms = self.synced_ms = self.heap = 0
        self.runtime = None
        self.ticks_ms = self.ticks_ms  # `from time import` takes no method

    def __getattr__(self, name: str) -> object:
        return getattr(real_time, name)

    def ticks_ms(self) -> int:
        return real_time.ticks_add(self.first, self.ms)

    def sleep_ms(self, ms: int) -> None:
        self.ms += ms

    def failed_fits(self) -> int:
        """The learner keeps quiet about a lack of memory, so it is asked, through the runtime."""
        if not self.runtime:
            for found in sys.modules["app"].__dict__.values():
                if isinstance(found, type) and hasattr(found, "lasting_wh"):
                    found.idle = self.catch(found, found.idle)
            return 0
        room = getattr(self.runtime.device.load, "room", None)
        return room.learner.faults if room else 0

    def catch(self, kind: type, method: object) -> object:
        def once(runtime: object) -> bool:
            self.runtime, kind.idle = runtime, method
            return method(runtime)

        return once

    def wait_io_event(self, ms: int) -> None:
        """In the place of asyncio's wait. A whole tick passes, unless a socket has news."""
        if ms > 0:
            gc.collect()
            self.heap = max(self.heap, gc.mem_alloc())
            first = self.tasks.peek()
            self.wait(0)
            if self.tasks.peek() is first:
                self.ms += _TICK_MS
        if self.ms - self.synced_ms >= _SYNC_MS:
            self.synced_ms += _SYNC_MS
            print("heap", self.heap, self.failed_fits())
            self.heap = 0
            sys.stdin.readline()


time = sys.modules["time"] = Time()


def _patch_asyncio() -> None:
    sys.path.append(".frozen")
    from asyncio import core

    time.tasks, time.wait = core._task_queue, core._io_queue.wait_io_event
    core._io_queue.wait_io_event = time.wait_io_event


_patch_asyncio()
del _patch_asyncio
