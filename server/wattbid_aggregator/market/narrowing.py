"""Clears very many orders without sorting them.

A sample says roughly where the price lies. Between two prices around that, most orders are whole, gone or a
straight line, and fold into three. The few that are left are cleared exactly, and the price is checked to
lie between the two. So the sample decides only how long it takes.
"""

import math
from collections.abc import Sequence

import numpy as np

from .auction import Clearing, Orders, clear

_FEW = 4000
_SAMPLE = 2000
_FOLDED = 3
_REACH = 0.02  # the share of the sample's prices that is kept on each side


def clear_many(buy: Sequence[Orders], sell: Orders, must_run_kw: float = 0) -> Clearing:
    """What `clear` gives for all of `buy` together."""
    count = sum(len(part.kw) for part in buy)
    if count > _FEW:
        stride = count // _SAMPLE | 1  # odd, as bids often come in pairs
        sample = Orders.join([_sample(part, stride) for part in buy])
        guess = clear(sample, sell, must_run_kw).price
        prices = np.unique(np.concatenate([sample.low, sample.high]))
        at = int(np.searchsorted(prices, guess))
        for reach in (math.ceil(len(prices) * _REACH) * times for times in (1, 4)):
            low = float(prices[at - reach]) if at >= reach else -math.inf
            high = float(prices[at + reach]) if at + reach < len(prices) else math.inf
            folded = [left for part in buy for left in _fold(part, low, high)]
            if sum(len(part.kw) for part in folded) > count // 2:
                break
            if low < (clearing := clear_many(folded, sell, must_run_kw)).price < high:
                return clearing
    return clear(Orders.join(buy), sell, must_run_kw)


def _sample(orders: Orders, stride: int) -> Orders:
    if len(orders.kw) <= _FOLDED:
        return orders
    return Orders(orders.kw[::stride] * stride, orders.low[::stride], orders.high[::stride])


def _fold(orders: Orders, low: float, high: float) -> list[Orders]:
    """Fewer orders that demand the same at every price strictly between `low` and `high`."""
    if len(orders.kw) <= _FOLDED:
        return [orders]
    gone, whole = orders.high <= low, orders.low >= high
    settled = gone | whole
    rows = [(orders.sum_kw(whole), high, high)]
    if orders.high is not orders.low and math.isfinite(high - low):
        straight = (orders.low <= low) & (orders.high >= high)
        settled |= straight
        slope = np.maximum(orders.width, high - low)
        np.divide(orders.kw, slope, out=slope)
        slope *= straight
        total = float(slope.sum())
        beyond_kw = float(np.einsum("i,i", slope, orders.high)) - total * high
        rows += [(total * (high - low), low, high), (beyond_kw, high, high)]
    return [orders[np.flatnonzero(~settled)], Orders.of([row for row in rows if row[0] > 0])]
