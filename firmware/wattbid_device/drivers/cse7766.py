"""A CSE7766 or CSE7759B on a UART. It sends about ten frames a second, unasked."""

import time

import machine

from .cse_frames import Tally

_BUFFER_BYTES = 1200  # five seconds of frames, outside the Python heap
_STALE_MS = 3000


class PowerMeter:
    def __init__(self, wiring: dict[str, int], max_a: float) -> None:
        # Left to itself, UART 1 takes GPIO10 for TX, which on an ESP32 leads to the flash chip.
        self._uart = machine.UART(1, 4800, 8, 0, 1, rx=wiring["rx"], tx=wiring["tx"], rxbuf=_BUFFER_BYTES)
        self._tally = Tally(max_a)
        self._heard = self._asked = time.ticks_ms()
        self._fresh = False

    def poll(self) -> bool:
        """Take what has arrived. Returns whether there is a fresh reading."""
        now = time.ticks_ms()
        for _ in range(_BUFFER_BYTES // 24 + 1):
            if not (data := self._uart.read(48)):
                break
            if self._tally.feed(data):
                self._heard, self._fresh = now, True
        if not 0 <= time.ticks_diff(now, self._heard) < _STALE_MS:
            self._fresh = False  # for good: the ticks will come round again
        return self._fresh

    def current_a(self) -> float | None:
        return self._tally.amps if self.poll() else None

    def power_w(self) -> float | None:
        fresh, now = self.poll(), time.ticks_ms()
        watts = self._tally.mean_w(max(time.ticks_diff(now, self._asked), 0) / 1000)
        self._asked = now
        return watts if fresh else None
