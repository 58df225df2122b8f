"""Local search over a home's day. For a while it accepts drafts that are a little worse than the best."""

import random
import zlib
from operator import attrgetter

import numpy as np

from wattbid_protocol.questions import Question

from ..household import Household, Schedule
from .home import NO_BAR, Draft, Home, hopeless
from .jit import Records
from .moves import Move, Moves

_COLD_WORK, _WARM_WORK = 10_000, 4_500
_RESCUE_WORK = 40_000  # while no draft is feasible
_USUAL_KWH, _SMALL_BILL_BOOST = 20, 6
_FIRMNESSES = (1.0, 3e-4)  # the second is a few times the dearest price
_LEEWAY_KWH = 0.5  # how much worse than the best a draft may be at first

_rank = attrgetter("rank")


class FastSolver:
    """Solves one household's problem, for one question after another. Not for two threads at once."""

    def __init__(self, household: Household) -> None:
        self.household = household
        self.hopeless = any(map(hopeless, household.devices))
        self._home = Home(household)
        self._tangled = self._home.has_battery or bool(household.pv_kwh.any())
        peaks_kwh = [graph.edges["kwh"].max() for graph in self._home.graphs.values()]
        self._crowded = sum(peaks_kwh) + household.fixed_kwh.max() > household.breaker_kwh

    def solve(self, question: Question, start: Schedule | None = None, effort: float = 1) -> Schedule | None:
        """None if it finds no feasible schedule. The answer is never worse than a feasible `start`.

        The same arguments give the same answer: `effort` scales a count of steps, not a time.
        """
        if self.hopeless:
            return None
        work = effort * (_WARM_WORK if start else _COLD_WORK)
        if not self._tangled:
            # Without PV or a battery, devices meet only at the breaker, and where prices rise with the load.
            rising = question.slope or question.pull or question.threshold_kwh
            work *= 0.6 if rising or self._crowded else 0.2
        best = _Search(self._home, self._home.tariff(question), start).run(
            work, 1 if start else _SMALL_BILL_BOOST
        )
        return None if best.rank[0] else self._home.schedule(best)


class _Search:
    def __init__(self, home: Home, tariff: Records, start: Schedule | None) -> None:
        self._home, self._tariff = home, tariff
        self._polished: set[bytes] = set()
        home.work, home.firmness = 0, 1.0
        kwh = home.rows(start)
        self._rng = random.Random(zlib.crc32(tariff.tobytes() + kwh.tobytes()))
        self._moves = Moves(home, tariff, self._rng)
        swept = kwh.copy()
        self._moves.sweep(swept)
        self._best = self._polish(home.draft(tariff, swept), NO_BAR)
        if start:
            bar = NO_BAR if self._best.rank[0] else self._best.rank[1]
            self._best = min(self._polish(home.draft(tariff, kwh, self._best), bar), self._best, key=_rank)

    def run(self, work: float, boost: float) -> Draft:
        """A home that nearly lives off its PV is hardest to plan, and gets up to `boost` times the work."""
        home, tariff, best = self._home, self._tariff, self._best
        marginal = np.abs(tariff["price"] + tariff["slope"] * best.net_kwh) + 0.1 * tariff["slope"]
        unit = float(marginal.mean()) + 0.001 * home.discomfort_per_kwh + 1e-9
        cost_kwh = abs(best.rank[1] + tariff["ideal_cost"].sum()) / unit
        work *= min(max(_USUAL_KWH / (cost_kwh + 1e-9), 1), boost)
        current = best
        bag: list[Move] = []
        while home.work < (max(work, _RESCUE_WORK) if best.rank[0] else work):
            bag = bag or self._moves.bag()
            self._moves.unit = tariff["penalty"][0] if best.rank[0] else unit
            bar = NO_BAR if best.rank[0] else best.rank[1] + _LEEWAY_KWH * unit * (1 - home.work / work)
            # Interpolation spreads a firm limit inwards, which can hide a narrow way through.
            home.firmness = self._rng.choice(_FIRMNESSES)
            kwh = current.kwh.copy()
            bag.pop()(kwh)
            draft = self._polish(home.draft(tariff, kwh, current), bar)
            if draft.rank < (2 * best.rank[0], bar):
                current = draft
            best = min(best, draft, key=_rank)
        return best

    def _polish(self, draft: Draft, bar: float) -> Draft:
        """Once for each pattern of the graphs' rows and the stores' signs, on which alone it depends."""
        stores = len(self._home.stores)
        pattern = np.sign(draft.kwh[:stores]).tobytes() + draft.kwh[stores:].tobytes()
        if not stores or pattern in self._polished:
            return draft
        self._polished.add(pattern)
        kwh = draft.kwh.copy()
        if self._home.polish(self._tariff, kwh, False, bar - sum(draft.discomforts)) is None:
            return draft
        return min(draft, self._home.draft(self._tariff, kwh, draft), key=_rank)
