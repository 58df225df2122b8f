"""What the thermostats will want in the hours ahead, learned from the weather and their past awards."""

from collections import deque

import numpy as np
from scipy.signal import lfilter

from ..feeds.series import DAY_S, Floats, Ints
from ..feeds.weather import Weather
from .estimates import HISTORY_DAYS

_WEATHER_LAG_S = 5400  # a house answers to the weather of about this long
_STORAGE_S = 2700  # how long its mass takes to follow a new set point
_RESIDUAL_S = 3600  # how long the present surprise is expected to last
_RIDGE = 0.1
_HARMONICS = (1, 2, 3)


class ThermostatLoad:
    """A ridge regression on weather, time of day and price.

    The price's terms are fitted but left out of the prediction, which so says what the thermostats would
    draw at their members' set points, whatever the market did to them in the past.
    """

    def __init__(self, period_s: int) -> None:
        self._period_s = period_s
        self._history: deque[tuple[int, float, float]] = deque(
            maxlen=HISTORY_DAYS * DAY_S // max(period_s, 300)
        )

    def learn(self, period: int, awarded_kw: float, price_sigmas: float) -> None:
        """`price_sigmas` is how far the price lay above the call's mean, in its standard deviations."""
        self._history.append((period, awarded_kw, min(max(price_sigmas / 3, -1), 1)))

    def expect(self, weather: Weather | None, period: int, count: int) -> Floats:
        if not self._history:
            return np.zeros(count)
        times, load_kw, dearness = np.array(self._history).T
        memory = np.exp(-self._period_s / _STORAGE_S)
        settled = lfilter([1 - memory], [1, -memory], dearness)
        ahead = period + self._period_s * np.arange(count)
        daily = times[-1] - times[0] >= DAY_S
        past, future = (self._features(weather, t.astype(np.int64), daily) for t in (times, ahead))
        terms = np.column_stack([past, dearness, dearness - settled])
        centre = terms.mean(axis=0)
        terms -= centre
        weights = np.linalg.solve(terms.T @ terms + _RIDGE * np.eye(len(centre)), terms.T @ load_kw)
        surprise_kw = np.mean((load_kw - load_kw.mean() - terms @ weights)[-6:])
        expected_kw = load_kw.mean() + (np.pad(future, ((0, 0), (0, 2))) - centre) @ weights
        return np.asarray(expected_kw + surprise_kw * np.exp((times[-1] - ahead) / _RESIDUAL_S)).clip(0)

    def _features(self, weather: Weather | None, times: Ints, daily: bool) -> Floats:
        columns = [np.zeros(len(times))]
        if weather:
            lagged = times - np.linspace(0, _WEATHER_LAG_S, 4, dtype=np.int64)[:, None]
            columns += [weather.outdoor_c.smooth(lagged).mean(axis=0) / 10]
            columns += [weather.solar_w_m2.smooth(lagged).mean(axis=0) / 500]
        if daily:  # small, so that the ridge lets the weather explain what it can
            angle = 2 * np.pi * (times % DAY_S) / DAY_S
            columns += [0.1 * wave(n * angle) for n in _HARMONICS for wave in (np.sin, np.cos)]
        return np.column_stack(columns)
