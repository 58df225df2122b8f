"""Nord Pool's data portal: its JSON reply, and its table with titles such as `NO1 Price (EUR)`."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Column, Layout
from ..source import Source
from ..table import Table
from .plain import describe

_PRICE = re.compile(r"(.+) price \(([a-z]{3})\)", re.IGNORECASE)


def recognise(source: Source) -> Layout | None:
    entries = source.json.get("multiareaentries", source.json.get("multiindexentries"))
    if entries is None:
        return _table(source.table)
    parts = {key.lower(): values for key, values in source.columns_of(entries).items()}
    if not {"deliverystart", "deliveryend", "entryperarea"} <= parts.keys():
        raise source.error("this reply of Nord Pool holds no prices; are they published yet?")
    areas = source.columns_of(parts["entryperarea"])
    table = Table.of(
        source.path, source.options, {"start": parts["deliverystart"], "end": parts["deliveryend"]} | areas
    )
    unit = f"{source.json.get('currency') or 'currency'}/MWh"
    values = [Column(i, area, "price", unit) for i, area in enumerate(table.header[2:], 2)]
    return Layout("Nord Pool", table, 0, values, 1, home=ZoneInfo("Europe/Oslo"))


def _table(table: Table) -> Layout | None:
    prices = [(i, m) for i, title in enumerate(table.header) if (m := _PRICE.fullmatch(title))]
    if not prices or table.search("delivery_start") is None:
        return None
    values = [Column(i, m[1], "price", f"{m[2]}/MWh", aliases=(m[0],)) for i, m in prices]
    return replace(describe(table, "Nord Pool"), values=values, dates="dmy")
