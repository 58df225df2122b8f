"""The default algorithm: post one price, keep every reply, and mix them (Dantzig-Wolfe decomposition)."""

import numpy as np
from numpy.typing import NDArray

from wattbid_protocol.questions import Question

from ...feeds.series import Floats
from ..roll import PATIENCE
from ..rounds import Coordinator, Step
from .master import Master
from .schedules import Members, Schedules
from .tariff import Tariff

MAX_ROUNDS = 100
_GAP = 1e-4  # the share of the possible saving that may be left
_ROUNDING = 1e-9  # as a share of the turnover
_SMOOTHING = 0.5  # how far a posted price leans from the mix's price towards the best price so far


def mix_replies(tariff: Tariff) -> Coordinator:
    members = Members(tariff, (yield Step(Question(tariff.low_price.tolist()), None)))
    standing = members.first
    mix_price = tariff.marginal_price(standing.load_kwh, tariff.low_price)
    if not members.roll.names or np.array_equal(mix_price, tariff.low_price):
        return members.plan(standing, mix_price)
    master = Master(tariff, standing)
    noise = _ROUNDING * standing.turnover(tariff)
    bounds = _Bounds(tariff, standing)
    price = best_price = mix_price
    settled = 0
    for _ in range(MAX_ROUNDS - 1):
        replies = yield Step(Question(price.tolist()), members.plan(standing, best_price))
        offered, heard = members.read(replies, standing)
        better = offered.costs_at(price) < standing.costs_at(price) - noise
        bounds.add(price, offered.where(better, standing), heard)
        master.add(offered, better)
        asked_mix_price = np.array_equal(price, mix_price)
        if (solved := master.solve(heard)) is None:
            return members.plan(standing, best_price, "The replies could not be mixed any further.")
        mixed, mix_price = solved
        mixed = mixed.where(heard, standing)
        saving = standing.cost(tariff) - mixed.cost(tariff)
        if saving > 0:
            standing = mixed
        floor, best_price = bounds.best(standing, members.roll.gone)
        left = standing.cost(tariff) - floor
        proven = left <= _GAP * (members.first.cost(tariff) - floor) + noise.sum()
        settled = settled + 1 if asked_mix_price and not better.any() else 0
        if proven or settled >= (1 if heard.all() else PATIENCE):
            return members.plan(standing, best_price)
        price = mix_price + _SMOOTHING * (best_price - mix_price) if saving > noise.sum() else mix_price
    return members.plan(
        standing, best_price, f"Up to {left:.3g} might still be saved after {MAX_ROUNDS} rounds."
    )


class _Bounds:
    """The replies to any price between the tariff's two prove a floor under the cost (Lagrangian duality)."""

    def __init__(self, tariff: Tariff, first: Schedules) -> None:
        self._tariff = tariff
        self._prices = [tariff.low_price]
        self._least = [first.costs_at(tariff.low_price)]  # of each member, at each price

    def add(self, price: Floats, best: Schedules, heard: NDArray[np.bool_]) -> None:
        self._prices.append(price)
        self._least.append(np.where(heard, best.costs_at(price), -np.inf))

    def best(self, standing: Schedules, held: NDArray[np.bool_]) -> tuple[float, Floats]:
        """The highest floor, given that `held` members stay as they are, and its price."""
        prices = np.array(self._prices)
        least = np.where(held, prices @ standing.kwh.T + standing.own_cost, self._least).sum(axis=1)
        floors = least - (prices - self._tariff.low_price) @ self._tariff.threshold_kwh
        return float(floors.max()), prices[floors.argmax()]
