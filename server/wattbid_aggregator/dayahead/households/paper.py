"""Mhanna 2016, algorithm 1: a fast gradient method on the doubly smoothed dual, then a damped one."""

import math
from collections.abc import Mapping

import numpy as np

from wattbid_protocol.questions import Question, Reply

from ...feeds.series import Floats
from ..rounds import Coordinator, Plan, Replies, Step
from .supply import MOST_ROUNDS, Supply

# Section VI-B and table II.
_PHASE_ROUNDS = MOST_ROUNDS // 2
_FIRST_ALPHA = 8e-4
_FIRST_KAPPA, _LEAST_KAPPA = 50, 1e-5
_RHO, _SIGMA = 0.3, 2


def _least_alpha(homes: int) -> float:
    return 5e-6 if homes <= 640 else 5e-5


class _Recovery:
    """Takes each round's replies as a plan, and keeps the best (eq. 50)."""

    def __init__(self, supply: Supply, replies: Replies, price: Floats) -> None:
        self._supply = supply
        self._kept = self.latest = dict(replies)
        self.best = self._plan(replies, price)

    def take(self, replies: Replies, price: Floats) -> bool:
        """Whether they make a better plan."""
        self.latest = {name: replies.get(name, kept) for name, kept in self._kept.items()}
        plan = self._plan(self.latest, price)
        if (plan.figures["excess_kwh"], plan.cost) >= (self.best.figures["excess_kwh"], self.best.cost):
            return False
        self.best, self._kept = plan, self.latest
        return True

    def shortage_kwh(self, price: Floats) -> Floats:
        """The gradient of the dual function."""
        load_kwh = self._supply.base_kwh + np.sum([reply.kwh for reply in self.latest.values()], axis=0)
        return np.asarray(load_kwh - self._supply.offered_kwh(price, load_kwh))

    def _plan(self, replies: Mapping[str, Reply], price: Floats) -> Plan:
        schedules = {name: np.array(reply.kwh, dtype=float) for name, reply in replies.items()}
        return self._supply.plan(schedules, sum(reply.cost for reply in replies.values()), price)


def fast_gradient(supply: Supply) -> Coordinator:
    slots = len(supply.price)
    price = stepped = supply.possible(np.zeros(slots))
    # The homes are not counted until they have replied, so the first smoothing is that of one home.
    replies = yield Step(Question(price.tolist(), [2 * _FIRST_ALPHA] * slots), None)
    recovery = _Recovery(supply, replies, price)
    norm = len(replies) + 1  # ‖A_c‖²
    smoothing, concavity = _FIRST_ALPHA * norm, float(_FIRST_KAPPA)  # μ and κ
    lipschitz = norm / smoothing + concavity
    best = price, smoothing, lipschitz
    for _ in range(_PHASE_ROUNDS - 1):  # eqs. 44-47
        gradient = recovery.shortage_kwh(price) - concavity * price
        before, stepped = stepped, supply.possible(price + gradient / lipschitz)
        root = math.sqrt(concavity / lipschitz)
        price = supply.possible(stepped + (1 - root) / (1 + root) * (stepped - before))
        smoothing *= (_least_alpha(norm - 1) / _FIRST_ALPHA) ** (1 / (2 * _PHASE_ROUNDS))
        concavity *= (_LEAST_KAPPA / _FIRST_KAPPA) ** (1 / (3 * _PHASE_ROUNDS))
        lipschitz = norm / smoothing + concavity
        replies = yield Step(Question(price.tolist(), [smoothing] * slots), recovery.best)
        if recovery.take(replies, price):
            best = price, smoothing, lipschitz

    price, smoothing, lipschitz = best
    previous = {name: kwh.tolist() for name, kwh in recovery.best.schedules.items()}
    for _ in range(_PHASE_ROUNDS):  # eqs. 48-49
        prices, slope = price.tolist(), [_RHO * smoothing] * slots
        ask = {
            name: Question(prices, slope, standing_kwh=kwh, pull=_SIGMA * smoothing)
            for name, kwh in previous.items()
        }
        recovery.take((yield Step(ask, recovery.best)), price)
        previous = {name: reply.kwh for name, reply in recovery.latest.items()}
        price = supply.possible(price + recovery.shortage_kwh(price) / lipschitz)
    return recovery.best
