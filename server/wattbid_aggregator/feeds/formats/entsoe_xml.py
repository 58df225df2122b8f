"""ENTSO-E's XML documents: prices (A44), and load or generation.

A point's position counts steps from its period's start. Curve type A03 leaves out a point that
repeats the one before it; in any other, a missing point is a gap.
"""

import io
import re
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse
from zoneinfo import ZoneInfo

from ..layout import Column, Key, Layout
from ..options import MAX_TAGS
from ..source import Source
from ..table import Table, check_size

_TITLES = ("start", "end", "value", "area", "auction", "sequence", "resolution", "source", "unit")
_AUCTIONS = {"A01": "day-ahead", "A07": "intraday"}
_AREAS = {"10Y1001A1001A82H": "DE-LU", "10Y1001A1001A63L": "DE-AT-LU", "10YDK-1--------W": "DK1"}
_AREAS |= {"10YDK-2--------M": "DK2"}


def recognise(source: Source) -> Layout | None:
    if not source.is_xml:
        return None
    # Entities can only be declared there, and no market document has one.
    if "<!DOCTYPE" in source.text:
        raise source.error("XML with a DOCTYPE or entities is not read")
    if source.text.count("<") > MAX_TAGS:
        raise source.error(f"more than the limit of {MAX_TAGS:,} tags")
    if not re.search("TimeSeries|Reason", source.text):
        raise source.error("this XML has no ENTSO-E time series")
    columns: dict[str, list[Any]] = {title: [] for title in _TITLES}
    reason = None
    try:
        for _, element in iterparse(io.StringIO(source.text.lstrip())):
            if element.tag.endswith(("TimeSeries", "Reason")):
                _add_series(source, element, columns)
                reason = _text(element, "text") or reason
                element.clear()
    except ParseError as error:
        raise source.error(f"not valid XML: {error}") from None
    if not columns["start"]:
        raise source.error(
            f"ENTSO-E sent no data; it says {reason[:200]!r}"
            if reason
            else "this XML has no ENTSO-E time series"
        )
    units = sorted(set(columns.pop("unit")))
    if len(units) > 1:
        raise source.error(f"its time series have different units: {', '.join(units)[:100]}")
    value = (
        Column(2, "price", "price", units[0]) if "/" in units[0] else Column(2, "power", "power", units[0])
    )
    keys = [Key(3), Key(4, usual="day-ahead"), Key(5, usual="Sequence 1"), Key(6, False), Key(7)]
    table = Table.of(source.path, source.options, columns)
    return Layout("ENTSO-E XML", table, 0, [value], 1, keys, home=ZoneInfo("Europe/Brussels"))


def _text(element: Element, path: str) -> str:
    return (element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()


def _add_series(source: Source, series: Element, columns: dict[str, list[Any]]) -> None:
    domains = ("in_Domain", "inBiddingZone_Domain", "outBiddingZone_Domain")
    code = next(filter(None, (_text(series, f"{name}.mRID") for name in domains)), "")
    country = re.fullmatch(r"10Y([A-Z]{2})-(?:(\d)-)?.*", code)
    auction = _text(series, "contract_MarketAgreement.type") or "A01"
    currency, power = _text(series, "currency_Unit.name"), _text(series, "quantity_Measure_Unit.name")
    made_from = _text(series, "MktPSRType/psrType")
    labels = {
        "area": _AREAS.get(code) or (country[1] + (country[2] or "") if country else code),
        "auction": _AUCTIONS.get(auction, auction),
        "sequence": "Sequence "
        + (_text(series, "classificationSequence_AttributeInstanceComponent.position") or "1"),
        "source": made_from + (" consumption" if made_from and _text(series, f"{domains[2]}.mRID") else ""),
        "unit": f"{currency}/{_text(series, 'price_Measure_Unit.name')}"
        if currency
        else power.replace("MAW", "MW"),
    }
    for period in series.iterfind("{*}Period"):
        start, step_s, count = _span(source, period)
        check_size(source.path, len(columns["start"]) + count, len(_TITLES) // 2)
        values = _values(source, period, count, _text(series, "curveType") == "A03")
        edges = [str(time) for time in range(start, start + (count + 1) * step_s, step_s)]
        columns["start"] += edges[:-1]
        columns["end"] += edges[1:]
        columns["value"] += values
        for title, label in (labels | {"resolution": _text(period, "resolution")}).items():
            columns[title] += [label] * count


def _span(source: Source, period: Element) -> tuple[int, int, int]:
    """The period's start, its step and how many steps it has."""
    texts, resolution = (
        [_text(period, f"timeInterval/{edge}") for edge in ("start", "end")],
        _text(period, "resolution"),
    )
    step = re.fullmatch(r"PT([1-9][0-9]{0,3})([MH])", resolution)
    if step is None:
        raise source.error(
            f"the period from {texts[0][:30]!r} has a resolution of {resolution[:20]!r}, not minutes"
        )
    try:
        start, end = (
            int(t.replace(tzinfo=t.tzinfo or UTC).timestamp()) for t in map(datetime.fromisoformat, texts)
        )
    except ValueError:
        start = end = 0
    if not 10**8 <= start < end:
        raise source.error(f"a period runs from {texts[0][:30]!r} to {texts[1][:30]!r}, which is no interval")
    step_s = int(step[1]) * (60 if step[2] == "M" else 3600)
    return start, step_s, (end - start) // step_s


def _values(source: Source, period: Element, count: int, fill: bool) -> list[str]:
    space = period.tag.removesuffix("Period")
    position, price, quantity = (space + name for name in ("position", "price.amount", "quantity"))
    values = [""] * count
    for point in period.findall(space + "Point"):
        texts = {child.tag: child.text for child in point}
        place = (texts.get(position) or "").strip()
        if not (place.isdecimal() and len(place) < 9 and 1 <= int(place) <= count) or values[int(place) - 1]:
            start = _text(period, "timeInterval/start")
            raise source.error(
                f"position {place[:20]!r} comes twice, or is not one of the {count} from {start}"
            )
        values[int(place) - 1] = (texts.get(price) or texts.get(quantity) or "").strip() or "-"
    for index in range(1, count) if fill else ():
        values[index] = values[index] or values[index - 1]
    return values
