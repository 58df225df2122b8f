"""Time on a device. Safety runs on uptime, which never jumps; UTC is only an offset learned from calls."""

import time

from wattbid_protocol.broadcasts import Call

_DRIFT_S = 20  # a call that disagrees with the clock by more than this is late, or the clock is wrong
_DAY_S = 86400


def second_of_day(text: object, name: str) -> int:
    hours, _, minutes = text.partition(":") if isinstance(text, str) else ("", "", "")
    digits = hours and minutes and not (hours + minutes).strip("0123456789")
    if not digits or int(hours) > 23 or int(minutes) > 59:
        raise ValueError(name + ' must be a time of day such as "07:00"')
    return int(hours) * 3600 + int(minutes) * 60


class Uptime:
    """Whole seconds since boot, from MicroPython's wrapping ticks. Read it at least every six days."""

    def __init__(self) -> None:
        self._ticks = time.ticks_ms()
        self._seconds = 0

    def __call__(self) -> int:
        elapsed_s = time.ticks_diff(time.ticks_ms(), self._ticks) // 1000
        self._ticks = time.ticks_add(self._ticks, elapsed_s * 1000)
        self._seconds += elapsed_s
        return self._seconds


class MarketClock:
    """The aggregator's time, as UTC minus uptime."""

    def __init__(self) -> None:
        self.offset_s: int | None = None
        self._doubted: tuple[int, int] | None = None  # period and offset of the last call that disagreed
        self._call: Call | None = None

    def hear(self, call: Call, now_s: int) -> None:
        """Learn from a call that was not retained.

        Delay only ever makes a call look old, so the clock steps forward but creeps back. It jumps
        only when the calls of two periods agree, so one stale or garbled call moves nothing.
        """
        heard_s = call.now - now_s
        if self.offset_s is not None and abs(heard_s - self.offset_s) <= _DRIFT_S:
            heard_s = max(heard_s, self.offset_s - 1)
        elif self.offset_s is not None:
            doubted, self._doubted = self._doubted, (call.period, heard_s)
            if not doubted or doubted[0] >= call.period or abs(doubted[1] - heard_s) > _DRIFT_S:
                return
        self.offset_s = heard_s
        self._doubted = None
        self._call = call

    def local_s(self, now_s: int) -> int | None:
        """The site's wall clock, in seconds since 1970 began on it."""
        if self.offset_s is None or self._call is None:
            return None
        now, change = now_s + self.offset_s, self._call.next_offset
        return now + (change[1] if change and now >= change[0] else self._call.utc_offset_s)

    def next_local(self, second_of_day: int, after_s: int) -> int | None:
        """The first uptime from `after_s` on at which the site's wall clock reaches `second_of_day`."""
        if self.offset_s is None or self._call is None:
            return None
        after = after_s + self.offset_s
        at = after + (second_of_day - after - self._call.utc_offset_s) % _DAY_S
        change = self._call.next_offset
        if change and at >= change[0]:
            after = max(after, change[0])
            at = after + (second_of_day - after - change[1]) % _DAY_S
            if change[1] > self._call.utc_offset_s and at - after > _DAY_S - 3600 and after == change[0]:
                at = after  # the hour that spring skips
        return at - self.offset_s
