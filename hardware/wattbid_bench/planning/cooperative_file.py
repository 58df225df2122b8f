"""A cooperative problem as a file states it, and its solution."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wattbid_aggregator.dayahead.cooperative import Tariff, cooperative
from wattbid_aggregator.toml import Section
from wattbid_device.dayahead.cooperative import CooperativeMember

from .local import run_locally
from .member_lists import MAX_MEMBERS, Amount, Amounts, Named, Prices, check_members, names

ALGORITHMS: tuple[str, ...] = ("default", "paper", "basic")


class Member(Named):
    min_kwh: Amounts | None = None
    max_kwh: Amounts
    total_kwh: Amount
    shift_cost: Prices | None = None

    def agent(self) -> CooperativeMember:
        zeros = [0.0] * len(self.max_kwh)
        return CooperativeMember(
            self.min_kwh or zeros, self.max_kwh, self.total_kwh, self.shift_cost or zeros
        )


class Problem(Section):
    mechanism: Literal["cooperative"]
    format: Literal[1] = 1
    low_price: Prices
    high_price: Prices
    threshold_kwh: Amounts
    members: Annotated[list[Member], Field(min_length=1, max_length=MAX_MEMBERS)]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        check_members(self.members, len(self.tariff().low_price), "low_price")
        return self

    def tariff(self) -> Tariff:
        return Tariff(np.array(self.low_price), np.array(self.high_price), np.array(self.threshold_kwh))


def solve(problem: Problem, algorithm: str, on_round: Callable[[], None]) -> dict[str, Any]:
    agents = {name: m.agent() for name, m in zip(names(problem.members), problem.members, strict=True)}
    outcome = run_locally(cooperative(problem.tariff(), algorithm), agents, on_round)  # type: ignore[arg-type]
    plan = outcome.plan
    schedules = [plan.schedules[name].tolist() for name in agents]
    for name, member, kwh in zip(agents, problem.members, schedules, strict=True):
        if fault := violation(member, kwh):
            raise RuntimeError(f"the schedule of {name} {fault}")
    notes = [f"{name}: {note}" for name, agent in agents.items() for note in agent.notes]
    return {
        "members": list(agents),
        "schedules": schedules,
        "cost": plan.cost,
        "uncoordinated_cost": outcome.costs[0],
        "rounds": outcome.rounds,
        "price": plan.price.tolist(),
        "notes": [*notes, *plan.problems],
    }


def violation(member: Member, kwh: Sequence[float]) -> str | None:
    """How a schedule breaks the member's limits, where those do not contradict each other."""
    if len(kwh) != len(member.max_kwh):
        return f"has {len(kwh)} slots"
    floors = list(map(min, member.min_kwh or [0.0] * len(kwh), member.max_kwh))
    total = sorted([math.fsum(floors), member.total_kwh, math.fsum(member.max_kwh)])[1]
    slack = 1e-6 * total
    for slot, (floor, used, limit) in enumerate(zip(floors, kwh, member.max_kwh, strict=True), 1):
        if not floor - slack <= used <= limit + slack:
            return f"has {used:g} kWh in slot {slot}, outside {floor:g} to {limit:g}"
    if abs(math.fsum(kwh) - total) > slack:
        return f"has {math.fsum(kwh):g} kWh in all, not {total:g}"
    return None
