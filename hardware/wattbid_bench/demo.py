"""The demo: a street of heat pumps and appliances, a real broker and a real aggregator, on a fast clock."""

import asyncio
import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_aggregator.aggregator import running
from wattbid_aggregator.feeds.options import ReadOptions
from wattbid_aggregator.feeds.readers import log_notes, read_prices, require_cover
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.kinds import METER
from wattbid_aggregator.settings import SiteSettings
from wattbid_aggregator.site import DATABASE_FILE, Site
from wattbid_aggregator.store.database import open_database
from wattbid_aggregator.store.devices import Devices, new_password

from .fleet import Fleet
from .live import FastClock, LiveRun, feeder_client
from .outcome import Outcome
from .plant.days import MILD_DAY, Days
from .plant.houses import random_house
from .showcase import Showcase, enrol_extras, sign_in
from .street import FEEDER, PERIOD_S, SITE, Street, days_between, member_of, random_appliance, wall_time
from .world import run_uncoordinated

CAP_SHARE = 0.8  # of the uncoordinated peak

_MARGIN_SIGMAS = 4  # on a small street, a few ovens at once are several per cent of the cap
_DEFAULT_DAY = date(2026, 3, 10)
_DEFAULT_ZONE = ZoneInfo("Europe/Berlin")
_SURCHARGE = 0.1  # per kWh above the cap, which gives the day-ahead plan something to avoid


@dataclass(frozen=True)
class Demo:
    street: Street  # a whole number of days
    end: int  # where the demo stops
    label: str
    currency: str

    @property
    def periods(self) -> int:
        return (self.end - self.street.start) // PERIOD_S


def make_demo(
    homes: int,
    hours: float,
    seed: int,
    prices_file: Path | None,
    day: date | None,
    zone: ZoneInfo | None,
    options: ReadOptions | None = None,
) -> Demo:
    """`hours` are the wall clock's, so 24 of them are a whole day even when the clocks change."""
    options = replace(options or ReadOptions(), bare_price=True)
    prices = read_prices(prices_file, zone, options) if prices_file else None
    zone = zone or (prices and prices.zone) or _DEFAULT_ZONE
    day = day or (prices.first_day(zone) if prices else _DEFAULT_DAY)
    start = wall_time(day, 0, zone)
    end = start + max((wall_time(day, hours, zone) - start) // PERIOD_S, 1) * PERIOD_S
    whole_days = wall_time(day, 24 * math.ceil(hours / 24), zone)
    if prices and prices_file:
        require_cover(prices_file, prices.series, start, end, zone)
        log_notes(prices_file, prices.notes)
    rng = np.random.default_rng(seed)
    days = Days(start, whole_days, zone, rng)
    street = Street(
        start,
        whole_days,
        zone,
        seed,
        [random_house(rng, cooling=False) for _ in range(homes)],
        [random_appliance(rng, day, days_between(start, whole_days), zone) for _ in range(homes)],
        days.prices(),
        days.weather(MILD_DAY),
        days.household_kw(homes),
    )
    if prices and prices_file:
        label = f"prices from {prices_file.name}; generated weather and homes"
        return Demo(replace(street, prices=prices.series), end, label, prices.currency or "currency")
    return Demo(street, end, "a generated day: prices, weather and homes are made up", "EUR")


def run_demo(
    demo: Demo,
    watch: bool,
    on_ready: Callable[[str, str], None],
    on_period: Callable[[], None],
    on_done: Callable[[dict[str, Any]], None],
) -> None:
    """`on_done` gets the figures.

    With `watch`, it never returns, and `on_ready` gets the operator's and a member's address.
    """
    whole_days = run_uncoordinated(demo.street)
    cap_kw = math.floor(10 * CAP_SHARE * whole_days.peak_kw) / 10
    street = replace(demo.street, end=demo.end)
    uncoordinated = whole_days if street.end == demo.street.end else run_uncoordinated(street)
    clock = FastClock(street.start - street.lead_in_s)
    with tempfile.TemporaryDirectory(prefix="wattbid-demo-") as folder:
        site = _site(Path(folder), demo, cap_kw, watch)
        devices = _enrol(site, street)
        extras = enrol_extras(site, street) if watch else {}
        with running(site, Inputs(site, street.feeds()), clock, street.seed) as aggregator:
            where = {"host": aggregator.login.host, "port": aggregator.login.port}
            feeder, *logins = [values | {"broker": values["broker"] | where} for values in devices]
            fleet = Fleet(street, logins)
            run = LiveRun(fleet, clock, aggregator.service, feeder_client(**feeder["broker"]))
            showcase = Showcase(run, aggregator, extras) if watch else None

            def period_ended() -> None:
                on_period()
                if showcase and fleet.now == showcase.hurried_until:
                    on_ready(*sign_in(site, street, aggregator.page_url))
                if fleet.now == street.end:
                    on_done(_figures(demo, cap_kw, run, fleet.outcome(), uncoordinated))

            asyncio.run(run.run(period_ended, showcase))


def _site(folder: Path, demo: Demo, cap_kw: float, planning: bool) -> Site:
    settings: dict[str, Any] = {
        "format": 1,
        "site": {
            "id": SITE,
            "name": f"Demo, {demo.label}",
            "zone": demo.street.zone.key,
            "currency": demo.currency,
        },
        "market": {"cap_kw": cap_kw, "margin_sigmas": _MARGIN_SIGMAS},
        "prices": {"fixed": 0},  # the street's feeds take its place
        "broker": {"port": 0},
        "web": {"port": 0},
    }
    if planning:
        settings["prices"] |= {"threshold_kw": cap_kw, "surcharge": _SURCHARGE}
        settings["plan"] = {"mechanism": "cooperative"}
    return Site(folder, SiteSettings.model_validate(settings), open_database(folder / DATABASE_FILE))


def _enrol(site: Site, street: Street) -> list[dict[str, Any]]:
    """The settings of the feeder's meter, then of the fleet."""
    homes, fleet = len(street.houses), street.device_settings()
    names = ["Heat pump"] * homes + [appliance.name.capitalize() for appliance in street.appliances]
    feeder: dict[str, Any] = {
        "id": FEEDER,
        "name": "Feeder",
        "kind": METER,
        "rated_w": 20_000 * len(fleet),
        "member": "",
    }
    devices = [
        feeder,
        *(own | {"name": names[n], "member": member_of(n % homes)} for n, own in enumerate(fleet)),
    ]
    for values in devices:
        values["broker"] = {"password": (password := new_password())}
        device_id, name, kind, rated_w, member = (
            values[k] for k in ("id", "name", "kind", "rated_w", "member")
        )
        Devices(site.database).add(device_id, name, kind, rated_w, password, street.start, member)
    return devices


def _figures(demo: Demo, cap_kw: float, run: LiveRun, market: Outcome, alone: Outcome) -> dict[str, Any]:
    street, names = run.fleet.street, {settings.id for settings in run.fleet.settings}
    return {
        "day": demo.label,
        "currency": demo.currency,
        "periods": len(run.cleared),
        "devices": len(run.fleet.devices),
        "bids": sum(len(cleared.bids.keys() & names) for cleared in run.cleared),
        "missed_deadlines": market.missed_deadlines,
        "short_cycles": market.short_cycles,
        "comfort_violations": market.comfort_violations(street, alone),
        "cap_kw": cap_kw,
        "peak_kw": round(market.peak_kw, 2),
        "uncoordinated_peak_kw": round(alone.peak_kw, 2),
        "cost": round(market.cost(street), 2),
        "uncoordinated_cost": round(alone.cost(street), 2),
        "energy_kwh": round(market.energy_kwh, 1),
        "uncoordinated_energy_kwh": round(alone.energy_kwh, 1),
    }
