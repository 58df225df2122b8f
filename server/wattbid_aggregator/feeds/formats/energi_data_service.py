"""Energinet's Elspotprices and DayAheadPrices, as CSV or JSON: areas in rows, currencies in columns."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Column, Key, Layout
from ..source import Source
from .plain import describe

_PRICE = re.compile(r"(?:spot|day_?ahead)[_ ]?price[_ ]?([a-z]{3})", re.IGNORECASE)
_DENMARK = ZoneInfo("Europe/Copenhagen")


def recognise(source: Source) -> Layout | None:
    table = source.table
    utc, local = table.search("(hour|time)_?utc$"), table.search("(hour|time)_?dk$")
    prices = {i: m[1].upper() for i, title in enumerate(table.header) if (m := _PRICE.fullmatch(title))}
    time = local if utc is None else utc
    if time is None or not prices:
        return None
    area = table.search("price_?area$")
    return replace(
        describe(table, "Energi Data Service"),
        time=time,
        zone=_DENMARK if utc is None else ZoneInfo("UTC"),
        home=_DENMARK,
        values=[  # the auction clears in euros
            Column(i, table.header[i], "price", f"{code}/MWh", usual=code == "EUR", aliases=(code,))
            for i, code in prices.items()
        ],
        keys=[] if area is None else [Key(area)],
    )
