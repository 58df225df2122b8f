"""A day of a street under a cap, beside the same day without a market."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wattbid_aggregator.feeds.series import DAY_S, Floats
from wattbid_aggregator.market.market import Market
from wattbid_aggregator.market.rules import Rules
from wattbid_protocol.wire import MICRO

from ..baselines import PASS_THROUGH, POINT_FORECAST, UNCOORDINATED, apply_strategy
from ..direct import run_direct
from ..fleet import Fleet
from ..network import LossyNetwork
from ..outcome import Outcome
from ..street import PERIOD_S, Street
from ..world import run_uncoordinated
from .forecasters import StudyFacilitator
from .run import Run
from .settings import StreetDay
from .streets import PLUG_HISTORY_DAYS, build_street


def run_street_day(settings: StreetDay, seed: int, on_period: Callable[[], None]) -> Run:
    street, about, currency = build_street(settings, seed)
    alone = run_uncoordinated(street)
    cap_kw = settings.cap_kw or max(settings.cap_share * alone.peak_kw, 0.1)
    supply_price = street.per_period(street.prices)
    outcome, price, cleared_kw = alone, supply_price, alone.actual_kw
    if settings.strategy != UNCOORDINATED:
        fleet = Fleet(street, street.device_settings())
        rules = Rules(cap_kw=None if settings.strategy == PASS_THROUGH else cap_kw, zone=street.zone)
        oracle = partial(_true_jobs, fleet) if settings.facilitator == "clairvoyant" else None
        point = settings.strategy == POINT_FORECAST
        market = Market(
            rules, street.feeds(), StudyFacilitator(rules, seed, settings.uncertainty, point, oracle), seed
        )
        if street.appliances:
            _run_plugs_beforehand(fleet, market)
        for member in fleet.settings:
            apply_strategy(settings.strategy, member.device, member.random_bits)
        network = LossyNetwork(settings.message_loss, seed) if settings.message_loss else None
        periods = run_direct(fleet, market, on_period, network=network)
        outcome = fleet.outcome()
        price = np.array([cleared.result.price_micro for cleared in periods]) / MICRO
        cleared_kw = np.array([cleared.cleared_kw for cleared in periods])
    figures = _figures(street, outcome, alone, cap_kw, congested=price > supply_price + 2 / MICRO)
    appliances = {"This run": outcome.appliance_kw, "Without a market": alone.appliance_kw}
    return Run(
        about,
        street.start,
        street.zone,
        currency,
        figures,
        cap_kw,
        price,
        supply_price,
        cleared_kw,
        outcome.actual_kw,
        alone.actual_kw,
        appliances if street.appliances else {},
        room_offsets_c=_room_offsets_c(street, outcome) if street.houses else None,
    )


def _true_jobs(fleet: Fleet) -> list[tuple[int, list[int]]]:
    jobs = (getattr(member.load, "job", None) for member in fleet.settings)
    return [
        (job.latest_start_s + fleet.boot, job.cycle.slots_w) for job in jobs if job and job.started_s is None
    ]


def _run_plugs_beforehand(fleet: Fleet, market: Market) -> None:
    """Run the plugs alone through the days before, without trading. They keep what they learn, and the
    market the jobs that they share.
    """
    start = fleet.street.start
    street = replace(
        fleet.street, houses=[], start=start - PLUG_HISTORY_DAYS * DAY_S, end=start + 3600, lead_in_s=3600
    )
    earlier = Fleet(street, street.device_settings())
    run_direct(earlier, market, lambda: None, trading=False)
    for before, after in zip(earlier.settings, fleet.settings[len(fleet.street.houses) :], strict=True):
        after.load.restore(before.load.snapshot())


def _figures(
    street: Street, outcome: Outcome, alone: Outcome, cap_kw: float, congested: Any
) -> dict[str, Any]:
    use = outcome.actual_kw / cap_kw
    return {
        "houses": len(street.houses),
        "devices": len(street.appliances),
        "cap_kw": cap_kw,
        "peak_kw": outcome.peak_kw,
        "uncoordinated_peak_kw": alone.peak_kw,
        "held_share": float(np.mean(use <= 1.01)),
        "congested_periods": int(congested.sum()),
        "congested_cap_use": float(use[congested].mean()) if congested.any() else None,
        "cost": outcome.cost(street),
        "cost_bound": _cost_bound(street, outcome, cap_kw),
        "uncoordinated_cost": alone.cost(street),
        "energy_kwh": outcome.energy_kwh,
        "uncoordinated_energy_kwh": alone.energy_kwh,
        "missed_deadlines": outcome.missed_deadlines,
        "short_cycles": outcome.short_cycles,
        "comfort_violations": outcome.comfort_violations(street, alone),
    }


def _cost_bound(street: Street, outcome: Outcome, cap_kw: float) -> float:
    """The cost if the devices' energy could be bought at any time, up to the cap or this run's peak."""
    price = street.per_period(street.prices)
    fixed_kw = street.per_period(street.household_kw) - street.per_period(street.generation_kw)
    room_kw = np.concatenate([(-fixed_kw).clip(0), max(cap_kw, outcome.peak_kw) - fixed_kw.clip(0)])
    prices = np.concatenate([0 * price, price])  # surplus generation, then import
    order = np.argsort(prices)
    bought_kw = np.diff(
        np.minimum(np.cumsum(room_kw[order]), (outcome.actual_kw - fixed_kw).sum()), prepend=0
    )
    return float(price @ fixed_kw.clip(0) + prices[order] @ bought_kw) * PERIOD_S / 3600


def _room_offsets_c(street: Street, outcome: Outcome) -> Floats:
    set_c = np.array([house.set_c for house in street.houses])
    low, high = outcome.coldest_c - set_c, outcome.warmest_c - set_c
    tenth, ninetieth = np.percentile((low + high) / 2, [10, 90], axis=1)
    return np.array([low.min(axis=1), tenth, (low + high).mean(axis=1) / 2, ninetieth, high.max(axis=1)])
