"""Generated budget problems, and what only someone who knows every member's values can work out."""

import numpy as np
from scipy.optimize import brentq

from wattbid_aggregator.feeds.series import Floats

from ..plant.days import bump
from .budget_file import Member, Problem

_HOUR = np.linspace(0.5, 23.5, 24, dtype=np.float64)
_APPETITE = 0.6 + 0.25 * bump(_HOUR, 8, 2) + 0.4 * bump(_HOUR, 19, 2.5)


def generate(members: int, c: float, seed: int) -> Problem:
    """A day without a ceiling. Values peak morning and evening, and each member is away for up to 8 hours."""
    rng = np.random.default_rng(seed)

    def member() -> Member:
        away = (np.arange(24) - rng.integers(24)) % 24 < rng.integers(9)
        return Member(
            max_kwh=np.where(away, 0, rng.uniform(2, 4)).tolist(),
            value=(_APPETITE * rng.uniform(0.4, 0.9, 24)).tolist(),
            satiation=rng.uniform(0.1, 0.25),
        )

    return Problem(mechanism="budget", c=c, members=[member() for _ in range(members)])


class Insider:
    """Shares no code with the members or the coordinator. Every satiation must be above zero."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._max_kwh = np.array([member.max_kwh for member in problem.members])
        self._value = np.array([member.value for member in problem.members])
        self._satiation = np.array([[member.satiation] for member in problem.members])
        self._price = np.array(problem.price or np.zeros(self._value.shape[1]))

    def worth(self, kwh: Floats) -> Floats:
        """To each member, in each slot."""
        useful = np.minimum(kwh, self._value / self._satiation)
        return np.asarray(self._value * useful - self._satiation / 2 * useful**2)

    def cost(self, load_kwh: Floats) -> float:
        return float(np.sum(self._price * load_kwh + self._problem.c * load_kwh**2))

    def welfare(self, kwh: Floats) -> float:
        return float(self.worth(kwh).sum()) - self.cost(kwh.sum(axis=0))

    def optimum(self) -> tuple[float, Floats]:
        """The most welfare under the ceiling (eq. 10), as a dual bound, and its load."""
        budget, weight = self._problem.budget, 1.0
        if budget is not None and self.cost(self._clear(1)[1]) > budget:
            weight = brentq(lambda w: self.cost(self._clear(w)[1]) - budget, 1, 1e6)
        level, load = self._clear(weight)
        demand = self._demand(level)
        surplus = np.sum(self.worth(demand) - level * demand) + level @ load - weight * self.cost(load)
        return float(surplus + (weight - 1) * (budget or 0)), load

    def regret(self, kwh: Floats, gamma: float, levy: list[float] | None = None) -> Floats:
        """What each member could gain by changing its schedule alone."""
        c, members = self._problem.c, len(kwh)
        price = self._price + (c + gamma * (members - 2) / members) * (kwh.sum(axis=0) - kwh)
        price += levy or 0
        choices = [kwh, (self._value - price) / (self._satiation + 2 * c), -price / (2 * c)]
        options = np.clip(choices, 0, self._max_kwh)
        utility = self.worth(options) - price * options - c * options**2
        return np.asarray((utility.max(axis=0) - utility[0]).sum(axis=1))

    def _demand(self, level: Floats) -> Floats:
        wanted = np.clip((self._value - level) / self._satiation, 0, self._max_kwh)
        return np.where(level < 0, self._max_kwh, wanted)

    def _clear(self, weight: float) -> tuple[Floats, Floats]:
        """Each slot's price and load, if supply cost `weight` times as much."""
        low = np.minimum(weight * self._price, 0)
        high = np.maximum(weight * self._price, self._value.max(axis=0))
        for _ in range(80):
            level = (low + high) / 2
            load = np.clip((level / weight - self._price) / (2 * self._problem.c), 0, self._problem.peak_kwh)
            short = self._demand(level).sum(axis=0) > load
            low, high = np.where(short, level, low), np.where(short, high, level)
        return level, load
