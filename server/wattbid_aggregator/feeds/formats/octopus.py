"""Octopus Energy's unit rates in pence: the API's reply, and tables of Agile rates in British time."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Column, Layout
from ..source import Source
from .plain import describe

_LONDON = ZoneInfo("Europe/London")


def recognise(source: Source) -> Layout | None:
    table = source.table
    if table.search("value_(inc|exc)_vat$") is not None and table.find("valid_from") is not None:
        layout = describe(table, "Octopus Energy")
        if source.json.get("next"):
            table.note("This is one page of a longer reply; page_size in the address gets more.")
        values = [  # members pay the tax
            Column(c.index, c.name, "price", "p/kWh", usual="inc" in c.name.lower())
            for c in layout.values
            if c.name.lower().endswith("vat")
        ]
        return replace(layout, values=values, home=_LONDON)
    if table.search("agile_") is not None and table.find("period from") is not None:
        layout = describe(table, "Octopus Agile table")
        values = [replace(column, usual="import" in column.name.lower()) for column in layout.values]
        return replace(layout, values=values, zone=_LONDON, dates="dmy")
    return None
