"""The paper's procedure: one best response at a time, and simulated annealing on gamma (table 1)."""

import math
import random
from collections.abc import Generator

import numpy as np

from ...feeds.series import Floats
from ..roll import Roll
from ..rounds import Coordinator, Plan, Replies, Step
from .ceiling import Ceiling

MAX_ROUNDS = 100_000
_MAX_SWEEPS = 300  # for one equilibrium
_MAX_TRIALS = 500  # values of gamma
_COOLING = 0.95
_WINDOW = 50  # trials over which the misfit must have stopped changing
_STILL = 1e-5
_MOVED = 1e-5  # as a share of the largest demand
_SEED = 1


def anneal(ceiling: Ceiling) -> Coordinator:
    slots = len(ceiling.price)
    first = yield Step(ceiling.best_response(0, np.zeros(slots)), None)
    roll = Roll(first, slots)
    game = _Turns(ceiling, roll, roll.energy(first)[0])
    if not roll.names:
        return game.standing
    chance = random.Random(_SEED)
    gamma = trial = 0.0
    misfit = math.inf
    changes: list[float] = []
    for count in range(_MAX_TRIALS):
        excess = yield from game.play(trial)
        if len(roll.names) <= 2 or (ceiling.budget is None and ceiling.peak_kwh is None) or game.spent:
            break
        temperature = _COOLING**count
        change = excess**2 - misfit
        accepted = change <= 0 or chance.random() < math.exp(-change / (0.01 * temperature**2))
        if accepted:
            gamma, misfit = trial, excess**2
        changes.append(abs(change))
        if len(changes) > _WINDOW and sum(changes[-_WINDOW:]) <= _STILL * _WINDOW:
            break
        # Steps are taken on a logarithmic scale, as nothing tells how large gamma must be.
        trial = max((gamma + ceiling.c) * math.exp(chance.gauss(0, temperature)) - ceiling.c, 0)
    return game.plan()


class _Turns:
    """Members answer in turn. The equilibrium nearest to the ceiling stands, from below if there is one."""

    def __init__(self, ceiling: Ceiling, roll: Roll, kwh: Floats) -> None:
        self._ceiling, self._roll = ceiling, roll
        self._kwh = kwh.copy()
        self._tolerance = _MOVED * kwh.max(initial=0)
        self._best, self._gamma, self._settled = kwh, 0.0, False
        self._rank = (True, True, math.inf)
        self._rounds = 1
        self.standing = self.plan()

    @property
    def spent(self) -> bool:
        return self._rounds >= MAX_ROUNDS

    def plan(self) -> Plan:
        problems = [] if self._settled or not self._roll.names else ["The best responses have not converged."]
        return self._ceiling.plan(self._roll, self._best, self._gamma, *problems)

    def play(self, gamma: float) -> Generator[Step, Replies, float]:
        """Lines 3-7. Gives the equilibrium's excess over the ceiling."""
        crowding = self._ceiling.crowding(gamma, len(self._kwh))
        rows = list(range(len(self._kwh)))
        settled = False
        for _ in range(_MAX_SWEEPS):
            before = self._kwh.copy()
            load = before.sum(axis=0)
            for row in list(rows):
                if self.spent:
                    break
                others = load - self._kwh[row]
                kwh = yield from self._ask(row, crowding, others)
                if kwh is None:
                    rows.remove(row)  # each silence costs a timeout, so it waits for the next gamma
                self._kwh[row] = self._best[row] if kwh is None else kwh
                load = others + self._kwh[row]
            settled = not self.spent and abs(self._kwh - before).max() <= self._tolerance
            if settled or self.spent:
                break
        excess = self._ceiling.excess(self._kwh.sum(axis=0))
        if (rank := (not settled, excess > 0, abs(excess))) < self._rank:
            self._rank, self._best, self._gamma, self._settled = rank, self._kwh.copy(), gamma, settled
            self.standing = self.plan()
        return excess

    def _ask(self, row: int, crowding: float, others_kwh: Floats) -> Generator[Step, Replies, Floats | None]:
        self._rounds += 1
        question = self._ceiling.best_response(crowding, others_kwh)
        return self._roll.energy_of(row, (yield Step({self._roll.names[row]: question}, self.standing)))
