"""A budget problem as a file states it, and its solution."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wattbid_aggregator.dayahead.budget import Ceiling, bills, budget
from wattbid_aggregator.toml import Section
from wattbid_device.dayahead.budget import BudgetMember

from .local import run_locally
from .member_lists import MAX_MEMBERS, Amount, Amounts, Named, Prices, check_lengths, check_members, names

ALGORITHMS: tuple[str, ...] = ("default", "paper", "levy")


class Member(Named):
    max_kwh: Amounts
    value: Amounts
    satiation: Amount

    def agent(self) -> BudgetMember:
        return BudgetMember(self.max_kwh, self.value, self.satiation)


class Problem(Section):
    mechanism: Literal["budget"]
    format: Literal[1] = 1
    c: Annotated[Amount, Field(gt=0)]
    price: Prices | None = None
    budget: Annotated[float, Field(ge=-1e15, le=1e15)] | None = None
    peak_kwh: Amounts | None = None
    members: Annotated[list[Member], Field(min_length=1, max_length=MAX_MEMBERS)]

    @model_validator(mode="before")
    @classmethod
    def _one_peak_for_all_slots(cls, values: Any) -> Any:
        try:
            if isinstance(values["peak_kwh"], int | float):
                return {**values, "peak_kwh": [values["peak_kwh"]] * len(values["members"][0]["max_kwh"])}
        except (LookupError, TypeError):
            pass  # the fields' own checks say what is wrong
        return values

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        slots, source = len(self.members[0].max_kwh), "members[1].max_kwh"
        check_lengths([("price", self.price), ("peak_kwh", self.peak_kwh)], slots, source)
        check_members(self.members, slots, source)
        return self

    def ceiling(self) -> Ceiling:
        price = np.array(self.price or [0.0] * len(self.members[0].max_kwh))
        return Ceiling(self.c, price, self.budget, None if self.peak_kwh is None else np.array(self.peak_kwh))


def solve(problem: Problem, algorithm: str, on_round: Callable[[], None]) -> dict[str, Any]:
    agents = {name: m.agent() for name, m in zip(names(problem.members), problem.members, strict=True)}
    ceiling = problem.ceiling()
    outcome = run_locally(budget(ceiling, algorithm), agents, on_round)  # type: ignore[arg-type]
    plan = outcome.plan
    schedules = [plan.schedules[name].tolist() for name in agents]
    for name, member, kwh in zip(agents, problem.members, schedules, strict=True):
        if fault := violation(member, kwh):
            raise RuntimeError(f"the schedule of {name} {fault}")
    amounts = bills(ceiling, plan.schedules, plan.figures["gamma"], plan.levy)
    notes = [f"{name}: {note}" for name, agent in agents.items() for note in agent.notes]
    return {
        "members": list(agents),
        "schedules": schedules,
        "cost": plan.cost,
        "rounds": outcome.rounds,
        "price": plan.price.tolist(),
        "gamma": plan.figures["gamma"],
        "levy": None if plan.levy is None else plan.levy.tolist(),
        "bills": [amounts[name] for name in agents],
        "budget_met": ceiling.excess(plan.total_kwh) <= 0,
        "notes": [*notes, *plan.problems],
    }


def violation(member: Member, kwh: Sequence[float]) -> str | None:
    """How a schedule breaks the member's limits."""
    if len(kwh) != len(member.max_kwh):
        return f"has {len(kwh)} slots"
    for slot, (used, limit) in enumerate(zip(kwh, member.max_kwh, strict=True), 1):
        if not 0 <= used <= limit * (1 + 1e-6):
            return f"has {used:g} kWh in slot {slot}, outside 0 to {limit:g}"
    return None
