"""Builds the street that a scenario describes, from its files where it names them and generated otherwise."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.readers import log_notes, read_power, read_prices, require_cover
from wattbid_aggregator.feeds.series import DAY_S, Series
from wattbid_aggregator.feeds.weather import Weather, read_weather

from ..baselines import FOR_APPLIANCES, FOR_THERMOSTATS
from ..plant.days import HOT_DAY, MILD_DAY, Days
from ..plant.houses import random_house
from ..street import Street, random_appliance, wall_time
from .settings import StreetDay

LEAD_IN_S = DAY_S // 2  # in which thermostats get to know their rooms
PLUG_HISTORY_DAYS = 3

_STEP_S = 20
_DEFAULT_DAY = {"cool": date(2026, 8, 16), "heat": date(2026, 3, 10)}
_CLIMATE = {"cool": HOT_DAY, "heat": MILD_DAY}


def build_street(settings: StreetDay, seed: int) -> tuple[Street, str, str]:
    """The street, a line about where its data comes from, and the currency."""
    if settings.houses + settings.devices == 0:
        raise InputError("houses and devices are both 0, so nothing would bid")
    absent = (FOR_THERMOSTATS if not settings.houses else ()) + (
        FOR_APPLIANCES if not settings.devices else ()
    )
    if settings.strategy in absent:
        raise InputError(
            f"strategy: {settings.strategy} is for a kind of device that this scenario has none of"
        )
    zone = ZoneInfo(settings.zone) if settings.zone else None
    prices = weather = None
    if file := settings.prices:
        prices = read_prices(file.path, file.zone_or(zone), file.options("prices"))
    zone = zone or (prices.zone if prices else None)
    day = settings.day or (
        prices.first_day(zone or ZoneInfo("UTC")) if prices else _DEFAULT_DAY[settings.mode]
    )
    if file := settings.weather:
        weather = read_weather(file.path, file.zone_or(zone), day.year, file.options("weather"))
    files = {"load": settings.load, "generation": settings.generation}
    power = {key: read_power(f.path, f.zone_or(zone), f.options(key)) for key, f in files.items() if f}
    zone = zone or _station_zone(weather)
    if weather and weather.utc_offset_h is None and not (settings.day or prices):
        day = datetime.fromtimestamp(weather.outdoor_c.start + DAY_S - 1, zone).date()
    start, end = wall_time(day, 0, zone), wall_time(day, 24, zone)
    given = power | {"prices": prices and prices.series, "weather": weather and weather.outdoor_c}
    for key, series in given.items():
        if series:
            require_cover(getattr(settings, key).path, series, start, end, zone)
    for key, read in (given | {"weather": weather}).items():
        if read:
            log_notes(getattr(settings, key).path, read.notes)

    # Each part has its own random numbers, so that changing one leaves the others as they were.
    def days(part: int) -> Days:
        return Days(start, end, zone, np.random.default_rng([seed, 10 + part]))

    house_rng, appliance_rng = (np.random.default_rng([seed, part]) for part in (20, 21))
    cooling, learning = settings.mode == "cool", settings.models == "learned"
    first_wash = day - timedelta(days=PLUG_HISTORY_DAYS)
    wholesale = prices.series if prices else days(0).prices(summer=cooling)
    street = Street(
        start,
        end,
        zone,
        seed,
        [random_house(house_rng, cooling) for _ in range(settings.houses)],
        [
            random_appliance(appliance_rng, first_wash, PLUG_HISTORY_DAYS + 1, zone)
            for _ in range(settings.devices)
        ],
        Series(wholesale.edges, wholesale.values + settings.adder),
        weather or days(1).weather(_CLIMATE[settings.mode]),
        power.get("load") or days(2).household_kw(settings.houses or settings.devices),
        power.get("generation") or Series.constant(0),
        step_s=_STEP_S,
        lead_in_s=LEAD_IN_S,
        learning=learning,
        share_jobs=settings.share_jobs,
    )
    sources = [f"{key} from {getattr(settings, key).path.name}" for key, series in given.items() if series]
    about = f"{settings.houses} simulated houses and {settings.devices} appliances on {day}; "
    about += (
        ", ".join(sources) + "; all else is generated"
        if sources
        else "prices, weather and load are generated"
    )
    return street, about, (prices.currency or "currency") if prices else "EUR"


def _station_zone(weather: Weather | None) -> ZoneInfo:
    if weather is None or weather.utc_offset_h is None:
        return ZoneInfo("UTC")
    return ZoneInfo(f"Etc/GMT{-round(weather.utc_offset_h):+}")  # these names have the opposite sign
