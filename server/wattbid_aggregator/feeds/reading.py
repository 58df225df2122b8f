"""The one reader of time series: any known format, to UTC intervals in wattbid's units."""

import re
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from .choice import choose
from .clock_columns import NUMBERED_HOURS
from .formats import recognise
from .layout import Column, Layout
from .options import ReadOptions
from .series import Floats, Ints, Series
from .source import Source
from .stamps import EPOCH, Stamps
from .table import Table
from .timing import row_intervals, row_times
from .units import BARE_ENERGY, OWN_UNITS, Kind, Unit, examples, named_unit, unit_in_title

_PLAUSIBLE: dict[Kind, tuple[float, float]] = {
    "price": (-1000, 1000),
    "power": (-1e10, 1e10),
    "temperature": (-90, 60),
    "irradiance": (-20, 2000),
}
_SCALE = re.compile(r"[(\[](?:x ?|in )?(0[.,]0*1|1[,.]?0+) ?[kMG]?W")  # as in "Load (0.1 kW)"
_STANDARD_TIME = re.compile(r"\b(A?[CEMPW]ST|NZST|[CEW]ET|MEZ|GMT)\b(?! ?[-+/])(?<!/.{3})")


@dataclass(frozen=True)
class Reading:
    format: str
    column: str
    file_unit: Unit
    zone: tzinfo | None  # in which stamps without an offset were read; None if there were none
    home: ZoneInfo | None  # in which the file's days begin
    starts: Ints
    seconds: Ints
    values: Floats
    notes: tuple[str, ...]  # what was assumed or left out

    def series(self) -> Series:
        return Series(np.append(self.starts, self.starts[-1] + self.seconds[-1]), self.values, self.notes)


def read_series(path: Path, kind: Kind, zone: ZoneInfo | None, options: ReadOptions | None = None) -> Reading:
    """`zone` is for stamps without an offset, in a file that does not name its own."""
    return read_layout(recognise(Source(path, options)), kind, zone)


def read_layout(layout: Layout, kind: Kind, zone: ZoneInfo | None) -> Reading:
    table, column, label = choose(layout, kind)
    raw = table.values(column.index, column.name)
    unit = _unit(table, column, kind, raw)
    stamps, clock = Stamps.read(table, table.columns[layout.time], layout.dates), layout.clock(zone)
    ends = layout.end is None and (table.options.stamps or ("end" if column.ends else "start")) == "end"
    times, rows = row_times(stamps, clock, raw, ends, table.header[layout.time] == NUMBERED_HOURS)
    starts, seconds = row_intervals(layout, ends, stamps, clock, rows, times[rows].astype(np.int64))
    with np.errstate(over="ignore", invalid="ignore"):
        values = (raw[rows] - unit.zero) * unit.factor
        if unit.total:
            starts, seconds, values = _from_totals(table, rows, times[rows].astype(np.int64), values)
        if unit.energy:
            values = values * (3600 / seconds)
    low, high = _PLAUSIBLE[kind]
    for row in rows[np.flatnonzero(~((low <= values) & (values <= high)))]:
        raise table.error(
            row,
            f"{column.name} is {table.columns[column.index][row][:40]}, which is not plausible in "
            f"{unit.name}; {table.options.flag('unit')} names another unit",
        )
    _note_gaps(table, starts, seconds)
    _note_empty(table, times[np.isnan(raw)] - ends, starts, seconds)
    local = clock if stamps.local.any() else None
    if local and zone and not _agree(local, zone, int(starts[0])):
        table.note(f"The file keeps the time of {local}, so {zone} was not applied to it.")
    if local and (name := _STANDARD_TIME.search(table.header[layout.time])):
        _note_summer_time(table, name[0], local, starts)
    home = layout.home or (clock if isinstance(clock, ZoneInfo) else None)
    return Reading(layout.format, label, unit, local, home, starts, seconds, values, tuple(table.notes))


def _agree(one: tzinfo, other: tzinfo, time: int) -> bool:
    moments = [EPOCH + timedelta(seconds=time, days=days) for days in (0, 182)]
    return all(one.utcoffset(moment) == other.utcoffset(moment) for moment in moments)


def _unit(table: Table, column: Column, kind: Kind, raw: Floats) -> Unit:
    flag, stated = table.options.flag("unit"), unit_in_title(column.unit or column.name, kind)
    known = raw[~np.isnan(raw)]
    if unit := table.given_unit(kind):
        if stated and (stated.factor, stated.energy) != (unit.factor, unit.energy):
            table.note(f"The file says {stated.name}, but it was read as {unit.name}, as {flag} says.")
        return unit
    if stated and stated.energy and kind == "power" and len(known) > 2:
        rises = np.diff(known) * np.sign(known[-1] - known[0])
        if rises.min() >= 0 < rises.max() and (len(known) >= 24 or known.min() > 100 * rises.max()):
            advice = f"give {flag} '{stated.name} total' for a meter's readings, or {flag} {stated.name}"
            if known.min() > 100 * rises.max():
                raise table.error(None, f"{column.name!r} only ever rises, like a running total; {advice}")
            table.note(f"{column.name} only ever rises, but was read as each interval's energy; {advice}.")
    if stated:
        if scale := _SCALE.search(column.unit or column.name):
            table.note(f"{column.name} was read as {stated.name}, without its factor of {scale[1]}.")
        return stated
    if kind == "price" and table.options.bare_price and (per := BARE_ENERGY.fullmatch(column.name)):
        unit = named_unit(f"currency/{per[1]}", kind)
        table.note(f"{column.name} was read as a price, in {unit.name}; {flag} names another unit.")
        return unit
    if kind in ("price", "power"):
        problem = f"column {column.name!r} names no unit of {kind}; give {flag}, such as {examples(kind)}"
        raise table.error(None, problem)
    if kind == "irradiance" and len(known) >= 24 and 0 < known.max() < 1.5:
        table.note(f"{column.name} peaks at only {known.max():g}; if that is kW/m², give {flag} kW/m2.")
    table.note(f"{column.name} names no unit, and was read as {OWN_UNITS[kind]}; {flag} names another.")
    return named_unit(OWN_UNITS[kind], kind)


def _from_totals(table: Table, rows: Ints, times: Ints, totals: Floats) -> tuple[Ints, Ints, Floats]:
    if len(totals) < 2:
        raise table.error(None, "a running total needs at least two readings")
    for row in rows[1:][np.diff(totals) < 0]:
        raise table.error(row, "the running total falls; was the meter changed?")
    return times[:-1], np.diff(times), np.diff(totals)


def _note_summer_time(table: Table, name: str, zone: tzinfo, starts: Ints) -> None:
    for time in starts[:: 1 + len(starts) // 24].tolist():
        moment = (EPOCH + timedelta(seconds=time)).replace(tzinfo=zone)
        if summer := moment.dst():
            hours = ((moment.utcoffset() or summer) - summer) / timedelta(hours=1)
            advice = f"if the file keeps standard time, give {table.options.flag('zone')} UTC{hours:+g}"
            table.note(f"The title says {name}, and was read with the summer time of {zone}; {advice}.")
            return


def _note_empty(table: Table, empty: Floats, starts: Ints, seconds: Ints) -> None:
    """`empty` has the times of the rows without a value."""
    outside = (empty < starts[0]) | (empty >= starts[-1] + seconds[-1])
    if outside.any():
        table.note(f"Rows without a value, before the first value or after the last: {outside.sum()}.")
    before = np.searchsorted(starts, empty, side="right") - 1
    if covered := ((empty > starts[before]) & (empty < (starts + seconds)[before] - 1)).sum():
        table.note(f"Rows without a value, taken to lie within the interval of a neighbour: {covered}.")


def _note_gaps(table: Table, starts: Ints, seconds: Ints) -> None:
    gaps = np.diff(starts) - seconds[:-1]
    if len(where := np.flatnonzero(gaps)):
        first = EPOCH + timedelta(seconds=int(starts[where[0]] + seconds[where[0]]))
        count = "1 gap" if len(where) == 1 else f"{len(where)} gaps"
        table.note(
            f"No data in {count}, {gaps.sum() / 3600:.4g} h in all, from {first:%Y-%m-%d %H:%M} UTC. "
            "The value before a gap holds through it."
        )
