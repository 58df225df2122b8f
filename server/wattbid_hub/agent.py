"""A home's side of the day-ahead rounds: it answers questions from its private model."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from wattbid_protocol.questions import Question, Reply

from .household import Household, Schedule
from .wishes import ease_and_plan

_REMEMBERED = 200
_SAME_KWH = 1e-6
_FOLLOWING_PULL = 1e6  # so that discomfort only breaks ties
_FOLLOWING_EFFORT = 30


class HouseholdAgent:
    """`household` is the one that is planned for, and `notes` say how it differs from the one wished for."""

    def __init__(self, household: Household, solver: Literal["fast", "exact"] = "fast") -> None:
        self.notes, self._fast, self._last = ease_and_plan(household)
        self.household = self._fast.household
        self._exact = solver == "exact"
        self._memory: dict[bytes, Schedule] = {}  # by net import, the last used at the end

    def reply(self, question: Question) -> Reply:
        question = _convex(question)
        standing = None
        if question.standing_kwh is not None:
            if not self._memory:  # restarted in mid-run
                self.schedule_for(question.standing_kwh)
            standing = self._recall(question.standing_kwh)
        start = standing or self._last
        best = self._solve_exactly(question) if self._exact else None
        best = best or self._fast.solve(question, start if self._memory else None) or start
        rounding = _SAME_KWH * max(map(abs, question.price)) + 1e-12
        if standing and _cost(question, standing) <= _cost(question, best) + rounding:
            best = standing
        best = self._remember(best)
        return Reply(best.net_kwh.tolist(), best.discomfort)

    def schedule_for(self, kwh: Sequence[float]) -> Schedule:
        """The schedule behind an earlier reply; failing that, the nearest found in least squares."""
        if schedule := self._recall(kwh):
            return schedule
        question = Question([0.0] * len(kwh), standing_kwh=list(map(float, kwh)), pull=_FOLLOWING_PULL)
        return self._remember(self._fast.solve(question, effort=_FOLLOWING_EFFORT) or self._last)

    def _solve_exactly(self, question: Question) -> Schedule | None:
        from .exact import solve_exact

        return solve_exact(self.household, question)

    def _recall(self, kwh: Sequence[float]) -> Schedule | None:
        wanted = np.array(kwh, float)
        key = wanted.tobytes()
        if key not in self._memory:
            known = np.frombuffer(b"".join(self._memory)).reshape(-1, len(wanted))
            misses = np.abs(known - wanted).max(axis=1)
            if misses.min(initial=np.inf) > _SAME_KWH:
                return None
            key = known[misses.argmin()].tobytes()
        self._memory[key] = self._memory.pop(key)
        return self._memory[key]

    def _remember(self, schedule: Schedule) -> Schedule:
        """Of two schedules with one net import, the more comfortable is kept and returned."""
        key = schedule.net_kwh.tobytes()
        twin = self._memory.pop(key, schedule)
        self._last = self._memory[key] = twin if twin.discomfort <= schedule.discomfort else schedule
        if len(self._memory) > _REMEMBERED:
            del self._memory[next(iter(self._memory))]
        return self._last


def _convex(question: Question) -> Question:
    return Question(
        question.price,
        question.slope and [max(slope, 0) for slope in question.slope],
        question.threshold_kwh,
        question.high_price and list(map(max, question.high_price, question.price)),
        question.standing_kwh,
        question.pull,
    )


def _cost(question: Question, schedule: Schedule) -> float:
    kwh = schedule.net_kwh
    cost = schedule.discomfort + kwh @ question.price
    if question.slope:
        cost += kwh**2 @ question.slope / 2
    if question.threshold_kwh and question.high_price:
        cost += (kwh - question.threshold_kwh).clip(0) @ np.subtract(question.high_price, question.price)
    if question.standing_kwh:
        cost += question.pull / 2 * ((kwh - question.standing_kwh) ** 2).sum()
    return float(cost)
