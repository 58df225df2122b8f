"""Values that follow the site's wall clock: time-of-use prices and scheduled caps."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ..feeds.series import DAY_S, Floats, Series

DAY_MINUTES = 1440
SHAPE = (12, 7, DAY_MINUTES)
_CHANGE_S = 900  # clocks change only on a quarter of an hour
_THURSDAY = 3  # 1 January 1970


@dataclass(frozen=True, eq=False)
class Timetable:
    """An hour that the clocks skip is left out, and one that they repeat counts twice."""

    values: Floats  # by month, weekday from Monday, and minute of the day
    zone: ZoneInfo

    def between(self, start: int, end: int) -> Series:
        """Each minute's value, from the one that holds `start` to the last that begins before `end`."""
        times = np.arange(start // 60 * 60, end, 60)
        quarters, index = np.unique(times // _CHANGE_S, return_inverse=True)
        offsets = [datetime.fromtimestamp(q * _CHANGE_S, self.zone).utcoffset() for q in quarters.tolist()]
        local = times + np.array([int(offset.total_seconds()) if offset else 0 for offset in offsets])[index]
        month = local.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12
        values = self.values[month, (local // DAY_S + _THURSDAY) % 7, local % DAY_S // 60]
        return Series.regular(int(times[0]), 60, values)

    def lowest(self, start: int, step_s: int, count: int) -> Floats:
        """The lowest value in each of `count` steps."""
        minutes = self.between(start, start + step_s * count)
        begins = start + step_s * np.arange(count) - minutes.start
        last = minutes.values[(begins + step_s - 1) // 60]
        return np.asarray(np.minimum(np.minimum.reduceat(minutes.values, begins // 60), last))
