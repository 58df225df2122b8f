"""What the market learns from its meters: load that does not bid, and how far off its own sums run."""

import math
from collections import deque

import numpy as np
from filterpy.kalman import KalmanFilter

from ..feeds.series import DAY_S, Floats, Ints

HISTORY_DAYS = 7

_TREND_DAMPING = 0.96  # per period
_TREND_PERIODS = 8  # how far a trend is carried forward
_HANDOVER_S = 3600  # how soon the forecast turns from the present level to that of earlier days
_PERSISTS_S = 6 * 3600
_PROFILE_BIN_S = 900


class LoadTracker:
    """Follows a load with a level-and-trend Kalman filter, and remembers its daily profile."""

    def __init__(self, period_s: int) -> None:
        self._period_s = period_s
        self._filter = KalmanFilter(dim_x=2, dim_z=1)
        self._filter.F = np.array([[1.0, 1.0], [0.0, _TREND_DAMPING]])
        self._filter.H = np.array([[1.0, 0.0]])
        # Variances are relative to the noise's, so the size of the site does not matter.
        self._filter.Q = np.diag([2, 0.15])
        self._filter.P = np.diag([1e6, 0.2])
        self._last: int | None = None
        self._history: deque[tuple[int, float]] = deque(maxlen=HISTORY_DAYS * DAY_S // period_s)

    @property
    def started(self) -> bool:
        return self._last is not None

    def learn(self, period: int, kw: float) -> None:
        missed = 1 if self._last is None else (period - self._last) // self._period_s
        for _ in range(min(missed, 100)):
            self._filter.predict()
        self._filter.update(kw)
        self._last = period
        self._history.append((period, kw))

    def expect(self, period: int, count: int) -> Floats:
        """The load in `count` periods from `period` on; 0 before the first measurement."""
        if self._last is None:
            return np.zeros(count)
        times = period + self._period_s * np.arange(count)
        ahead = (times - self._last) / self._period_s
        level, trend = self._filter.x[:, 0]
        present = level + trend * (1 - _TREND_DAMPING ** ahead.clip(max=_TREND_PERIODS)) / (
            1 - _TREND_DAMPING
        )
        weight = np.exp(-(((ahead - 2).clip(0) * self._period_s / _HANDOVER_S) ** 2))
        usual = self._usual(times % DAY_S)
        # A day that runs above the usual tends to stay so for some hours.
        recent_times, recent_kw = np.array(list(self._history)[-12:]).T
        above_kw = np.nan_to_num(np.mean(recent_kw - self._usual(recent_times % DAY_S)))
        usual += above_kw * np.exp(-ahead * self._period_s / _PERSISTS_S)
        return np.asarray(np.where(np.isnan(usual), present, weight * present + (1 - weight) * usual))

    def _usual(self, second_of_day: Floats | Ints) -> Floats:
        """The mean at these times of day, leaving out the last two hours; NaN where none has been seen."""
        times, kw = np.array(self._history).T
        earlier = times <= times[-1] - 7200
        times, kw = times[earlier], kw[earlier]
        bin_s = max(_PROFILE_BIN_S, self._period_s)
        bins = (times % DAY_S // bin_s).astype(int)
        size = -(-DAY_S // bin_s)
        counts = np.bincount(bins, minlength=size)
        means = np.divide(np.bincount(bins, kw, size), counts, out=np.full(size, np.nan), where=counts > 0)
        middles = (np.arange(size) + 0.5) * bin_s - self._period_s / 2
        return np.asarray(np.interp(second_of_day, middles, means, period=DAY_S))


class RunningMean:
    """The mean of about the last `memory` values. The first guess counts as `weight` of them."""

    def __init__(self, guess: float, weight: int, memory: int) -> None:
        self.value = guess
        self._count = weight
        self._memory = memory

    def learn(self, value: float) -> None:
        self._count = min(self._count + 1, self._memory)
        self.value += (value - self.value) / self._count


class Margin:
    """How far below the cap to aim: a multiple of the recent error between cleared and measured load."""

    _FIRST_ERROR = 0.015  # of the cap, until errors have been measured
    _LARGEST = 0.15  # of the cap, so that a broken meter cannot starve the site

    def __init__(self, standing_kw: float | None, sigmas: float) -> None:
        self._sigmas = sigmas
        self._most_kw = self._LARGEST * standing_kw if standing_kw else math.inf
        self._known = bool(standing_kw)
        first_kw = self._FIRST_ERROR * (standing_kw or 0)
        self._square = RunningMean(first_kw**2, weight=2 * self._known, memory=48)

    def learn(self, error_kw: float) -> None:
        self._square.learn(min(abs(error_kw), self._most_kw) ** 2)
        self._known = True

    def kw(self, cap_kw: Floats) -> Floats:
        """For each of these caps; 0 where it is infinite."""
        cap_kw = np.where(np.isinf(cap_kw), 0, cap_kw)
        error_kw = math.sqrt(self._square.value) if self._known else self._FIRST_ERROR * cap_kw
        return np.asarray(np.minimum(self._sigmas * error_kw, self._LARGEST * cap_kw))
