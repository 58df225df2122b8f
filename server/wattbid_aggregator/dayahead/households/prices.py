"""Searches for the prices at which the homes' offers clear: a proximal bundle method on the dual."""

import numpy as np
from numpy.typing import NDArray

from ...feeds.series import Floats
from .blend import Scale, blend
from .offers import Offers
from .supply import MOST_ROUNDS, Supply

# In typical prices, for a shortage as large as the typical load.
_FIRST_REACH, _MOST_REACH = 0.2, 1e6
_FEW_OFFERS = 12_000  # so many blend in about a second
_MOST_UNUSED = 6
_MOST_TRIES = 3


class PriceSearch:
    """`best` are the best prices that homes have been asked about, and `trial` the ones to try next."""

    def __init__(self, supply: Supply, offers: Offers) -> None:
        self._supply, self._offers = supply, offers
        load_kwh = supply.base_kwh + offers.total_kwh(offers.standing)
        self.best = self.trial = _level_price(supply, load_kwh.sum())
        typical_price = float(np.mean(abs(supply.price) + self.best - supply.price))
        self.scale = Scale(typical_price or 1, float(np.median(abs(offers.kwh[:, 0]).mean(axis=1))) or 1)
        self.shares: Floats | None = None  # of each offer in the best blend
        self.promise = np.inf  # what the trial may add to the dual function
        self._unit_reach = self.scale.price / (self.scale.kwh * len(offers.names))
        self._reach = _FIRST_REACH
        self._unused = np.full((len(offers.names), MOST_ROUNDS), np.inf)  # for how many blends, each offer

    def dual(self, price: Floats) -> float:
        """As far as the offers show it. Homes may have better ones, so this is no bound."""
        return self._supply.dual(price) + float(self._offers.values(price).min(axis=1).sum())

    def judge_trial(self) -> None:
        """Once the replies to it are among the offers. Steps grow while they keep their promise."""
        gain = self.dual(self.trial) - self.dual(self.best)
        if gain > 0:
            self.best = self.trial
        if 0 < self.promise < np.inf:
            kept = gain / self.promise
            self._reach *= 3 if kept > 0.7 else 1.5 if kept > 0.3 else 1 if kept > 0 else 0.7
            self._reach = min(self._reach, _MOST_REACH)

    def propose(self) -> None:
        """A blend that leaves offers out may promise a loss. It is then made again with those it missed."""
        for _ in range(_MOST_TRIES):
            listed = self._listed()
            found = blend(
                self._supply, self._offers, self.scale, self.best, self._reach * self._unit_reach, listed
            )
            if found is None:
                self.shares, self.trial, self.promise = None, self.best, 0
                self._reach /= 10
                return
            self.shares, self.trial = found.shares, found.price
            self.promise = self.dual(self.trial) - self.dual(self.best)
            self._unused[:, : listed.shape[1]][found.shares > 1e-3] = 0
            if self.promise > -1e-6 * self.scale.price * self.scale.kwh * len(listed) or listed.all():
                return
            self._reach /= 2

    def _listed(self) -> NDArray[np.bool_]:
        """All offers if they are few. Else those lately in a blend, or their home's best at a trial."""
        values = self._offers.values(self.trial)
        self._unused += 1
        self._unused[self._offers.homes, values.argmin(axis=1)] = 0
        few = np.isfinite(values).sum() <= _FEW_OFFERS
        return np.asarray(few | (self._unused[:, : values.shape[1]] <= _MOST_UNUSED))


def _level_price(supply: Supply, energy_kwh: float) -> Floats:
    """The prices if the day's energy could be drawn at any time."""
    even_kwh = np.full(len(supply.price), max(energy_kwh, 0) / len(supply.price))
    low, high = float(supply.price.min()), float(supply.marginal(even_kwh).max())
    for _ in range(40):
        level = (low + high) / 2
        price = supply.possible(np.maximum(supply.price, level))
        enough = supply.offered_kwh(price, even_kwh).sum() >= energy_kwh
        low, high = (low, level) if enough else (level, high)
    return price
