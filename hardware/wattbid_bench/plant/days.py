"""Generated days: prices, weather and household load with ordinary shapes. None of it is measured data."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from scipy.signal import lfilter

from wattbid_aggregator.feeds.series import DAY_S, Floats, Series
from wattbid_aggregator.feeds.weather import Weather

_HOME_NOISE_KW = 0.35  # of one home's five-minute load


class Climate(NamedTuple):
    mean_c: float
    swing_c: float
    noon_w_m2: float
    daylight_h: float


HOT_DAY = Climate(27, 6.5, 850, 14)
MILD_DAY = Climate(9, 3, 160, 11)  # overcast, in the heating season


class Days:
    """Makes series that run from a day before `start` to two days after `end`."""

    def __init__(self, start: int, end: int, zone: ZoneInfo, rng: np.random.Generator) -> None:
        self._start, self._end = start - DAY_S, end + 2 * DAY_S
        self._zone = zone
        self._rng = rng

    def prices(self, summer: bool = False) -> Series:
        """Hourly. Summer has one peak, in the late afternoon; other days have two, and a dip at noon."""
        hour = self.hours(3600)
        shape = 0.07 + 0.055 * bump(hour, 8, 1.5) + 0.10 * bump(hour, 19, 1.8) - 0.04 * bump(hour, 13.5, 2.2)
        if summer:
            shape = 0.06 + 0.07 * bump(hour, 17, 3.5)
        return self.series(3600, np.round(shape + 0.004 * self.wander(len(hour), 0.6), 5))

    def weather(self, climate: Climate) -> Weather:
        mean_c, swing_c, noon_w_m2, daylight_h = climate
        hour = self.hours(3600)
        outdoor_c = mean_c + swing_c * np.cos((hour - 15.5) * np.pi / 12) + 0.6 * self.wander(len(hour), 0.9)
        height = np.cos(((hour - 13) * np.pi / daylight_h).clip(-np.pi / 2, np.pi / 2)) ** 1.3
        clear = (0.92 + 0.06 * self.wander(len(hour), 0.7)).clip(0.3, 1)
        return Weather(self.series(3600, outdoor_c), self.series(3600, noon_w_m2 * height * clear))

    def household_kw(self, homes: int) -> Series:
        """Lights, cooking and everything else that does not bid."""
        hour = self.hours(300)
        home_kw = 0.3 + 0.25 * bump(hour, 7.5, 1.2) + 0.15 * bump(hour, 13, 3) + 0.65 * bump(hour, 19, 2)
        noise_kw = _HOME_NOISE_KW * np.sqrt(homes) * self.wander(len(hour), 0.8)
        return self.series(300, (homes * home_kw + noise_kw).clip(0))

    def hours(self, step_s: int) -> Floats:
        """The local time of day in the middle of each step."""
        middles = range(self._start + step_s // 2, self._end, step_s)
        clocks = (datetime.fromtimestamp(time, self._zone) for time in middles)
        return np.array([clock.hour + clock.minute / 60 for clock in clocks])

    def series(self, step_s: int, values: Floats) -> Series:
        return Series.regular(self._start, step_s, values)

    def wander(self, count: int, memory: float) -> Floats:
        """Noise of unit variance, each value `memory` times the last plus something new."""
        return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], self._rng.standard_normal(count)))


def bump(hour: Floats, at: float, width: float) -> Floats:
    distance = (hour - at + 12) % 24 - 12
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))
