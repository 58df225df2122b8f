"""The market's time: the system's, but for its jumps.

A period can be cleared only once. So a clock that went back would stop the market until it had caught up,
and so would one that went forward by mistake and was then put right. Even a small step would make devices
miss the gate until their own clocks had followed.
"""

import sys
import threading
import time
from collections.abc import Callable
from functools import cache

from .alerts import Alert

_START_UP_S = 900  # a machine without a battery finds the time soon after it boots
_DOUBT_S = 3600  # a later jump forward is believed once it has lasted this long
_AHEAD_S, _BACK_S = 10, 0.5  # in a period: half of what a device follows from one call to the next


def uptime() -> float:
    """Seconds that nobody sets, and that go on while the machine sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class SteadyClock:
    """Glides after steps of up to a period, jumps further forward after a while, and never further back."""

    def __init__(
        self, period_s: int, system: Callable[[], float] = time.time, elapsed: Callable[[], float] = uptime
    ) -> None:
        self._period_s, self._system, self._elapsed = period_s, system, elapsed
        self._started = self._jumped = self._read = elapsed()
        self._offset = system() - self._started
        self._step_s = 0.0  # that has not been followed
        self.behind_s = 0  # how far it lagged the system's time when it was last read
        self._lock = threading.Lock()

    def __call__(self) -> int:
        with self._lock:
            elapsed = self._elapsed()
            system_offset = self._system() - elapsed
            step_s = system_offset - self._offset
            if abs(step_s - self._step_s) > self._period_s:
                self._jumped = elapsed
            believed = elapsed - self._started < _START_UP_S or elapsed - self._jumped >= _DOUBT_S
            if abs(step_s) <= self._period_s:
                periods = (elapsed - self._read) / self._period_s
                ahead_s = min(_AHEAD_S, self._period_s / 30)
                self._offset += min(max(step_s, -_BACK_S * periods), ahead_s * periods)
                step_s = 0
            elif step_s > 0 and believed:
                self._offset, step_s = self._offset + step_s, 0
            self._step_s, self._read = step_s, elapsed
            self.behind_s = max(int(system_offset - self._offset), 0)
            return int(elapsed + self._offset)

    def alerts(self) -> list[Alert]:
        if not self._step_s:
            return []
        way = "ahead of" if self._step_s > 0 else "behind"
        detail = (
            f"It is {abs(self._step_s):.0f} s {way} the market's. If it is wrong, set it. "
            "If it is right, restart wattbid serve; no period that has been cleared is called again."
        )
        return [
            Alert("clock_step", "This machine's clock has jumped. The market keeps its own time.", detail)
        ]


@cache
def process_clock(period_s: int) -> SteadyClock:
    """The same after a lost database, which must not make it believe a jump."""
    return SteadyClock(period_s)
