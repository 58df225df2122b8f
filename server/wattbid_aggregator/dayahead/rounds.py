"""What every mechanism is: a generator that asks, is sent the replies, and in the end returns a plan.

The first round asks everyone, and whoever replies to it is a member of the run. Later rounds are sent only
the replies that came in time and were well formed. A member without one keeps its standing schedule.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field

import numpy as np

from wattbid_protocol.questions import Question, Reply

from ..feeds.series import Floats

Ask = Question | Mapping[str, Question]  # one for all members, or one each for some of them
Replies = Mapping[str, Reply]


@dataclass(frozen=True)
class Plan:
    """Each schedule is one that its member can follow."""

    schedules: Mapping[str, Floats]  # kWh in each slot
    price: Floats  # what one more kWh in each slot would cost the site
    cost: float  # of supply, plus the costs that members reported
    figures: Mapping[str, float] = field(default_factory=dict)  # the mechanism's own, such as gamma
    problems: tuple[str, ...] = ()  # what could not be met; they name no member
    unheard: tuple[str, ...] = ()  # members whose replies stopped, or made no sense
    levy: Floats | None = None  # per kWh in each slot, for the bills

    @property
    def total_kwh(self) -> Floats:
        return sum(self.schedules.values(), np.zeros(len(self.price)))


@dataclass(frozen=True)
class Step:
    ask: Ask
    standing: Plan | None  # the plan to keep if no further reply comes; None only in the first round


Coordinator = Generator[Step, Replies, Plan]


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    costs: list[float]  # of the standing plan after each round

    @property
    def rounds(self) -> int:
        return len(self.costs)


def coordinate(coordinator: Coordinator, gather: Callable[[Step], Replies | None]) -> Outcome | None:
    """Run the rounds. If `gather` gives None the standing plan is final; without a member there is none."""
    step = next(coordinator)
    costs: list[float] = []
    while True:
        replies = gather(step)
        if replies is None or not (replies or step.standing):
            return Outcome(step.standing, costs) if step.standing else None
        try:
            step = coordinator.send(replies)
        except StopIteration as end:
            return Outcome(end.value, [*costs, end.value.cost])
        assert step.standing is not None
        costs.append(step.standing.cost)
