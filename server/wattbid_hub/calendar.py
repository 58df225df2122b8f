"""A day's slots by the home's wall clock, on which a day may have 23 or 25 hours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_protocol.rounds import Day

from .home import WEEKDAYS, Timed
from .household import Floats


@dataclass(frozen=True)
class Window:
    """The whole slots of one occurrence of a wish. It may reach beyond the day, at either end."""

    date: date
    opens: int
    closes: int
    slots: int  # of the day

    @property
    def first(self) -> int:
        return min(max(self.opens, 0), self.slots)

    @property
    def end(self) -> int:
        return max(min(self.closes, self.slots), self.first)


class Calendar:
    def __init__(self, day: Day, zone: ZoneInfo) -> None:
        self.day = day
        self.hours = day.slot_s / 3600  # of a slot
        self._zone = zone

    def by_slot(self, hourly: Sequence[float]) -> Floats:
        starts = range(self.day.start, self.day.end, self.day.slot_s)
        return np.array([hourly[datetime.fromtimestamp(start, self._zone).hour] for start in starts], float)

    def slot_at(self, on: date, minute: int) -> float:
        """`minute` may run past that date's midnight."""
        moment = datetime.combine(on, time(), self._zone) + timedelta(minutes=minute)
        return (moment.timestamp() - self.day.start) / self.day.slot_s

    def windows(self, wish: Timed) -> list[Window]:
        """The occurrences that touch the day: two, if the wish runs over the day's start and end."""
        slots, today = self.day.slots, datetime.fromtimestamp(self.day.start, self._zone).date()
        if wish.end - wish.start == 1440 and wish.days is None:
            return [Window(today, 0, slots, slots)]
        found = []
        for on in (today + timedelta(n) for n in (-1, 0, 1)):
            opens = self.slot_at(on, wish.start)
            closes = self.slot_at(on, wish.end + 1440 * (wish.end <= wish.start))
            if math.ceil(opens) < math.floor(closes):  # otherwise it is kept, to be named as too short
                opens, closes = math.ceil(opens), math.floor(closes)
            if opens < slots and closes > 0 and WEEKDAYS[on.weekday()] in (wish.days or WEEKDAYS):
                found.append(Window(on, math.ceil(opens), math.floor(closes), slots))
        return found
