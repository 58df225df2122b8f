"""A day-ahead plan for whole households, beside the same homes on a flat tariff."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_aggregator.dayahead.households import Supply, households
from wattbid_aggregator.dayahead.households.supply import MOST_ROUNDS
from wattbid_aggregator.dayahead.rounds import Replies, Step, coordinate
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.readers import log_notes, read_prices, require_cover
from wattbid_aggregator.feeds.series import DAY_S, Floats
from wattbid_hub.agent import HouseholdAgent
from wattbid_hub.household import Household, Schedule
from wattbid_protocol.questions import Question

from ..planning.bound import lower_bound
from ..planning.checker import violations
from ..planning.parallel import crew
from ..planning.population import FIRST_HOUR, make_households, paper_quadratic
from ..street import wall_time
from .settings import HouseholdsDay

# Given a stage's name and its number of steps, yields what to call after each step.
Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


@dataclass(frozen=True)
class PlannedDay:
    """Arrays have one value per slot, from `FIRST_HOUR`."""

    about: str
    currency: str
    figures: dict[str, Any]
    supply: Supply
    price: Floats
    load_kw: Floats
    uncoordinated_kw: Floats
    parts_kw: dict[str, Floats]  # by kind of device
    costs: list[float]  # after each round


def _unseen(stage: str, steps: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def run_households_day(settings: HouseholdsDay, seed: int, progress: Progress = _unseen) -> PlannedDay:
    slot_s = settings.slot_minutes * 60
    per_hour = 3600 / slot_s
    supply, source, currency = build_supply(settings)
    homes = make_households(settings.households, seed, settings.distinct, slot_s)
    named = {f"home {n + 1}": home for n, home in enumerate(homes)}
    began, began_cpu = time.perf_counter(), time.process_time()
    with progress("Planning", MOST_ROUNDS) as advance, crew(named) as agents:

        def gather(step: Step) -> Replies:
            advance()
            asked = dict.fromkeys(named, step.ask) if isinstance(step.ask, Question) else step.ask
            return agents.each(HouseholdAgent.reply, asked)

        outcome = coordinate(households(supply, settings.algorithm), gather)
        assert outcome is not None
        plan = outcome.plan
        seconds = {"seconds": time.perf_counter() - began, "cpu_seconds": agents.cpu_seconds() - began_cpu}
        followed = agents.each(_follow, {name: plan.schedules[name] for name in named})
    schedules = [schedule for schedule, _ in followed.values()]
    faults = [f"{name}: {fault}" for name, (_, found) in followed.items() for fault in found]
    load_kwh, discomfort = _totals(supply, schedules)
    alone_kwh, alone_discomfort = _totals(supply, _on_flat_tariff(homes, supply.marginal(load_kwh).mean()))
    cost, bound = float(supply.cost(load_kwh).sum()) + discomfort, None
    if settings.bound:
        # A plan that had to exceed the cap is compared with all plans that peak no higher.
        allowed = replace(supply, cap_kwh=float(load_kwh.max())) if plan.problems else supply
        with progress("Proving the bound", len(set(homes))) as advance:
            bound = lower_bound(allowed, homes, plan.price, advance)
    figures = {
        "households": len(homes),
        "distinct": settings.distinct,
        "slots": len(load_kwh),
        "rounds": outcome.rounds,
        "cost": cost,
        "cost_bound": bound,
        "gap": (cost - bound) / abs(bound) if bound else None,
        "discomfort": discomfort,
        "cap_kw": settings.cap_kw,
        "excess_kwh": plan.figures["excess_kwh"],
        "peak_kw": float(load_kwh.max() * per_hour),
        "energy_kwh": float(load_kwh.sum()),
        "violations": len(faults),
        "problems": [*plan.problems, *faults[:10]],
        "uncoordinated_cost": float(supply.cost(alone_kwh).sum()) + alone_discomfort,
        "uncoordinated_discomfort": alone_discomfort,
        "uncoordinated_peak_kw": float(alone_kwh.max() * per_hour),
        "uncoordinated_energy_kwh": float(alone_kwh.sum()),
        **seconds,
    }
    kinds = "all different" if settings.distinct else "repeating after ten"
    return PlannedDay(
        f"{len(homes)} simulated households, {kinds}, in {settings.slot_minutes}-minute slots; {source}",
        currency,
        figures,
        supply,
        plan.price,
        load_kwh * per_hour,
        alone_kwh * per_hour,
        {kind: kwh * per_hour for kind, kwh in _parts_kwh(homes, schedules).items()},
        outcome.costs,
    )


def build_supply(settings: HouseholdsDay) -> tuple[Supply, str, str]:
    """The supply, a few words on where its cost comes from, and the currency."""
    slot_s = settings.slot_minutes * 60
    nothing = np.zeros(DAY_S // slot_s)
    cap_kwh = None if settings.cap_kw is None else settings.cap_kw * slot_s / 3600
    if settings.prices is None:
        if settings.day or settings.zone:
            raise InputError("day and zone say how to read a price file, so they need prices=FILE")
        supply = Supply(nothing + settings.adder, paper_quadratic(slot_s), cap_kwh, nothing)
        return supply, "supply costs as in Mhanna 2016", "USD"
    path, zone = settings.prices.path, ZoneInfo(settings.zone) if settings.zone else None
    prices = read_prices(path, settings.prices.zone_or(zone), settings.prices.options("prices"))
    zone = zone or prices.zone or ZoneInfo("UTC")
    day = settings.day or prices.first_day(zone)
    start = wall_time(day, FIRST_HOUR, zone)
    require_cover(path, prices.series, wall_time(day, 0, zone), wall_time(day, 24, zone), zone)
    source = f"prices from {path.name} for {day}"
    if prices.series.end < start + DAY_S:
        source += ", repeated where the file ends"
    else:
        require_cover(path, prices.series, start, start + DAY_S, zone)
    log_notes(path, prices.notes)
    price = prices.series.over(start, slot_s, len(nothing)) + settings.adder
    return Supply(price, nothing, cap_kwh, nothing), source, prices.currency or "currency"


def _follow(agent: HouseholdAgent, planned_kwh: Floats) -> tuple[Schedule, list[str]]:
    """The home's schedule in the plan, and all that is wrong with it."""
    schedule = agent.schedule_for(planned_kwh.tolist())
    faults = [*agent.notes, *violations(agent.household, schedule)]
    if not np.allclose(schedule.net_kwh, planned_kwh, rtol=0, atol=1e-6):
        faults.append("does not follow the plan")
    return schedule, faults


def _choose(agent: HouseholdAgent, question: Question) -> Schedule:
    return agent.schedule_for(agent.reply(question).kwh)


def _on_flat_tariff(homes: Sequence[Household], price: float) -> list[Schedule]:
    """The price creeps up through the day, so that what could wait is done at once."""
    question = Question((max(price, 0.01) * np.linspace(1, 1.001, len(homes[0].fixed_kwh))).tolist())
    names = {home: str(n) for n, home in enumerate(homes)}
    with crew({name: home for home, name in names.items()}) as agents:
        schedules = agents.each(_choose, dict.fromkeys(names.values(), question))
    return [schedules[names[home]] for home in homes]


def _totals(supply: Supply, schedules: Sequence[Schedule]) -> tuple[Floats, float]:
    load_kwh = supply.base_kwh + np.sum([schedule.net_kwh for schedule in schedules], axis=0)
    return load_kwh, float(sum(schedule.discomfort for schedule in schedules))


def _parts_kwh(homes: Sequence[Household], schedules: Sequence[Schedule]) -> dict[str, Floats]:
    labels = {
        "car": "Cars",
        "battery": "Batteries",
        "air conditioner": "Cooling",
        "lights": "Other",
        "screens": "Other",
    }
    kinds = ("Other", "Appliances", "Cooling", "Cars", "Batteries", "Solar used")
    parts = {kind: np.zeros(len(homes[0].fixed_kwh)) for kind in kinds}
    for home, schedule in zip(homes, schedules, strict=True):
        parts["Other"] += home.fixed_kwh
        parts["Solar used"] += schedule.net_kwh - home.fixed_kwh - schedule.device_kwh.sum(axis=0)
        for device, kwh in zip(home.devices, schedule.device_kwh, strict=True):
            parts[labels.get(device.name, "Appliances")] += kwh
    return parts
