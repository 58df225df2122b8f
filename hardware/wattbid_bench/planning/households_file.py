"""A `households` problem file: a day's supply, and homes in the hub's own schema."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, model_validator

from wattbid_aggregator.dayahead.households import Supply, households
from wattbid_aggregator.feeds.series import Floats
from wattbid_aggregator.settings import Price, ZoneName
from wattbid_aggregator.toml import Section
from wattbid_hub.agent import HouseholdAgent
from wattbid_hub.calendar import Calendar
from wattbid_hub.home import Home
from wattbid_hub.model import model_of
from wattbid_protocol.rounds import Day

from .checker import violations
from .local import run_locally

ALGORITHMS = ("default", "paper")

_BY_SLOT = ("price", "base_kw", "outdoor_c", "solar_w_m2")


class NamedHome(Home):
    name: str | None = Field(default=None, min_length=1, max_length=100)


class Problem(Section):
    mechanism: Literal["households"]
    format: Literal[1] = 1
    day: date = Field(default=date(2025, 1, 6), strict=False, ge=date(1971, 1, 1), le=date(2200, 1, 1))
    zone: ZoneName = "UTC"
    slot_minutes: Literal[15, 30, 60] = 60
    solver: Literal["fast", "exact"] = "fast"
    price: list[Price]
    slope: float = Field(default=0, ge=0, le=1000)
    cap_kw: float | None = Field(default=None, gt=0, le=1e6)
    base_kw: list[Annotated[float, Field(ge=-1e6, le=1e6)]] | None = None
    outdoor_c: list[Annotated[float, Field(ge=-90, le=70)]] | None = None
    solar_w_m2: list[Annotated[float, Field(ge=0, le=2000)]] | None = None
    homes: list[NamedHome] = Field(min_length=1, max_length=10_000)

    @property
    def names(self) -> list[str]:
        return [home.name or str(n) for n, home in enumerate(self.homes, 1)]

    def slots(self) -> Day:
        zone, slot_s = ZoneInfo(self.zone), self.slot_minutes * 60
        start, end = (
            int(datetime.combine(self.day + timedelta(n), time(), zone).timestamp()) for n in (0, 1)
        )
        return Day(start, slot_s, -((start - end) // slot_s))

    @model_validator(mode="after")
    def _fits_the_day(self) -> Self:
        slots = self.slots().slots
        hours = -(-slots * self.slot_minutes // 60)
        for name in _BY_SLOT:
            if (values := getattr(self, name)) is not None and len(values) not in (slots, hours):
                each = f"{hours} hours" + (f" or {slots} slots" if slots != hours else "")
                raise ValueError(f"{name} has {len(values)} numbers, but {self.day} has {each}")
        if len(set(self.names)) < len(self.homes):
            raise ValueError(f"two homes are named {max(self.names, key=self.names.count)!r}")
        return self


def solve(problem: Problem, algorithm: Any, on_round: Callable[[], None]) -> dict[str, Any]:
    day = problem.slots()
    hours = day.slot_s / 3600

    def by_slot(values: list[float]) -> Floats:
        return np.repeat(np.array(values, float), 1 if len(values) == day.slots else round(1 / hours))[
            : day.slots
        ]

    day.outdoor_c = by_slot(problem.outdoor_c).tolist() if problem.outdoor_c else None
    day.solar_w_m2 = by_slot(problem.solar_w_m2).tolist() if problem.solar_w_m2 else None
    calendar, agents, notes = Calendar(day, ZoneInfo(problem.zone)), {}, []
    for name, home in zip(problem.names, problem.homes, strict=True):
        household, left_out = model_of(home, calendar, {})
        agents[name] = HouseholdAgent(household, problem.solver)
        notes += [f"{name}: {note}" for note in (*left_out, *agents[name].notes)]
    supply = Supply(
        by_slot(problem.price),
        np.full(day.slots, problem.slope / (2 * hours)),
        None if problem.cap_kw is None else problem.cap_kw * hours,
        by_slot(problem.base_kw or [0] * day.slots) * hours,
    )
    outcome = run_locally(households(supply, algorithm), agents, on_round)
    plan = outcome.plan
    return {
        "members": problem.names,
        "schedules": [plan.schedules[name].tolist() for name in agents],
        "devices": [_devices(agent, plan.schedules[name]) for name, agent in agents.items()],
        "cost": plan.cost,
        "rounds": outcome.rounds,
        "price": plan.price.tolist(),
        "notes": [*notes, *plan.problems],
    }


def _devices(agent: HouseholdAgent, net_kwh: Floats) -> dict[str, list[float]]:
    schedule = agent.schedule_for(net_kwh.tolist())
    if faults := violations(agent.household, schedule):
        raise AssertionError(f"the solver broke a constraint: {faults[0]}")
    kwh: dict[str, Floats] = {}
    for device, own_kwh in zip(agent.household.devices, schedule.device_kwh, strict=True):
        kwh[device.name] = kwh.get(device.name, 0) + own_kwh
    return {name: values.round(6).tolist() for name, values in kwh.items()}
