"""Units, as a column's title or the user names them, and how each becomes wattbid's own."""

import re
from dataclasses import dataclass
from typing import Literal

from ..errors import did_you_mean

Kind = Literal["price", "power", "temperature", "irradiance"]

OWN_UNITS: dict[Kind, str] = {
    "price": "currency/kWh",
    "power": "kW",
    "temperature": "°C",
    "irradiance": "W/m²",
}


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float = 1
    zero: float = 0  # the reading that is 0 in wattbid's unit
    energy: bool = False  # in each interval, so that it is divided by the interval's hours
    total: bool = False  # a meter's running total of energy
    currency: str | None = None


_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_LISTED: dict[Kind, list[Unit]] = {
    "price": [Unit(name) for name in ("EUR/MWh", "EUR/kWh", "ct/kWh", "p/kWh", "USD/MWh")],  # as examples
    "power": [
        Unit(prefix + name, size / 1000, energy="h" in name, total="total" in name)
        for name in ("W", "Wh", "Wh total")
        for prefix, size in _PREFIXES.items()
    ],
    "temperature": [Unit("°C"), Unit("°F", 1 / 1.8, 32), Unit("K", 1, 273.15)],
    "irradiance": [
        Unit("W/m²"),
        Unit("kW/m²", 1000),
        Unit("Wh/m²", energy=True),
        Unit("kWh/m²", 1000, energy=True),
        Unit("J/m²", 1 / 3600, energy=True),
        Unit("kJ/m²", 1e3 / 3600, energy=True),
        Unit("MJ/m²", 1e6 / 3600, energy=True),
        Unit("J/cm²", 1e4 / 3600, energy=True),
    ],
}
_HUNDREDTHS = {
    r"p|pence|gbx": "GBP",
    r"c€|€c|€cts?|(euro?|€)-?(cents?|ct)": "EUR",
    r"rp|rappen": "CHF",
    r"¢|c|cts?|cents?|[øöo]re|gr|snt": None,
}
_WHOLE = {r"€|euros?": "EUR", r"£|pounds?": "GBP", r"zł": "PLN", r"[a-z]{0,2}[$¥]|dollars?|kr|kč": None}
_CODES = "eur usd gbp chf dkk nok sek pln czk huf ron bgn aud nzd cad jpy inr brl zar cny sgd"
PRICE_WORDS = r"pri[cjs]s?e?|preis|prix|precio|pre[çz]z?o|cena|hinta|tarif|rate|lmp|rrp"


def unit_in_title(title: str, kind: Kind) -> Unit | None:
    title = re.sub(r"(?i)(?<![a-z0-9])([kmg]) (?=w)", r"\1", title[:200])  # k W
    if kind == "price":
        return _price_unit(title)
    text = re.sub(r"(?<=[a-z]{2})(?=[kMG]W)|(?<=[a-z]{2})(?=Wh?$)", " ", title).lower()
    if kind == "temperature":
        names = {"°F": "f|fahrenheit", "°C": "c|celsius", "K": "k|kelvin"}
        text = text.replace("℃", "°c").replace("℉", "°f")
        for name, letters in names.items():  # what stands before the letter may be ° in another code page
            if re.search(rf"(?:^|[^a-z0-9]|deg|grad)(?:{letters})(?![a-z0-9])", text):
                return _named(name, kind)
        return None
    area = r"\s*(?:/|_|per|_per_|\.|\s)\s*(c?m)(?:\^?-?2|[^\x00-\x7f]+|\?)"
    if kind == "irradiance":
        m = re.search(rf"(?<![a-z])([km]?(?:wh?|j))(?:{area}|m2)", text)
        return m and _named(f"{m[1]}/{m[2] or 'm'}2", kind)
    m = re.search(rf"(?<![a-z])(kilo|mega|[kmg]?)w(?:atts?)?[- ]?(h|hours?)?(?![a-z]|{area})", text)
    if m is None or _price_unit(title) or re.search(r"mW(?![a-z]*H)", title):  # milliwatts are not MW
        return None
    return _named(f"{m[1][:1]}w{'h' if m[2] else ''}", kind)


def named_unit(name: str, kind: Kind) -> Unit:
    """The unit that a user typed. Raises ValueError, with a hint."""
    unit = None if kind == "price" else _named(name, kind)
    if unit := unit or unit_in_title(name, kind):
        return unit
    known = [unit.name for unit in _LISTED[kind]]
    raise ValueError(f"{name[:40]!r} is not a unit of {kind}; {did_you_mean(name, known)}")


def examples(kind: Kind) -> str:
    *some, last = {"power": ["W", "kW", "MW", "kWh"]}.get(kind) or [unit.name for unit in _LISTED[kind][:3]]
    return f"{', '.join(some)} or {last}"


def _named(name: str, kind: Kind) -> Unit | None:
    def bare(text: str) -> str:
        return re.sub(r"[°^\s_-]", "", text.lower()).replace("²", "2")

    return next((unit for unit in _LISTED[kind] if bare(unit.name) == bare(name) and "mW" not in name), None)


def _price_unit(title: str) -> Unit | None:
    m = re.search(
        r"([^\s_(\[/]*?)[.)\]]?(\s*/\s*|[_ ](?:per|pro)[_ ]|[_ ])?[(\[]?([km])wh", title, re.IGNORECASE
    )
    if m is None:
        return None
    money, per = m[1].lower(), bool((m[2] or "").strip("_ "))
    energy, factor = ("MWh", 1e-3) if m[3].lower() == "m" else ("kWh", 1)
    for pattern, currency in _HUNDREDTHS.items():
        if re.fullmatch(pattern, "p" if m[1] == "GBp" else money):
            return Unit(f"{m[1]}/{energy}", factor * 0.01, currency=currency)
    for pattern, currency in _WHOLE.items():
        if re.fullmatch(pattern, money):
            return Unit(f"{m[1]}/{energy}", factor, currency=currency)
    priced = re.search(PRICE_WORDS, title, re.IGNORECASE)
    if money in _CODES.split() or (re.fullmatch("[a-z]{3}", money) and (per or priced)):
        return Unit(f"{money.upper()}/{energy}", factor, currency=money.upper())
    if re.fullmatch(f"{PRICE_WORDS}|currency", money) or (not money and (per or priced)):
        return Unit(f"currency/{energy}", factor)
    return None
