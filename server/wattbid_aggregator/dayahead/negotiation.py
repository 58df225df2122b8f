"""One run with hubs that may be absent or fall silent, and what it may replace."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..feeds.series import Floats
from .rounds import Ask, Outcome, Replies, Step, coordinate
from .tomorrow import Tomorrow


class Asker(Protocol):
    def ask(self, ask: Ask, members: set[str]) -> Replies: ...

    def gone(self, hub: str) -> bool: ...


def negotiate(
    tomorrow: Tomorrow,
    poll: Asker,
    hubs: set[str],
    earlier: Mapping[str, Floats],
    must_stop: Callable[[], bool],
    keep: Callable[[Outcome, bool, list[str]], None],
) -> None:
    """`keep` is given each plan that should stand, whether the run has finished, and the silent hubs.

    Only a finished run replaces an `earlier` plan for the day. A hub that is absent keeps its schedule from
    that, as load that the others plan around: it is no reply, and a coordinator would misread it as one.
    """
    present, problem = hubs, tomorrow
    if earlier:
        present = set(poll.ask(next(tomorrow.coordinator()).ask, hubs))
        held = [kwh for hub, kwh in earlier.items() if hub not in present]
        problem = tomorrow.beside(sum(held, np.zeros(tomorrow.day.slots)))
    rounds = 0
    members: set[str] = set()

    def cut_short() -> bool:
        return must_stop() or all(poll.gone(hub) for hub in members)

    def offer(outcome: Outcome, finished: bool) -> None:
        plan = outcome.plan
        heard = {hub for hub in plan.schedules if not poll.gone(hub)}.difference(plan.unheard)
        plan = replace(plan, schedules={**earlier, **plan.schedules})
        plan = replace(plan, problems=tomorrow.problems(plan))
        if plan.schedules and (finished or not earlier):
            keep(Outcome(plan, outcome.costs), finished, sorted(hubs - heard))

    def gather(step: Step) -> Replies | None:
        nonlocal rounds, members
        if step.standing:
            members = set(step.standing.schedules)
            if rounds == 1:
                offer(Outcome(step.standing, [step.standing.cost]), False)
            if cut_short():
                return None
        rounds += 1
        replies = poll.ask(step.ask, members or present)
        return dict(sorted(replies.items()))

    if present and (outcome := coordinate(problem.coordinator(), gather)):
        members = set(outcome.plan.schedules)
        offer(outcome, not cut_short())
