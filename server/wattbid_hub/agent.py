"""A home's side of the day-ahead rounds: it answers questions from its private model."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from wattbid_protocol.questions import Question, Reply

from .household import Floats, Household, Schedule
from .wishes import ease_and_plan

_REMEMBERED = 200
_SAME_KWH = 1e-6
_FOLLOWING = 1e5  # a price so high that discomfort only breaks ties
_FOLLOWING_TRIES = 6
_FOLLOWING_LIMIT_S = 3
_NEAR_KWH = 1


class HouseholdAgent:
    """`household` is the one that is planned for, and `notes` say how it differs from the one wished for."""

    def __init__(self, household: Household, solver: Literal["fast", "exact"] = "fast") -> None:
        self.notes, self._fast, self._fallback = ease_and_plan(household)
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
        start = self._cheapest(question)
        best = self._solve_exactly(question) if self._exact else None
        best = best or self._fast.solve(question, start)
        best = best or self._fast.solve(question, self._fallback) or start or self._fallback
        if standing:
            rounding = _SAME_KWH * max(map(abs, question.price)) + 1e-12
            kept, changed = (s.discomfort + _bill(question, s.net_kwh) for s in (standing, best))
            best = standing if kept <= changed + rounding else best
        best = self._remember(best)
        return Reply(best.net_kwh.tolist(), best.discomfort)

    def schedule_for(self, kwh: Sequence[float]) -> Schedule:
        """The schedule behind an earlier reply; failing that, the nearest found in least squares."""
        if schedule := self._recall(kwh):
            return schedule
        wanted = list(map(float, kwh))
        near = Question([0.0] * len(wanted), standing_kwh=wanted, pull=_FOLLOWING)
        # A kink at the profile finds it exactly, where a square's flat bottom finds it only nearly.
        same = Question([-_FOLLOWING] * len(wanted), None, wanted, [_FOLLOWING] * len(wanted))
        schedule = self._fast.solve(near) or self._fallback
        for _ in range(_FOLLOWING_TRIES):
            found = self._fast.solve(same, schedule, effort=3)
            if found and np.abs(found.net_kwh - wanted).max() <= _SAME_KWH:
                return self._remember(found)
            schedule = self._fast.solve(near, schedule, effort=6) or schedule
        # So near a miss is probably a plan of this home's own, which is worth a few seconds to find.
        if np.abs(schedule.net_kwh - wanted).max() < _NEAR_KWH:
            found = self._solve_exactly(same, _FOLLOWING_LIMIT_S) or schedule
            schedule = min(schedule, found, key=lambda s: float(((s.net_kwh - wanted) ** 2).sum()))
        return self._remember(schedule)

    def _solve_exactly(self, question: Question, limit_s: float = 60) -> Schedule | None:
        from .exact import solve_exact

        return solve_exact(self.household, question, limit_s)

    def _imports_kwh(self) -> Floats:
        return np.frombuffer(b"".join(self._memory)).reshape(-1, len(self.household.fixed_kwh))

    def _cheapest(self, question: Question) -> Schedule | None:
        """Starting from this one, no reply is worse than an earlier one would be."""
        known = list(self._memory.values())
        costs = _bill(question, self._imports_kwh()) + [schedule.discomfort for schedule in known]
        return known[costs.argmin()] if known else None

    def _recall(self, kwh: Sequence[float]) -> Schedule | None:
        wanted = np.array(kwh, float)
        key = wanted.tobytes()
        if key not in self._memory:
            known = self._imports_kwh()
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
        self._memory[key] = twin if twin.discomfort <= schedule.discomfort else schedule
        if len(self._memory) > _REMEMBERED:
            del self._memory[next(iter(self._memory))]
        return self._memory[key]


def _convex(question: Question) -> Question:
    return Question(
        question.price,
        question.slope and [max(slope, 0) for slope in question.slope],
        question.threshold_kwh,
        question.high_price and list(map(max, question.high_price, question.price)),
        question.standing_kwh,
        question.pull,
    )


def _bill(question: Question, kwh: Floats) -> Floats:
    """For one day's net import, or for each row of them."""
    bill = kwh @ question.price
    if question.slope:
        bill += kwh**2 @ question.slope / 2
    if question.threshold_kwh and question.high_price:
        bill += (kwh - question.threshold_kwh).clip(0) @ np.subtract(question.high_price, question.price)
    if question.pull and question.standing_kwh:
        bill += question.pull / 2 * ((kwh - question.standing_kwh) ** 2).sum(axis=-1)
    return np.asarray(bill)
