"""An appliance's power trace: a tracebase file, or CSV with a time column and a power column."""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from ..errors import InputError
from .readers import read_timed_table, time_column
from .stamps import needs_zone, read_stamps
from .table import Table, read_headerless

WATTS_PER = {"W": 1, "kW": 1000}

_TRACEBASE_HEADER = ["time", "power (W)", "8 s mean"]
_TRACEBASE_STAMP = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d")
_UNIT = re.compile(r"(?<![a-z])(k|kilo)?w(atts?)?(?![a-z])", re.IGNORECASE)
_POWER = re.compile(r"power|leistung", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"(?<![a-z])([km]?wh|mw|k?var?|energy)(?![a-z])", re.IGNORECASE)
_PLAUSIBLE_W = (-50, 1_000_000)  # a meter at rest can read a little below zero
_MOST_KW = 25  # that one appliance draws


@dataclass(frozen=True)
class Trace:
    samples: list[tuple[int, float]]  # UTC seconds, rising, and the watts from then on
    unit: str  # of the file
    zone: ZoneInfo | None  # in which stamps without an offset were read; None if there were none


def read_trace(
    path: Path, zone: ZoneInfo | None = None, unit: str | None = None, column: str | None = None
) -> Trace:
    """Stamps without an offset are UTC unless there is a `zone`. Of two rows at one time, the later holds."""
    tracebase = read_headerless(path, _TRACEBASE_HEADER, _is_tracebase)
    table = tracebase or read_timed_table(path)
    clock = time_column(table)
    power = table.column(column) if column else _power_column(table, clock)
    known = [(row, value) for row in table.rows if (value := table.number(row, power)) is not None]
    if not known:
        raise InputError(f"{path}: column {table.header[power]!r} holds no values")
    unit = unit or _unit(table, power, [value for _, value in known])
    zone = zone or ZoneInfo("UTC")
    rows = [row for row, _ in known]
    times = read_stamps(table, rows, clock, zone, day_first=tracebase is not None, repeats=True)
    samples = {}
    for (row, value), time in zip(known, times, strict=True):
        watts = value * WATTS_PER[unit]
        if not _PLAUSIBLE_W[0] <= watts <= _PLAUSIBLE_W[1]:
            raise table.error(row, f"{row[power][:40]} {unit} is not plausible for an appliance")
        samples[time] = max(watts, 0)
    return Trace(sorted(samples.items()), unit, zone if any(needs_zone(row[clock]) for row in rows) else None)


def _is_tracebase(cells: list[str]) -> bool:
    return len(cells) >= 3 and not any(cells[3:]) and bool(_TRACEBASE_STAMP.fullmatch(cells[0]))


def _power_column(table: Table, clock: int) -> int:
    titles = {i: title for i, title in enumerate(table.header) if i != clock and title}
    for pattern in (_UNIT, _POWER):
        titles = {i: title for i, title in titles.items() if pattern.search(title)} or titles
    if len(titles) != 1:
        found = ", ".join(map(repr, titles.values())) or "none"
        raise InputError(f"{table.path}: name the power column with --column; found {found}")
    return next(iter(titles))


def _unit(table: Table, column: int, values: list[float]) -> str:
    title = table.header[column]
    if named := _UNIT.search(title):
        return "kW" if named[1] else "W"
    if _OTHER_UNIT.search(title):
        raise InputError(f"{table.path}: column {title!r} must hold power in W or kW")
    if 0 < max(values) <= _MOST_KW:
        raise InputError(
            f"{table.path}: column {title!r} names no unit and peaks at {max(values):g}; give --unit W or kW"
        )
    return "W"
