"""Reads a log of a room's temperature, its heating or cooling and the weather, onto an even time grid."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import InputError
from .series import Floats
from .stamps import is_stamp, read_stamps
from .table import Row, Table, column_key, read_table

_STEP_RANGE_S = (60, 3 * 3600)  # a finer log is averaged to minutes, as a thermostat does
_MOST_STEPS = 2_000_000
_INDOOR_RANGE_C = (-40, 60)
_OUTDOOR_RANGE_C = (-90, 60)
_ANY_RANGE = (-1e15, 1e15)
_FAHRENHEIT = re.compile(r"(?:[°º(\[_ ]|deg)f[)\]]?$|fahrenheit", re.IGNORECASE)
_CELSIUS = re.compile(r"(?:[°º(\[_ ]|deg)c[)\]]?$|celsius", re.IGNORECASE)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?", re.IGNORECASE)
_SHORT_DATE = re.compile(r"(0?\d|1[012])[-/](0?\d|1[012])[-/](?=\d)")  # day or month first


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


def read_room_log(path: Path, columns: Columns, zone: ZoneInfo | None = None) -> RoomLog:
    table = _read_table(path, columns)
    indoor, outdoor = _column(table, columns.indoor, "indoor"), _column(table, columns.outdoor, "outdoor")
    hvac = _column(table, columns.hvac, "hvac")
    solar = table.find("solar") if columns.solar is None else _column(table, columns.solar, "solar")
    fahrenheit = _is_fahrenheit(table.header[indoor], False)
    values = np.column_stack(
        [
            _values(table, indoor, _INDOOR_RANGE_C, fahrenheit),
            _values(table, outdoor, _OUTDOOR_RANGE_C, _is_fahrenheit(table.header[outdoor], fahrenheit)),
            _values(table, hvac, _ANY_RANGE),
            np.zeros(len(table.rows)) if solar is None else _values(table, solar, _ANY_RANGE),
        ]
    )
    used = np.flatnonzero(~np.isnan(values[:, :3]).all(axis=1))
    table = replace(table, rows=[table.rows[index] for index in used])
    step_s, grid = _on_grid(table, _times(table, columns.time, zone or ZoneInfo("UTC")), values[used])
    return RoomLog(path, step_s, *grid)


def _read_table(path: Path, columns: Columns) -> Table:
    wanted = {column_key(name) for name in (columns.indoor, columns.outdoor, columns.hvac)}

    def figures(cells: list[str]) -> int:
        return sum(is_stamp(cell) or bool(re.fullmatch(r"[-+]?[\d.,]+", cell)) for cell in cells)

    def is_header(cells: list[str], following: list[str]) -> bool:
        named = len(wanted.intersection(map(column_key, cells)))
        return named > 1 or (sum(map(bool, cells)) > 2 and not figures(cells) and figures(following) > 2)

    return read_table(path, is_header, "the columns time, indoor, outdoor and hvac")


def _column(table: Table, name: str, flag: str) -> int:
    found = table.find(name)
    if found is None:
        titles = ", ".join(repr(title) for title in table.header)
        raise InputError(f"{table.path}: no column {name!r}; choose one with --{flag} from {titles}")
    return found


def _is_fahrenheit(title: str, otherwise: bool) -> bool:
    return bool(_FAHRENHEIT.search(title)) or (otherwise and not _CELSIUS.search(title))


def _values(table: Table, column: int, plausible: tuple[float, float], fahrenheit: bool = False) -> Floats:
    title = table.header[column]
    values = np.array(
        [None if row[column].lower() == "nan" else table.number(row, column) for row in table.rows], float
    )
    if np.isnan(values).all():
        raise InputError(f"{table.path}: column {title!r} holds no values")
    if fahrenheit:
        values = (values - 32) / 1.8
    for index in np.flatnonzero((values < plausible[0]) | (values > plausible[1])):
        row = table.rows[index]
        hint = "" if fahrenheit or plausible == _ANY_RANGE else "; for °F, end the column's title with (F)"
        raise table.error(row, f"{title} is {row[column][:40]}, which is not plausible{hint}")
    return values


def _times(table: Table, name: str | None, zone: ZoneInfo) -> Floats:
    """Seconds, from numbers, from stamps, or from a date column and a time column."""
    column = (table.find("time") or 0) if name is None else _column(table, name, "time")
    first = table.rows[0][column]
    columns = [column]
    if _CLOCK.fullmatch(first):
        date = table.find("date")
        if date is None:
            raise table.error(table.rows[0], f"{first!r} has no date; add a column named date")
        columns = [date, column]
    elif not is_stamp(first) or first.isdigit():
        if name is None and table.find("time") is None:
            _column(table, "time", "time")
        if not re.fullmatch(r"[-+]?[\d.,' ]+([eE][-+]?\d+)?", first):
            raise table.error(
                table.rows[0], f"{first[:40]!r} is not seconds or a time such as 2024-05-12 13:00"
            )
        return np.array([table.required(row, column) for row in table.rows])
    elif ":" not in first and (clock := table.find("time")) not in (None, column):
        columns = [column, clock or 0]
    rows = [Row(row.line, [" ".join(row[index] for index in columns)]) for row in table.rows]
    readings = [rows]
    if all(_SHORT_DATE.match(row[0]) for row in rows):
        orders = (r"\1.\2.", r"\2.\1.")
        readings = [[Row(row.line, [_SHORT_DATE.sub(o, row[0], 1)]) for row in rows] for o in orders]
    # A log runs from day to day, not from month to month: the right order gives the shorter span.
    return min((np.array(read_stamps(table, rows, 0, zone), float) for rows in readings), key=np.ptp)


def _on_grid(table: Table, times: Floats, values: Floats) -> tuple[int, list[Floats]]:
    """The usual step, and each column's mean in each step."""
    distinct, first, which = np.unique(times, return_index=True, return_inverse=True)
    same = np.isclose(values, values[first[which]], equal_nan=True).all(axis=1)
    for index in np.flatnonzero(~same):
        raise table.error(
            table.rows[index],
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
        row = table.rows[first[np.argmax(np.abs(distinct - np.median(distinct)))]]
        raise table.error(row, f"this time makes the log longer than {_MOST_STEPS} steps of {step_s} s")
    slots = ((distinct - distinct[0] + min(usual_s, step_s) / 2) // step_s).astype(int)
    with np.errstate(invalid="ignore"):
        return step_s, [
            np.bincount(slots, np.nan_to_num(column)) / np.bincount(slots, ~np.isnan(column))
            for column in values[first].T
        ]
