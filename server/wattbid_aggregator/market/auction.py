"""The double auction: where demand meets supply under a cap (Li 2015, eqs. 11-14)."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..feeds.series import Floats, Ints

TOLERANCE_KW = 1e-9


@dataclass(frozen=True)
class Orders:
    """One side of the auction. Each order changes by `kw` as the price goes from `low` to `high`:
    a buyer's falls to nothing, a seller's rises from nothing. A step has `low` equal to `high`.
    """

    kw: Floats
    low: Floats
    high: Floats

    @staticmethod
    def of(rows: Sequence[tuple[float, float, float]]) -> "Orders":
        return Orders(
            *np.fromiter(chain.from_iterable(rows), np.float64, 3 * len(rows)).reshape(-1, 3).T.copy()
        )

    @staticmethod
    def join(parts: Sequence["Orders"]) -> "Orders":
        return Orders(
            *map(np.concatenate, zip(*((part.kw, part.low, part.high) for part in parts), strict=True))
        )

    def __getitem__(self, index: Ints) -> "Orders":
        return Orders(self.kw[index], self.low[index], self.high[index])

    def sum_kw(self, shares: Floats | NDArray[np.bool_]) -> float:
        return float(np.einsum("i,i", self.kw, shares))  # not @, whose threads stall on a busy machine

    def passed_kw(self, price: float, steps_at_price: bool) -> float:
        """How much of the orders lies below `price`: supply that is offered, or demand that is lost."""
        share = price - self.low
        with np.errstate(divide="ignore", invalid="ignore"):
            share /= self.width
        # A step gives an infinity, or NaN at its own price, which these two pass over.
        (np.fmin if steps_at_price else np.fmax)(share, float(steps_at_price), out=share)
        return self.sum_kw(share.clip(0, 1, out=share))

    @cached_property
    def width(self) -> Floats:
        width = self.high - self.low
        return np.abs(width, out=width)  # never minus zero

    @cached_property
    def total_kw(self) -> float:
        return float(self.kw.sum())

    def remaining_kw(self, price: float, steps_at_price: bool) -> float:
        """Demand at `price`."""
        return max(self.total_kw - self.passed_kw(price, not steps_at_price), 0.0)


@dataclass(frozen=True)
class Clearing:
    price: float
    kw: float  # traded
    shortfall_kw: float  # must-run demand that cannot be supplied


def clear(buy: Orders, sell: Orders, must_run_kw: float = 0, cap_kw: float | None = None) -> Clearing:
    """The lowest price at which demand fits both supply and cap, and the most that can trade at it.

    There must be at least one order.
    """
    prices = np.unique(np.concatenate([buy.low, buy.high, sell.low, sell.high]))
    limit_kw = min(sell.total_kw, np.inf if cap_kw is None else cap_kw)
    shortfall_kw = max(must_run_kw - limit_kw, 0.0)
    served_kw = must_run_kw - shortfall_kw
    tolerance = TOLERANCE_KW * max(1.0, served_kw + buy.total_kw)

    def demand_kw(price: float, above: bool) -> float:
        return served_kw + buy.remaining_kw(price, not above)

    price = _crossing(prices, lambda p, above: demand_kw(p, above) - sell.passed_kw(p, above), tolerance)
    if limit_kw < sell.total_kw:
        price = max(price, _crossing(prices, lambda p, above: demand_kw(p, above) - limit_kw, tolerance))
    return Clearing(price, min(demand_kw(price, False), sell.passed_kw(price, True), limit_kw), shortfall_kw)


def _crossing(prices: Floats, excess_kw: Callable[[float, bool], float], tolerance: float) -> float:
    """Where excess demand, just above or below a price, first reaches 0. It is linear between `prices`."""
    index = bisect_left(prices, True, hi=len(prices) - 1, key=lambda p: excess_kw(p, True) <= tolerance)
    right = float(prices[index])
    if index == 0 or (after_kw := excess_kw(right, False)) >= -tolerance:
        return right
    left = float(prices[index - 1])
    before_kw = excess_kw(left, True)
    return left + (right - left) * before_kw / (before_kw - after_kw)


def break_tie(kw: Floats, ties: Ints, spare_kw: float, hard_limit_kw: float, draw: float) -> int:
    """The highest tie-break number that wins, or -1, among indivisible bids at the clearing price.

    They share `spare_kw`. The marginal bid wins with probability spare supply over its power, given a
    uniform `draw`, but never beyond `hard_limit_kw` (Abdelghany 2020, section 2.3). Bids with the same
    number cannot be told apart by a broadcast, so they count as one.
    """
    numbers, group = np.unique(ties, return_inverse=True)
    group_kw = np.bincount(group, kw)
    total_kw = np.cumsum(group_kw).round(9)
    winners = int(np.searchsorted(total_kw, min(spare_kw, hard_limit_kw) + TOLERANCE_KW, side="right"))
    if winners < len(numbers) and total_kw[winners] <= hard_limit_kw + TOLERANCE_KW:
        left_kw = spare_kw - (total_kw[winners] - group_kw[winners])
        winners += bool(draw * group_kw[winners] < left_kw)
    return int(numbers[winners - 1]) if winners else -1
