"""Finds the prices at which the homes' offers clear, then settles each home on one of its offers."""

from collections.abc import Generator
from itertools import cycle

import numpy as np

from wattbid_protocol.questions import Question

from ...feeds.series import Floats, Ints
from ..rounds import Coordinator, Plan, Replies, Step
from .choice import improved, merit, rounded
from .marginal import marginal_question
from .offers import Offers
from .prices import PriceSearch
from .supply import MOST_ROUNDS, PRICE_LIMIT, Supply

_MOST_PRICE_ROUNDS = 32
_REMEMBERED_ROUNDS = 6
_MOST_IDLE_ROUNDS = 12
_MOST_ASKED = 100  # in a settling round; a few homes are enough to take up what rounding leaves
_NUDGE, _SHAKE = 0.01, 0.3  # of the typical price
_MOST_SHADOW = 10  # typical prices, announced for a cap that cannot be met and so has no price

# As shares of the day's turnover:
_SMALL_PROMISE = 1e-5
_SMALL_GAP = 2e-5
_SMALL_GAIN = 1e-6

# Settling rounds take turns: around the blend or the standing plan, and how stiffly.
_TURNS = ((True, 1), (True, 0.4), (False, 1), (False, 0.5), (False, 1), (False, 0.25))


def price_then_settle(supply: Supply) -> Coordinator:
    price = supply.marginal(supply.base_kwh.clip(0)).clip(max=PRICE_LIMIT)
    replies = yield Step(Question(price.tolist(), (2 * supply.quadratic).tolist()), None)
    run = _Run(supply, Offers(replies, len(price)))
    turns = cycle(_TURNS)
    idle_rounds = 0
    for _ in range(MOST_ROUNDS - 1):
        before = run.merit(run.offers.standing)
        if run.prices_are_worth_a_round():
            yield from run.price_round()
        elif before - run.prices.dual(run.prices.best) < _SMALL_GAP * run.turnover:
            break
        else:
            yield from run.exploring_round() if idle_rounds % 3 == 1 else run.settling_round(*next(turns))
            gained = run.merit(run.offers.standing) < before - _SMALL_GAIN * run.turnover
            idle_rounds = 0 if gained else idle_rounds + 1
            if idle_rounds == _MOST_IDLE_ROUNDS:
                break
    return run.plan()


class _Run:
    def __init__(self, supply: Supply, offers: Offers) -> None:
        self.supply, self.offers = supply, offers
        self.prices = PriceSearch(supply, offers)
        self.scale = self.prices.scale
        self.turnover = self.scale.price * self.scale.kwh * len(offers.names) * len(supply.price)
        self._surprises: list[float] = []  # by how much each price round's replies beat the earlier offers
        self._rng = np.random.default_rng(0)

    def merit(self, choice: Ints) -> float:
        return merit(self.supply, self.offers, self.scale, choice)

    def plan(self) -> Plan:
        supply, offers, price = self.supply, self.offers, self.prices.best
        load_kwh = supply.base_kwh + offers.total_kwh(offers.standing)
        if supply.excess_kwh(load_kwh).any():
            price = np.minimum(price, supply.marginal(load_kwh) + _MOST_SHADOW * self.scale.price)
        schedules = dict(zip(offers.names, offers.kwh[offers.homes, offers.standing], strict=True))
        return supply.plan(schedules, offers.total_discomfort(offers.standing), price)

    def prices_are_worth_a_round(self) -> bool:
        """A home's own search is not exact, so it may find better after the prices have come to rest."""
        hope = max(self.prices.promise, sum(self._surprises[-_REMEMBERED_ROUNDS:]))
        return hope > _SMALL_PROMISE * self.turnover and len(self._surprises) < _MOST_PRICE_ROUNDS

    def price_round(self) -> Generator[Step, Replies, None]:
        prices, price = self.prices, self.prices.trial
        shaken = prices.promise <= _SMALL_PROMISE * self.turnover and len(self._surprises) % 2
        if shaken:  # the same question would get the same answer
            price = self._shaken(_NUDGE)
        before = prices.dual(prices.best)
        self.offers.take(self.offers.homes, (yield Step(Question(price.tolist()), self.plan())))
        self._surprises.append(before - prices.dual(prices.best))
        if not shaken:
            prices.judge_trial()
        self._choose(patience=3)

    def settling_round(self, around_blend: bool, stiffness: float) -> Generator[Step, Replies, None]:
        offers, shares = self.offers, self.prices.shares if around_blend else None
        asked = self._rng.permutation(offers.homes)
        if shares is None:
            own_kwh = offers.kwh[offers.homes, offers.standing]
        else:
            own_kwh = np.einsum("hk,hkt->ht", shares, offers.kwh)
            asked = asked[np.argsort(shares.max(axis=1)[asked] > 0.999, kind="stable")]
        asked = np.union1d(asked[:_MOST_ASKED], np.flatnonzero(offers.silent))
        load_kwh = self.supply.base_kwh + own_kwh.sum(axis=0)
        ask = {}
        for home in asked:
            question = marginal_question(
                self.supply, self.scale, self.prices.best, load_kwh, own_kwh[home], stiffness
            )
            if shares is None:
                question.standing_kwh = own_kwh[home].tolist()
            ask[offers.names[home]] = question
        offers.take(asked, (yield Step(ask, self.plan())))
        self._choose(patience=60)

    def exploring_round(self) -> Generator[Step, Replies, None]:
        """Prices shaken for each home bring out offers that only pay together with another home's."""
        offers, ask = self.offers, {}
        asked = np.union1d(self._rng.permutation(offers.homes)[:_MOST_ASKED], np.flatnonzero(offers.silent))
        for home in asked:
            ask[offers.names[home]] = Question(self._shaken(_SHAKE).tolist())
        offers.take(asked, (yield Step(ask, self.plan())))
        self._choose(patience=60)

    def _shaken(self, share: float) -> Floats:
        price = self._rng.normal(self.prices.best, share * self.scale.price)
        return price.clip(-PRICE_LIMIT, PRICE_LIMIT)

    def _choose(self, patience: int) -> None:
        self.prices.propose()
        starts = [self.offers.standing]
        if self.prices.shares is not None:
            starts.append(rounded(self.offers, self.prices.shares, self._rng))
        found = [
            improved(self.supply, self.offers, self.scale, start, self.prices.best, patience, self._rng)
            for start in starts
        ]
        self.offers.standing = min(found, key=self.merit)
