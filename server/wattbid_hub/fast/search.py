"""Local search over a home's day: which devices to plan afresh together, and in what order."""

import itertools
import math

from wattbid_protocol.questions import Question

from ..household import Household, Schedule
from .home import Draft, Home, hopeless
from .jit import Records
from .tariff import make_tariff


class FastSolver:
    """Solves one household's problem, for one question after another."""

    def __init__(self, household: Household) -> None:
        self.household = household
        self.hopeless = any(map(hopeless, household.devices))
        self._home = home = Home(household)
        stores = range(len(home.stores))
        self._moves: list[tuple[int, ...]] = [(row,) for row in range(len(home.devices))]
        self._moves += itertools.product(stores, home.graphs)

    def solve(
        self, question: Question, start: Schedule | None = None, effort: float = 1, enough: float = -math.inf
    ) -> Schedule | None:
        """None if it finds no feasible schedule. The answer is never worse than a feasible `start`."""
        if self.hopeless:
            return None
        home = self._home
        tariff = make_tariff(self.household, question, home.discomfort_per_kwh)
        best = self._polished(tariff, home.draft(tariff, home.rows(start))) if start else None
        if best is None or best.rank[0]:
            kwh = home.rows(None)
            for row in reversed(range(len(home.devices))):
                home.replan(tariff, kwh, (row,), 63)
            best = self._polished(tariff, home.draft(tariff, kwh))
        for rows in self._moves:
            if best.rank < (0, enough):
                break
            kwh = best.kwh.copy()
            home.replan(tariff, kwh, rows, 31)
            if (kwh != best.kwh).any():
                best = min(
                    best, self._polished(tariff, home.draft(tariff, kwh, best, rows)), key=lambda d: d.rank
                )
        return None if best.rank[0] else home.schedule(best)

    def _polished(self, tariff: Records, draft: Draft) -> Draft:
        kwh = draft.kwh.copy()
        self._home.polish(tariff, kwh)
        return min(draft, self._home.draft(tariff, kwh, draft), key=lambda d: d.rank)
