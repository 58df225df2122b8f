"""Many bids as one demand curve, held in arrays. It does not say whose they are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import MAX_CYCLE_PERIODS, Bid
from wattbid_protocol.wire import MAX_TIE

from ..feeds.series import Floats, Ints
from .auction import Orders

_COARSE = 2.0**24  # sums of slopes that are rounded to one over this are exact


@dataclass(frozen=True)
class Steps:
    """Bids that are taken whole or not at all."""

    price: Floats  # whole millionths
    tie: Ints
    kw: Floats
    cycle_w: sparse.csr_array  # a row for each: its power from this period on, if it starts a cycle

    def __getitem__(self, index: Ints) -> "Steps":
        return Steps(self.price[index], self.tie[index], self.kw[index], self.cycle_w[index])

    @property
    def orders(self) -> Orders:
        return Orders(self.kw, self.price, self.price)

    def ranked(self) -> "Steps":
        """In the order in which they win."""
        return self[np.argsort(self.tie - self.price.astype(np.int64) * (MAX_TIE + 1))]

    def within(self, price: int, tie: int) -> NDArray[np.bool_]:
        """Which of them this cut-off accepts."""
        return np.asarray((self.price > price) | ((self.price == price) & (self.tie <= tie)))

    def won(self, result: Result) -> NDArray[np.bool_]:
        return self.within(result.cutoff_micro, result.cutoff_tie)

    def cycles_kw(self, chosen: NDArray[np.bool_]) -> Floats:
        return np.asarray(chosen.astype(np.float64) @ self.cycle_w / 1000)


@dataclass(frozen=True)
class Curve:
    must_run_w: int
    running_w: Floats  # what cycles under way draw in each period after this one
    ramps: Orders
    steps: Steps

    @staticmethod
    def of(bids: Iterable[Bid]) -> "Curve":
        must_run_w, running_w = 0, np.zeros(MAX_CYCLE_PERIODS)
        ramps: list[tuple[float, float, float]] = []
        steps: list[int] = []
        cycles: list[int] = []
        for bid in bids:
            must_run_w += bid.must_run_w
            if bid.step:
                if bid.later_w:
                    cycles.append(bid.step[1])
                    cycles += bid.later_w
                steps += (*bid.step, bid.tie or 0, len(cycles))
                continue
            if bid.curve:
                ramps += [((a[1] - b[1]) / 1000, a[0], b[0]) for a, b in pairwise(bid.curve)]
            if bid.later_w:
                running_w[: len(bid.later_w)] += bid.later_w
        price, watts, tie, ends = np.array(steps, np.int64).reshape(-1, 4).T.copy()
        cycle_w = cycle_rows(np.array(cycles, np.float64), np.diff(ends, prepend=0))
        return Curve(
            must_run_w,
            running_w,
            Orders.of(ramps),
            Steps(price.astype(np.float64), tie, watts / 1000, cycle_w),
        )

    @staticmethod
    def join(curves: Sequence["Curve"]) -> "Curve":
        if len(curves) < 2:
            return curves[0] if curves else Curve.of([])
        steps = [curve.steps for curve in curves]
        return Curve(
            sum(curve.must_run_w for curve in curves),
            np.sum([curve.running_w for curve in curves], axis=0),
            Orders.join([curve.ramps for curve in curves]),
            Steps(
                np.concatenate([part.price for part in steps]),
                np.concatenate([part.tie for part in steps]),
                np.concatenate([part.kw for part in steps]),
                sparse.vstack([part.cycle_w for part in steps], format="csr"),
            ),
        )

    def merged(self) -> "Curve":
        """The same demand, with the ramps added up into one line, and the steps in their rank."""
        ramps = self.ramps
        prices, index = np.unique(np.concatenate([ramps.low, ramps.high]), return_inverse=True)

        def between_prices(each: Floats) -> Floats:
            return np.cumsum(np.bincount(index, np.concatenate([each, -each])), dtype=np.float64)[:-1]

        # In two parts, or the rounding of a steep ramp would tilt all that follows it.
        slope = ramps.kw / ramps.width
        coarse = np.round(slope * _COARSE) / _COARSE
        kw = (between_prices(coarse) + between_prices(slope - coarse)) * np.diff(prices)
        line = Orders(kw, prices[:-1], prices[1:])
        falling = (between_prices(np.sign(slope)) > 0) & (kw > 0)
        return replace(self, ramps=line[np.flatnonzero(falling)], steps=self.steps.ranked())

    def held_to(self, result: Result) -> "Curve":
        """What is left if no price can be lower, nor any cut-off kinder, than those of `result`."""
        ramps = self.ramps[np.flatnonzero(self.ramps.high > result.price_micro)]
        low = ramps.low.clip(result.price_micro)
        ramps = Orders(ramps.kw * (ramps.high - low) / ramps.width, low, ramps.high)
        return replace(self, ramps=ramps, steps=self.steps[np.flatnonzero(self.steps.won(result))])

    def awarded_kw(self, result: Result) -> float:
        flexible_kw = self.ramps.remaining_kw(result.price_micro, True)
        return settled_kw(
            self.must_run_w / 1000 + flexible_kw + self.steps.orders.sum_kw(self.steps.won(result))
        )

    def committed_kw(self, result: Result) -> Floats:
        """Load that running cycles, and those that `result` starts, bring to the periods after this one."""
        started_kw = self.steps.cycles_kw(self.steps.won(result))
        return np.asarray(self.running_w / 1000 + np.append(started_kw[1:], 0))


def cycle_rows(watts: Floats, lengths: Ints) -> sparse.csr_array:
    """From cycles that are laid end to end."""
    starts = np.concatenate([[0], np.cumsum(lengths)])
    periods = np.arange(len(watts)) - np.repeat(starts[:-1], lengths)
    return sparse.csr_array((watts, periods, starts), shape=(len(lengths), MAX_CYCLE_PERIODS))


def settled_kw(kw: float) -> float:
    """To the milliwatt, so that a sum does not depend on the order or the grouping of its bids."""
    return round(kw, 6)
