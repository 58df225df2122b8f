"""Keeps gamma at its best value, and meets the ceiling with a levy on each slot's energy instead.

A member's levy goes to the other members in equal parts. So the bills still sum to the cost, every member
faces the same marginal price, and the equilibrium is the optimum under the ceiling (eq. 10).
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wattbid_protocol.questions import Question

from ...feeds.series import Floats
from ..roll import Roll
from ..rounds import Coordinator, Plan, Step
from .ceiling import Ceiling

_MAX_ROUNDS = 100
_HALVING_EVERY = 3  # rounds; interpolation alone creeps towards a jump in demand
_CLOSE = 1e-6
_INSIDE = 1e-9  # keeps rounding from passing a limit


def levy(ceiling: Ceiling) -> Coordinator:
    slots = len(ceiling.price)
    replies = yield Step(Question(ceiling.price.tolist()), None)
    roll = Roll(replies, slots)
    kwh, heard = roll.energy(replies)
    demand = _Demand(ceiling.price, kwh)

    def plan(price: Floats, *problems: str) -> Plan:
        members = len(roll.names)
        gamma = ceiling.c * members / (members - 2) if members > 2 else 0
        found = ceiling.plan(roll, kwh, gamma, *problems)
        return replace(found, price=price, levy=price - found.price if members > 1 else None)

    price = ceiling.price
    for number in range(2, _MAX_ROUNDS + 1):
        position = demand.clear(ceiling, heard, kwh)
        price, expected = demand.price_at(position), np.where(heard[:, None], demand.kwh_at(position), kwh)
        if sampled := demand.is_sampled(position):
            kwh = expected
        halving = number % _HALVING_EVERY == 0 or not sampled
        posted = demand.price_at(np.floor(position) + 0.5) if halving else price
        narrow = demand.width_at(position) <= _CLOSE * np.abs(price).max()
        replies = yield Step(Question(posted.tolist()), plan(price))
        was_heard, (answered, heard) = heard, roll.energy(replies)
        roll.mark(heard)
        agreed = np.abs(answered - expected)[heard].max(axis=0, initial=0) <= _CLOSE * kwh.max(initial=1)
        steady = np.array_equal(heard, was_heard) and np.all(heard | roll.gone)
        if steady and (not heard.any() or (not halving and np.all(agreed | narrow))):
            return plan(price)
        demand.add(posted, answered, heard)
    return plan(price, "The prices have not converged.")


class _Demand:
    """Every member's replies, sorted by price in each slot and joined by lines.

    A position is a fractional index into them. Beyond the dearest price asked, demand is guessed to end.
    """

    def __init__(self, price: Floats, kwh: Floats) -> None:
        self._prices, self._kwh = price[None], kwh[:, None]  # by reply and slot; by member, reply and slot
        self._extend()

    def add(self, price: Floats, kwh: Floats, heard: NDArray[np.bool_]) -> None:
        prices, known = self._prices[:-1], self._kwh[:, :-1]
        for row in np.flatnonzero(~heard):
            kwh[row] = [np.interp(at, prices[:, t], known[row, :, t]) for t, at in enumerate(price)]
        prices, known = np.vstack([prices, price]), np.concatenate([known, kwh[:, None]], axis=1)
        order = np.argsort(prices, axis=0, kind="stable")
        self._prices = np.take_along_axis(prices, order, 0)
        self._kwh = np.take_along_axis(known, order[None], 1)
        self._extend()

    def clear(self, ceiling: Ceiling, heard: NDArray[np.bool_], standing_kwh: Floats) -> Floats:
        """Where demand meets supply, with supply's cost weighted just enough to keep the budget."""
        load = self._kwh[heard].sum(axis=0) + standing_kwh[~heard].sum(axis=0)
        floor = 0 if ceiling.peak_kwh is None else _crossing(load - ceiling.peak_kwh * (1 - _INSIDE))

        def position(weight: float) -> Floats:
            return np.maximum(
                _crossing(weight * (ceiling.price + 2 * ceiling.c * load) - self._prices), floor
            )

        def fits(weight: float) -> bool:
            budget = ceiling.budget
            return budget is None or ceiling.cost(_between(load, position(weight))) <= budget - _INSIDE * abs(
                budget
            )

        low, high = 1.0, 1.0 if fits(1) else 1e9
        while high > low * (1 + 1e-13):
            middle = (low * high) ** 0.5
            low, high = (low, middle) if fits(middle) else (middle, high)
        return np.minimum(
            position(high), _crossing(self._kwh[heard].sum(axis=0))
        )  # no dearer than stops them all

    def price_at(self, position: Floats) -> Floats:
        return _between(self._prices, position)

    def kwh_at(self, position: Floats) -> Floats:
        return _between(self._kwh, position)

    def width_at(self, position: Floats) -> Floats:
        return self.price_at(np.floor(position) + 1) - self.price_at(np.floor(position))

    def is_sampled(self, position: Floats) -> bool:
        """Whether no slot rests on the guess. It is none where nothing was wanted at the dearest price."""
        return bool(np.all((position <= len(self._prices) - 2) | ~self._kwh[:, -2].any(axis=0)))

    def _extend(self) -> None:
        dearest = self._prices[-1]
        end = np.minimum(dearest + np.maximum(4 * np.abs(dearest), 1), 1e8)
        self._prices = np.vstack([self._prices, end])
        self._kwh = np.concatenate([self._kwh, np.zeros_like(self._kwh[:, :1])], axis=1)


def _crossing(excess: Floats) -> Floats:
    """For each slot, the first position at which `excess` has fallen to zero, or else the last."""
    below = excess <= 0
    after, slots = below.argmax(axis=0), np.arange(excess.shape[1])
    above, under = excess[(after - 1).clip(0), slots], excess[after, slots]
    back = np.divide(under, above - under, out=np.zeros(len(slots)), where=after > 0)
    return np.where(below.any(axis=0), after + back, len(excess) - 1)


def _between(values: Floats, position: Floats) -> Floats:
    """Interpolates along the last axis but one."""
    last, slots = values.shape[-2] - 1, np.arange(len(position))
    position = position.clip(max=last)
    before = position.astype(int).clip(max=last - 1)
    share = position - before
    return np.asarray(values[..., before, slots] * (1 - share) + values[..., before + 1, slots] * share)
