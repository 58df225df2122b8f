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
    r"¢|c|cts?|cents?|[øöo]re|gr|snt|fen|sen": None,
}
_WHOLE = {r"€|euros?": "EUR", r"£|pounds?": "GBP", r"zł": "PLN", r"[a-z]{0,2}[$¥]|dollars?|kr|kč": None}
_CODES = "eur usd gbp chf dkk nok sek pln czk huf ron bgn aud nzd cad jpy inr brl zar cny sgd"
_CENTS = re.compile(
    r"(?<![a-z\d])(?<!\d )((?-i:[Cc]ts?)|cents?|centimes?|pence|[øö]re|c(?= €))(?![a-z])", re.I
)
_PER_AREA = r"\s*(?:/|_|per|_per_|\.|\s)\s*(c?m)(?:\^?[-\u2212]?2|[^\x00-\x7f]+|\?)"
_SUFFIX = r"(?:el?|th|p|[ad]c|avg)"  # as in kWel
BARE_ENERGY = re.compile(r"(?:[a-z]{3}[ _]?)?[(\[]?([km]wh)[)\]]?", re.I)  # as a price's title, "per" that
PRICE_WORDS = r"pri[cjs]s?e?|preis|prix|precio|pre[çz]z?o|cena|hinta|tarif|rate|lmp|rrp"


def unit_in_title(title: str, kind: Kind) -> Unit | None:
    title = re.sub(r"(?i)(?<![a-z0-9])([kmg]) (?=w)", r"\1", title[:200])  # k W
    if kind == "price":
        return _price_unit(title)
    if kind == "temperature":
        return _temperature_unit(title.lower().replace("℃", "°c").replace("℉", "°f"))
    text = re.sub(r"(?<=[a-zA-Z])((?i:kwh?)$|[kMG]W|(?<=[a-jl-z])Wh?$)", r" \1", title).lower()  # loadMW
    if kind == "irradiance":
        m = re.search(rf"(?<![a-z])([km]?(?:wh?|j))(?:{_PER_AREA}|m2)", text)
        return m and _named(f"{m[1]}/{m[2] or 'm'}2", kind)
    text = re.sub(r"wh ?/ ?h\b", "w", text)
    pattern = rf"(?<![a-z])(kilo|mega|[kmg]?)w(?:atts?)?[- ]?(h|hours?)?((?<=[kmg]w){_SUFFIX})?"
    found = re.finditer(rf"{pattern}(?![a-z]|{_PER_AREA})", text)
    # In "5 kW inverter (W)" and "PV kWp (W)", the first is a rating.
    m = min(found, key=lambda m: (m[3] == "p", text[: m.start()].rstrip()[-1:].isdigit()), default=None)
    if m is None or _price_unit(title) or "mW" in title:  # milliwatts are not MW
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


def _temperature_unit(title: str) -> Unit | None:
    """A lone C or K counts only in brackets or at the end. Another code page may have changed the °."""
    marked = r"(?:[^\x00-\x7f]|deg(?:rees?)?[ _.]?|grad[ _]?)([fck])(?![a-z])|[(\[]([fck])[)\]]"
    m = re.search(rf"{marked}|(f)ahrenheit|(c)elsius|(k)elvin", title) or re.search(
        r"(?:^|[ _(\[])([fck])$|[ _(\[](f)\b", title
    )
    return m and _named("".join(m.groups("")), "temperature")


def _price_unit(title: str) -> Unit | None:
    m = re.search(
        r"([^\s_(\[/]*?)[.)\]]?(\s*/\s*|[_ ](?:per|pro)[_ ]|[_ ])?[(\[]?([km])wh", title, re.IGNORECASE
    )
    if m is None or m[1].isdigit():  # as in "per 100 kWh"
        return None
    money, per = m[1].lower(), bool((m[2] or "").strip("_ "))
    energy, factor = ("MWh", 1e-3) if m[3].lower() == "m" else ("kWh", 1)
    for pattern, currency in _HUNDREDTHS.items():
        if re.fullmatch(pattern, "p" if m[1] == "GBp" else money):
            return Unit(f"{m[1]}/{energy}", factor * 0.01, currency=currency)
    priced = re.search(PRICE_WORDS, title, re.IGNORECASE)
    whole = [currency for pattern, currency in _WHOLE.items() if re.fullmatch(pattern, money)]
    if money in _CODES.split() or (re.fullmatch("[A-Z]{3}", m[1]) and per and money != "vat"):
        whole = [money.upper()]
    unnamed = re.fullmatch(f"{PRICE_WORDS}|currency", money) or (len(money) in (0, 3) and (per or priced))
    if not (whole or unnamed):
        return None
    currency = whole[0] if whole else None
    name = currency or (m[1] if whole else "currency")
    if _CENTS.search(title):  # as in "cents (EUR/kWh)"
        name, factor = "ct", factor * 0.01
    return Unit(f"{name}/{energy}", factor, currency=currency)
