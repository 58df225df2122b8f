"""An appliance's power trace: a tracebase file, or a table with a time column and a power column."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from .choice import choose
from .formats.plain import describe
from .options import ReadOptions
from .series import Floats
from .source import Source
from .stamps import Stamps
from .table import Table
from .units import Unit, named_unit, unit_in_title

_TRACEBASE_HEADER = ["time", "power (W)", "8 s mean"]
_TRACEBASE_STAMP = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d")
_OTHER_UNIT = re.compile(r"(?<![a-z])(mw|k?var?|energy)(?![a-z])", re.IGNORECASE)
_PLAUSIBLE_W = (-50, 1_000_000)  # a meter at rest can read a little below zero
_MOST_KW = 25  # that one appliance draws


@dataclass(frozen=True)
class Trace:
    samples: list[tuple[int, float]]  # UTC seconds, rising, and the watts from then on
    unit: str  # of the file
    notes: tuple[str, ...]  # what was assumed


def read_trace(path: Path, zone: ZoneInfo | None = None, options: ReadOptions | None = None) -> Trace:
    """Stamps without an offset are UTC unless there is a `zone`. Of two rows at one time, the later holds."""
    layout = describe(_as_tracebase(Source(path, options).table))
    units = [unit_in_title(column.unit or column.name, "power") for column in layout.values]
    named = [column for column in layout.values if re.search("power|leistung", column.name.lower())]
    if named and not layout.table.options.column and all(not unit or unit.energy for unit in units):
        layout = replace(layout, values=named)  # rather than the energy that a plug logs beside it
    table, column, _ = choose(layout, "power")
    values = table.values(column.index, column.name)
    unit = _unit(table, column.unit or column.name, values)
    stamps = Stamps.read(table, table.columns[layout.time])
    times = stamps.utc(layout.clock(zone) or ZoneInfo("UTC"), values, repeats=True)
    if stamps.local.any() and not (layout.zone or zone):
        table.note("Times without an offset were read as UTC; --zone names another time zone.")
    watts_per = round(unit.factor * 1000)
    for row in np.flatnonzero(
        (values < _PLAUSIBLE_W[0] / watts_per) | (values > _PLAUSIBLE_W[1] / watts_per)
    ):
        cell = table.columns[column.index][row]
        raise table.error(row, f"{cell[:40]} {unit.name} is not plausible for an appliance")
    known = ~np.isnan(values + times)
    watts = (values[known] * watts_per).clip(0)
    samples = dict(zip(times[known].astype(int).tolist(), watts.tolist(), strict=True))
    return Trace(sorted(samples.items()), unit.name, tuple(table.notes))


def _as_tracebase(table: Table) -> Table:
    """It has no header, and puts the day first."""
    if table.header[:3] != ["column 1", "column 2", "column 3"] or any(map(any, table.columns[3:])):
        return table
    own = _TRACEBASE_STAMP.fullmatch(table.columns[0][0])
    options = replace(table.options, dates=table.options.dates or ("dmy" if own else None))
    return replace(table, header=_TRACEBASE_HEADER, columns=table.columns[:3], options=options)


def _unit(table: Table, title: str, values: Floats) -> Unit:
    unit = table.given_unit("power") or unit_in_title(title, "power")
    if unit and unit.name in ("W", "kW"):
        return unit
    if unit or _OTHER_UNIT.search(title):
        raise table.error(None, f"column {title!r} must hold power in W or kW")
    if 0 < (peak := np.nanmax(values)) <= _MOST_KW:
        raise table.error(None, f"column {title!r} names no unit and peaks at {peak:g}; give --unit W or kW")
    return named_unit("W", "power")
