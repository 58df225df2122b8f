"""What a member's devices saved by when they ran."""

from collections.abc import Collection
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_protocol.wire import MICRO

from ..billing.settlement import midnight
from ..store.history import History


def saved_cents(history: History, device_ids: Collection[str], first_day: date, zone: ZoneInfo) -> int:
    """In a month: their energy at each day's mean cleared price, less the same at its periods' prices."""
    days = ((first_day + timedelta(31)).replace(day=1) - first_day).days
    edges = [midnight(first_day + timedelta(n), zone) for n in range(days + 1)]
    prices = history.prices(edges[0], edges[-1])
    readings = history.readings_of(device_ids, edges[0], edges[-1])
    if not prices or not readings:
        return 0
    period, period_s, price_micro = np.array([*map(tuple, prices)]).T
    day = np.searchsorted(edges, period, "right")
    mean_micro = np.bincount(day, price_micro * period_s)[day] / np.bincount(day, period_s)[day]
    read_at, seconds, mean_w = np.array([*map(tuple, readings)]).T
    index = np.searchsorted(period, read_at).clip(max=len(period) - 1)
    kwh = np.where(period[index] == read_at, mean_w * seconds / 3.6e6, 0)
    return round(100 * float(kwh @ (mean_micro - price_micro)[index]) / MICRO)
