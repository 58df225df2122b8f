"""aWATTar's market data: Unix milliseconds, and a unit in every entry."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Layout
from ..source import Source
from .plain import describe


def recognise(source: Source) -> Layout | None:
    table = source.table
    price = table.find("marketprice")
    if price is None or table.find("start_timestamp") is None:
        return None
    layout = describe(table, "aWATTar")
    values = [replace(c, kind="price", unit=c.unit or "EUR/MWh") for c in layout.values if c.index == price]
    return replace(layout, values=values, home=ZoneInfo("Europe/Vienna"))
