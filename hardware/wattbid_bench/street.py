"""A street to simulate: its houses, appliances and days, and the settings that its members would choose."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_aggregator.feeds.series import DAY_S, Floats, Series
from wattbid_aggregator.feeds.weather import Weather
from wattbid_aggregator.market.rules import Feeds

from .plant.appliances import PROGRAMMES, Appliance, random_programme
from .plant.houses import House, Sensor

PERIOD_S = 300
SITE = "demo"
FEEDER = "feeder"

_HELD_AFTER_S = 40  # how much of a programme runs before a plug has noticed it and opened its relay
_HOUSE_SETTINGS = ("loss_w_k", "air_j_k", "mass_j_k", "coupling_w_k", "solar_m2", "gains_w", "hvac_w")
_COMFORT_SETTINGS = ("set_c", "min_c", "max_c", "deadband_c", "price_band")

# Share of the appliances, mean and spread of the hour of loading, and the hours by which they may be wanted.
_HABITS = (
    (0.3, 7.5, 0.7, (15, 16, 17, 18)),
    (0.25, 11.5, 1.2, (18, 19, 20, 22)),
    (0.45, 18.0, 0.7, (23, 24)),
)


@dataclass(frozen=True)
class Street:
    start: int
    end: int
    zone: ZoneInfo
    seed: int
    houses: list[House]
    appliances: list[Appliance]
    prices: Series
    weather: Weather
    household_kw: Series  # the true load that does not bid
    generation_kw: Series = field(default_factory=lambda: Series.constant(0))
    sensor: Sensor = field(default_factory=Sensor)
    step_s: int = 10  # of the plant and of the devices' control
    lead_in_s: int = 3 * 3600  # devices boot this long before the market opens, and nothing is counted
    share_jobs: bool = True
    learning: bool = False  # whether devices must learn their house or appliance, or are told it

    @property
    def periods(self) -> int:
        return (self.end - self.start) // PERIOD_S

    def per_period(self, series: Series) -> Floats:
        return series.over(self.start, PERIOD_S, self.periods)

    def feeds(self) -> Feeds:
        """What an operator could know: prices, weather, and a rough mean of the load that does not bid."""
        rough_kw = float(f"{self.household_kw.values.mean():.1g}")
        return Feeds(self.prices, Series.constant(rough_kw), self.generation_kw, self.weather)

    def device_settings(self) -> list[dict[str, Any]]:
        """Settings files for the thermostats, then the plugs."""
        learn = self.learning
        thermostats = [_thermostat(h, learn) | {"id": f"home-{n + 1:04}"} for n, h in enumerate(self.houses)]
        plugs = [
            _plug(a, learn, self.share_jobs) | {"id": f"{a.name}-{n + 1:04}"}
            for n, a in enumerate(self.appliances)
        ]
        common = {"format": 1, "site": SITE, "broker": {"host": "127.0.0.1", "password": ""}}
        return [common | settings for settings in thermostats + plugs]


def member_of(home: int) -> str:
    """Of the house and the appliance with this index."""
    return f"flat-{home + 1}"


def wall_time(day: date, hours: float, zone: ZoneInfo) -> int:
    """When the wall clock reads `hours` past that day's midnight."""
    return int((datetime.combine(day, time(), zone) + timedelta(hours=hours)).timestamp())


def random_appliance(rng: np.random.Generator, first_day: date, days: int, zone: ZoneInfo) -> Appliance:
    """It runs once a day, and is always wanted on the day on which it is loaded."""
    name = str(rng.choice(sorted(PROGRAMMES)))
    _, mean_h, spread_h, wanted = _HABITS[rng.choice(len(_HABITS), p=[habit[0] for habit in _HABITS])]
    ready_h = int(rng.choice(wanted))
    errands = []
    for day in (first_day + timedelta(days=n) for n in range(days)):
        loaded_h = float(np.clip(rng.normal(mean_h, spread_h), 5, ready_h - 2.5))
        errands.append((wall_time(day, loaded_h, zone) // 60 * 60, wall_time(day, ready_h, zone)))
    return Appliance(name, random_programme(rng, name), tuple(errands), f"{ready_h % 24:02}:00")


def days_between(start: int, end: int) -> int:
    return -(-(end - start - 3600) // DAY_S) or 1


def _thermostat(house: House, learn: bool) -> dict[str, Any]:
    section = {name: getattr(house, name) for name in _COMFORT_SETTINGS}
    section |= {"mode": "cool" if house.cooling else "heat", "learn": learn}
    if not learn:
        section["house"] = {name: getattr(house, name) for name in _HOUSE_SETTINGS}
    return {"kind": "thermostat", "rated_w": house.rated_w, "thermostat": section}


def _plug(appliance: Appliance, learn: bool, share_jobs: bool) -> dict[str, Any]:
    section: dict[str, Any] = {"ready_by": appliance.ready_by, "learn": learn, "share_jobs": share_jobs}
    if not learn:
        seconds_w = np.repeat(appliance.minutes_w, 60)[_HELD_AFTER_S:]
        slots_w = np.pad(seconds_w, (0, -len(seconds_w) % PERIOD_S)).reshape(-1, PERIOD_S).mean(axis=1)
        section["cycle_w"] = [round(w) for w in slots_w]
    return {"kind": "plug", "rated_w": appliance.rated_w, "plug": section}
