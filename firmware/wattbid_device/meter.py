"""Energy per market period, counted in integers."""

from wattbid_protocol.reports import Reading


class PeriodMeter:
    def __init__(self) -> None:
        self.total_wh = 0
        self._spare_j = 0  # not yet a whole watt-hour
        self._period_j = 0
        self._last_s: int | None = None
        self._period: int | None = None  # the period being counted; None if its start was missed
        self._next = 0
        self._period_s = 0
        self._end_s: int | None = None

    def align(self, period: int, period_s: int, start_s: int) -> None:
        """`period`, the next one, begins at uptime `start_s`."""
        if self._period != period - period_s or self._period_s != period_s:
            self._period = None
        self._next = period
        self._period_s = period_s
        self._end_s = start_s

    def add(self, now_s: int, power_w: float) -> Reading | None:
        """Count `power_w` since the last call. Returns a reading when a whole period has ended."""
        last_s = now_s if self._last_s is None else self._last_s
        self._last_s = now_s
        if self._end_s is None or now_s < self._end_s:
            if power_w:
                self._count(power_w, now_s - last_s)
            return None
        boundary_s = max(self._end_s, last_s)
        self._count(power_w, boundary_s - last_s)
        reading = None
        if self._period is not None:
            reading = Reading(self._period, round(self._period_j / self._period_s), self.total_wh)
        passed = (now_s - self._end_s) // self._period_s + 1
        self._period = self._next if passed == 1 else None
        self._next += passed * self._period_s
        self._end_s += passed * self._period_s
        self._period_j = 0
        self._count(power_w, now_s - boundary_s)
        return reading

    def _count(self, power_w: float, seconds: int) -> None:
        joules = int(power_w * seconds + 0.5)
        if self._period is not None:
            self._period_j += joules
        self._spare_j += joules
        if self._spare_j >= 3600:
            self.total_wh += self._spare_j // 3600
            self._spare_j %= 3600
