"""What goes into a call besides its period: price statistics, weather and the site's wall clock."""

from bisect import bisect_left
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_protocol.broadcasts import Call, Forecast
from wattbid_protocol.wire import MICRO, clamp_price

from ..feeds.series import DAY_S
from .rules import Feeds, Rules

_LEAST_SPREAD = 0.1  # of the mean price
_LEAST_SD = 0.005
_LOOK_AHEAD_S = 4 * 3600
_CHANGE_WITHIN_S = 8 * DAY_S


def coming_price(forecast: Forecast) -> float:
    """The price against which thermostats judge the present one: the mean of the next few hours.

    Heat that is stored now replaces heat bought then, so rooms stock up before dear hours and before
    expected congestion. The forecast prices congestion from loads, never from cleared prices, which would
    raise the very bids that are meant to end it.
    """
    weights = np.exp(-np.arange(len(forecast.mean_micro)) * forecast.period_s / _LOOK_AHEAD_S)
    return float(np.average(forecast.mean_micro, weights=weights)) / MICRO


def price_spread(feeds: Feeds, rules: Rules, period: int, usual_import_kw: float) -> float:
    """The supply price's standard deviation over the 24 hours around `period`.

    It has a floor, or under a flat tariff every thermostat would bid the same price.
    """
    prices = feeds.price.over(period - DAY_S // 2, 900, 96) + rules.adder + rules.slope * usual_import_kw
    return max(float(prices.std()), _LEAST_SPREAD * abs(float(prices.mean())), _LEAST_SD)


def make_call(feeds: Feeds, rules: Rules, period: int, now: int, price_mean: float, price_sd: float) -> Call:
    call = Call(
        period,
        rules.period_s,
        now,
        period - rules.gate_lead_s,
        clamp_price(price_mean * MICRO),
        clamp_price(price_sd * MICRO),
        utc_offset_s=_offset_s(rules.zone, now),
        next_offset=_next_offset(rules.zone, now),
    )
    if feeds.weather:
        middle = np.array([period + rules.period_s // 2])
        call.outdoor_c = round(float(feeds.weather.outdoor_c.smooth(middle)[0]), 2)
        call.solar_w_m2 = max(round(float(feeds.weather.solar_w_m2.smooth(middle)[0])), 0)
    return call


def _offset_s(zone: ZoneInfo, time: int) -> int:
    offset = datetime.fromtimestamp(time, zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def _next_offset(zone: ZoneInfo, now: int) -> tuple[int, int] | None:
    present_s = _offset_s(zone, now)
    if _offset_s(zone, now + _CHANGE_WITHIN_S) == present_s:
        return None
    at = now + bisect_left(
        range(now, now + _CHANGE_WITHIN_S), True, key=lambda t: _offset_s(zone, t) != present_s
    )
    return at, _offset_s(zone, at)
