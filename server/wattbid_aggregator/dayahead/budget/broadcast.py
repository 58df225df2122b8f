"""The default procedure: every member answers each round, and gamma is searched for between rounds.

Each round posts the terms of the equilibrium that the replies so far point to. The run ends when the members
answer with that very equilibrium, so a wrong guess about their demand costs rounds, not accuracy.
"""

import numpy as np

from wattbid_protocol.questions import Question

from ..roll import PATIENCE, Roll
from ..rounds import Ask, Coordinator, Step
from .ceiling import Ceiling
from .curves import Demand
from .game import is_concave
from .search import search

MAX_ROUNDS = 150
_GUESSING_ROUNDS = 10  # in which gamma may be far too high
_SEARCHING_ROUNDS = 40  # after which the equilibrium in hand is followed, and no other looked for
_AGREED = 1e-5  # as a share of the largest demand
_PRICE_ROUNDING = 2e-7  # relative, in 32-bit floats
_UNSETTLED = "The members' replies have not converged to an equilibrium."


def broadcast(ceiling: Ceiling) -> Coordinator:
    slots, c = len(ceiling.price), ceiling.c
    first = yield Step(ceiling.best_response(0, np.zeros(slots)), None)
    roll = Roll(first, slots)
    standing, heard = roll.energy(first)
    if not roll.names:
        return ceiling.plan(roll, standing, 0.0)
    demand = Demand(standing, ceiling.price + 2 * c * standing, 2 * c)
    curves = demand.curves()
    # This first target is a bare guess, so it does not stand.
    gamma, target = search(ceiling, curves, standing, heard)
    agreed = 0
    for number in range(2, MAX_ROUNDS + 1):
        crowding, load = ceiling.crowding(gamma, len(target)), target.sum(axis=0)
        tolerance = np.full(slots, _AGREED * target.max())
        late = number > _SEARCHING_ROUNDS
        # One question can stand for everyone's best response only in a concave game.
        if number <= _GUESSING_ROUNDS or (not late and is_concave(curves, c, crowding)):
            price, slope = ceiling.price + crowding * load, 2 * c - crowding
            ask: Ask = Question(price.tolist(), [slope] * slots)
        else:
            price, slope = ceiling.price + crowding * (load - target), 2 * c
            ask = {
                name: ceiling.best_response(crowding, load - kwh)
                for name, kwh in zip(roll.names, target, strict=True)
            }
            tolerance = np.minimum(tolerance + _PRICE_ROUNDING * abs(price) / slope, 100 * tolerance)
        kwh, heard = roll.energy((yield Step(ask, ceiling.plan(roll, standing, gamma, _UNSETTLED))))
        heard &= demand.consistent(kwh, price + slope * kwh)
        roll.mark(heard)
        confirmed = np.array_equal(target, standing) and (abs(kwh - target) <= tolerance)[heard].all()
        agreed = agreed + 1 if confirmed else 0
        if agreed >= (1 if heard.all() else PATIENCE) and heard.any():
            return ceiling.plan(roll, standing, gamma)
        if roll.gone.all():
            break
        if heard.any():
            demand.add(kwh, price + slope * kwh, heard)
            curves = demand.curves()
            gamma, standing = search(ceiling, curves, standing, heard, resume=gamma if late else 0)
            target = standing
    return ceiling.plan(roll, standing, gamma, _UNSETTLED)
