"""Reads OpenADR 2.0b events. An event is followed whole or refused whole."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from ..settings import SiteSettings
from .reading import differs
from .signals import ADDED, CAP, FACTOR, PRICE, Signal

_SCALES = {"none": 1, "m": 1e-3, "c": 1e-2, "d": 0.1, "k": 1e3, "M": 1e6, "G": 1e9}
_PRICE_KINDS = {"price": PRICE, "priceRelative": ADDED, "priceMultiplier": FACTOR}
_LIMITS = {CAP: (0, 1e6), PRICE: (-1000, 1000), ADDED: (-1000, 1000), FACTOR: (0, 1000)}
_FIRST_TIME, _LAST_TIME = 10**9, 10**10
_DURATION = re.compile(r"\+?P?(?:0+Y)?(?:0+M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")
_UNITS_S = (7 * 86400, 86400, 3600, 60, 1)


@dataclass(frozen=True)
class Event:
    id: str
    modification: int
    wants_answer: bool
    signals: list[Signal]  # none if it is cancelled, a test, or refused
    refusal: str | None


def text_of(element: Any, path: str) -> str:
    """Of a descendant, whatever its namespaces; empty if there is none."""
    return str(element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()


def read_event(element: Any, settings: SiteSettings, ven_id: str) -> Event:
    """`element` is an oadrEvent that has passed the schema."""
    event = element.find("{*}eiEvent")
    name, status = (text_of(event, f"eventDescriptor/{key}") for key in ("eventID", "eventStatus"))
    signals, refusal = [], None
    try:
        if status != "cancelled":
            targets = [(target.text or "").strip() for target in event.iterfind("{*}eiTarget/{*}venID")]
            if targets and ven_id not in targets:
                raise ValueError("it is for another VEN")
            signals = list(_signals(event, name, settings))
    except (ValueError, OverflowError) as error:
        refusal = str(error).splitlines()[0][:200]
    return Event(
        name,
        int(text_of(event, "eventDescriptor/modificationNumber")),
        text_of(element, "oadrResponseRequired") == "always",
        signals if text_of(event, "eventDescriptor/testEvent") in ("", "false") else [],
        refusal,
    )


def _signals(event: Any, name: str, settings: SiteSettings) -> Iterator[Signal]:
    priority = min(int(text_of(event, "eventDescriptor/priority") or 0), 10**9)
    begins = _time(text_of(event, "eiActivePeriod/properties/dtstart/date-time"))
    lasts_s = duration_s(text_of(event, "eiActivePeriod/properties/duration/duration"))
    elements = event.findall("{*}eiEventSignals/{*}eiEventSignal")
    if settings.openadr.levels_kw is None:  # a level often goes with the figure that it stands for
        elements = [e for e in elements if text_of(e, "signalName").upper() != "SIMPLE"] or elements
    for element in elements:
        at = begins
        intervals = element.findall("{*}intervals/{*}interval")
        for interval in intervals:
            given = text_of(interval, "dtstart/date-time")
            start = _time(given) if given else at
            at = start + (duration_s(text_of(interval, "duration/duration")) or lasts_s)
            end: int | None = at
            if lasts_s:
                end = min(at, begins + lasts_s)
            elif interval is intervals[-1]:  # an event of no duration lasts until it is cancelled
                end = None
            kind, value = _meaning(
                element, float(text_of(interval, "signalPayload/payloadFloat/value")), settings
            )
            if value is None or (end is not None and end <= start):
                continue
            if not _LIMITS[kind][0] <= value <= _LIMITS[kind][1]:
                raise ValueError(f"{value:g} is out of range for {text_of(element, 'signalName')}")
            yield Signal(name, priority, kind, start, end, value)


def _meaning(signal: Any, payload: float, settings: SiteSettings) -> tuple[str, float | None]:
    """A signal's kind, and its payload in the site's units; None if it asks nothing."""
    name, form = text_of(signal, "signalName").upper(), text_of(signal, "signalType")
    if (name, form) == ("SIMPLE", "level"):
        if (levels_kw := settings.openadr.levels_kw) is None:
            raise ValueError("a SIMPLE level needs openadr.levels_kw")
        if payload not in (0, 1, 2, 3):
            raise ValueError(f"{payload:g} is not a SIMPLE level")
        return CAP, levels_kw[int(payload) - 1] if payload else None
    if (name, form) == ("LOAD_DISPATCH", "setpoint"):
        return CAP, payload * _scale(signal, "powerReal", "W") / 1000
    if (name, form) == ("LOAD_CONTROL", "x-loadControlCapacity"):
        if settings.market.cap_kw is None:
            raise ValueError("a share of the capacity needs market.cap_kw")
        return CAP, payload * settings.market.cap_kw
    if name in ("ELECTRICITY_PRICE", "ENERGY_PRICE") and form in _PRICE_KINDS:
        if (kind := _PRICE_KINDS[form]) == FACTOR:
            return kind, payload
        if differs(currency := text_of(signal, "currencyPerKWh/itemUnits"), settings.site.currency):
            raise ValueError(f"its prices are in {currency}, but site.currency is {settings.site.currency}")
        return kind, payload * _scale(signal, "currencyPerKWh", currency)
    raise ValueError(f"the signal {name} of type {form} is not supported")


def _scale(signal: Any, item: str, unit: str) -> float:
    code = text_of(signal, f"{item}/siScaleCode")
    if text_of(signal, f"{item}/itemUnits") != unit or code not in _SCALES:
        raise ValueError(f"the signal {text_of(signal, 'signalName')} needs its unit as {item}")
    return _SCALES[code]


def _time(text: str) -> int:
    time = datetime.fromisoformat(text)
    seconds = int(time.replace(tzinfo=time.tzinfo or UTC).timestamp())
    if not _FIRST_TIME < seconds < _LAST_TIME:
        raise ValueError(f"{text} is not a plausible time")
    return seconds


def duration_s(text: str) -> int:
    """Years and months have no fixed length, so they are refused."""
    if found := _DURATION.fullmatch(text):
        seconds = sum(int(count or 0) * unit for count, unit in zip(found.groups(), _UNITS_S, strict=True))
        if seconds < _FIRST_TIME:
            return seconds
    raise ValueError(f"{text!r} is not a usable duration")
