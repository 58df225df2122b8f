"""AEMO's price and demand files. A stamp ends its interval, in market time: UTC+10 all year."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Column, Key, Layout
from ..source import Source
from ..units import Kind
from .plain import describe

_COLUMNS: tuple[tuple[str, Kind, str], ...] = (("RRP", "price", "AUD/MWh"), ("TOTALDEMAND", "power", "MW"))


def recognise(source: Source) -> Layout | None:
    table = source.table
    time = table.search("settlement_?date$")
    values = [
        Column(index, name, kind, unit, ends=True)
        for name, kind, unit in _COLUMNS
        if (index := table.find(name)) is not None
    ]
    if time is None or not values:
        return None
    region = table.search("region(id)?$")
    keys = [] if region is None else [Key(region)]
    layout = describe(table, "AEMO")
    return replace(layout, time=time, end=None, values=values, keys=keys, zone=ZoneInfo("Australia/Brisbane"))
