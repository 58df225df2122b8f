"""Reads a log of a room's temperature, its heating or cooling and the weather, onto an even time grid."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import InputError, closest, listed
from .clock_columns import find_clock
from .dates import is_stamp
from .header import Header, with_units
from .numbers import is_number
from .options import ReadOptions
from .series import DAY_S, Floats
from .source import Source
from .stamps import Stamps
from .table import Table, column_key
from .units import Unit, named_unit, unit_in_title

_STEP_RANGE_S = (60, 3 * 3600)  # a finer log is averaged to minutes, as a thermostat does
_MOST_STEPS = 2_000_000
_INDOOR_RANGE_C = (-40, 60)
_OUTDOOR_RANGE_C = (-90, 60)
_ANY_RANGE = (-1e15, 1e15)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """Titles. Without one, the time is in `time` or the first column, and the sun in `solar` if at all."""

    time: str | None = None
    indoor: str = "indoor"
    outdoor: str = "outdoor"
    hvac: str = "hvac"
    solar: str | None = None


@dataclass(frozen=True)
class RoomLog:
    """One value per step, NaN where there is none. `hvac` and `solar` are in the file's own units."""

    path: Path
    step_s: int
    indoor_c: Floats
    outdoor_c: Floats
    hvac: Floats
    solar: Floats
    notes: tuple[str, ...] = ()  # what was assumed


def read_room_log(
    path: Path, columns: Columns, zone: ZoneInfo | None = None, options: ReadOptions | None = None
) -> RoomLog:
    table = _read_table(Source(path, options), columns)
    indoor, outdoor = _column(table, columns.indoor, "indoor"), _column(table, columns.outdoor, "outdoor")
    hvac = _column(table, columns.hvac, "hvac")
    solar = _find(table, "solar") if columns.solar is None else _column(table, columns.solar, "solar")
    if solar is None and (near := closest("solar", table.header, 0.75)):
        table.note(f"The sun was left out; if it is in {near!r}, name that with --solar.")
    given = table.given_unit("temperature")
    inside = given or unit_in_title(table.header[indoor], "temperature") or named_unit("C", "temperature")
    outside = given or unit_in_title(table.header[outdoor], "temperature") or inside
    values = np.column_stack(
        [
            _values(table, indoor, _INDOOR_RANGE_C, inside),
            _values(table, outdoor, _OUTDOOR_RANGE_C, outside),
            _values(table, hvac, _ANY_RANGE),
            np.zeros(len(table)) if solar is None else _values(table, solar, _ANY_RANGE),
        ]
    )
    used = np.flatnonzero(~np.isnan(values[:, :3]).all(axis=1))
    table = table.take(used.tolist())
    times = _times(table, columns.time, zone)
    step_s, (indoor_c, outdoor_c, power, sun) = _on_grid(table, times, values[used])
    return RoomLog(path, step_s, indoor_c, outdoor_c, power, sun, tuple(table.notes))


def _read_table(source: Source, columns: Columns) -> Table:
    wanted = {column_key(name) for name in (columns.indoor, columns.outdoor, columns.hvac)}

    def figures(cells: list[str]) -> int:
        return sum(is_stamp(cell) or is_number(cell) for cell in cells)

    def header(top: list[list[str]]) -> Header | None:
        for n, (cells, following) in enumerate(zip(top, [*top[1:], []], strict=False)):
            named = len(wanted.intersection(map(column_key, cells)))
            if named > 1 or (sum(map(bool, cells)) > 2 and not figures(cells) and figures(following) > 2):
                return with_units(top, n)
        return None

    table = source.table_under(header)
    if table is None:
        raise source.error("found no header with the columns time, indoor, outdoor and hvac")
    return table


def _find(table: Table, name: str) -> int | None:
    """By its title, which may go on with a unit in brackets."""
    found = table.find(name)
    return table.search(re.escape(column_key(name)) + r"_?[(\[°]") if found is None else found


def _column(table: Table, name: str, flag: str) -> int:
    found = _find(table, name)
    if found is None:
        near = closest(name, table.header, 0.75)
        titles = listed(filter(None, table.header))
        hint = (
            f"did you mean {near}? Name it with --{flag}"
            if near
            else f"choose one with --{flag} from {titles}"
        )
        raise table.error(None, f"no column {name!r}; {hint}")
    return found


def _values(table: Table, column: int, plausible: tuple[float, float], unit: Unit | None = None) -> Floats:
    title = table.header[column]
    values = table.values(column, title)
    if unit:
        values = (values - unit.zero) * unit.factor
    for row in np.flatnonzero((values < plausible[0]) | (values > plausible[1])):
        hint = "; for °F, end the column's title with (F) or give --unit F" if unit and not unit.zero else ""
        raise table.error(row, f"{title} is {table.columns[column][row][:40]}, which is not plausible{hint}")
    return values


def _times(table: Table, name: str | None, zone: ZoneInfo | None) -> Floats:
    """Seconds, from numbers, from stamps, or from a date column and a time column."""
    named = _find(table, "time") if name is None else _column(table, name, "time")
    first = table.columns[named or 0][0]
    if named is not None and is_number(first) and (not is_stamp(first) or len(first.partition(".")[0]) < 11):
        numbers = table.numbers(named, required=True)
        in_days = len(numbers) > 1 and numbers.min() > 30_000 and np.median(np.abs(np.diff(numbers))) < 0.2
        return (numbers * DAY_S).round() if in_days else numbers  # a spreadsheet's times count days
    dated = [i for i, cells in enumerate(table.columns) if is_stamp(cells[0]) and not is_number(cells[0])]
    if _CLOCK.fullmatch(first) and not dated:
        raise table.error(0, f"{first!r} has no date; add a column named date")
    if not (dated or is_stamp(first)):
        _column(table, name or "time", "time")
        raise table.error(0, f"{first[:40]!r} is not seconds or a time such as 2024-05-12 13:00")
    if is_stamp(first):  # then no other column of dates is a rival
        kept = [i for i in range(len(table.header)) if i == (named or 0) or i not in dated]
        table = replace(
            table, header=[table.header[i] for i in kept], columns=[table.columns[i] for i in kept]
        )
    clock = find_clock(table)
    stamps = Stamps.read(clock.table, clock.table.columns[clock.time], log=True)
    own = None if clock.winter_name else clock.zone  # a logger on CET may never change its clock
    return stamps.utc(zone or own or ZoneInfo("UTC"), np.ones(len(clock.table)))


def _on_grid(table: Table, times: Floats, values: Floats) -> tuple[int, list[Floats]]:
    """The usual step, and each column's mean in each step."""
    distinct, first, which = np.unique(times, return_index=True, return_inverse=True)
    same = np.isclose(values, values[first[which]], equal_nan=True).all(axis=1)
    for index in np.flatnonzero(~same):
        raise table.error(
            index,
            "a second, different row for the same time; if the clocks went back, give --zone",
        )
    if len(distinct) < 2:
        raise InputError(f"{table.path}: the log has only one time")
    usual_s = float(np.median(np.diff(distinct)))
    if not 0.5 <= usual_s <= _STEP_RANGE_S[1]:
        raise InputError(
            f"{table.path}: the rows are {usual_s:g} s apart, not 1 s to 3 h; numbers are read as seconds"
        )
    step_s = max(round(usual_s), _STEP_RANGE_S[0])
    if abs(step_s - 60 * round(step_s / 60)) <= step_s / 50:  # a logger's jitter
        step_s = 60 * round(step_s / 60)
    if np.ptp(distinct) > _MOST_STEPS * step_s:
        row = first[np.argmax(np.abs(distinct - np.median(distinct)))]
        raise table.error(row, f"this time makes the log longer than {_MOST_STEPS} steps of {step_s} s")
    slots = ((distinct - distinct[0] + min(usual_s, step_s) / 2) // step_s).astype(int)
    with np.errstate(invalid="ignore"):
        return step_s, [
            np.bincount(slots, np.nan_to_num(column)) / np.bincount(slots, ~np.isnan(column))
            for column in values[first].T
        ]
