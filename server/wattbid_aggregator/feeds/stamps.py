"""Reads a column of time stamps as UTC seconds."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ..errors import InputError
from .table import Row, Table

_STAMP = re.compile(
    r"(?P<a>\d{1,4})(?P<mark>[-./])(?P<b>\d{1,2})(?P=mark)(?P<c>\d{1,4})"
    r"(?:(?:T|,? +)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<half>[AP]M)?)?"
    r" ?(?P<offset>Z|UTC|[+-]\d\d(?::?\d\d)?)?(?: [-–] .*)?",
    re.IGNORECASE,
)
_UNIX = re.compile(r"\d{9,10}")
_EPOCH = datetime(1970, 1, 1)


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}; use a name such as Europe/Berlin") from None


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell) or _UNIX.fullmatch(cell))


def needs_zone(cell: str) -> bool:
    """Whether the cell is a wall-clock time without an offset."""
    match = _STAMP.fullmatch(cell)
    return match is not None and not match["offset"]


def read_stamps(
    table: Table,
    rows: list[Row],
    column: int,
    zone: ZoneInfo | None,
    *,
    day_first: bool = False,
    repeats: bool = False,
) -> list[int]:
    """One time per row; a range gives its start. Stamps without an offset are on `zone`'s wall clock.

    The hour that autumn repeats is told apart by the order of the rows. `day_first` is for a format
    known to put the day first, and `repeats` for one in which neighbouring rows may share a time.
    """
    matches = [_STAMP.fullmatch(row[column]) for row in rows]
    day_first = day_first or _day_first(table, rows, matches)
    choices = [
        _readings(table, row, column, match, day_first, zone)
        for row, match in zip(rows, matches, strict=True)
    ]
    newest_first = len(choices) > 1 and choices[0][0] > choices[-1][0]
    times: list[int] = []
    for early, late in reversed(choices) if newest_first else choices:
        passed = times and (early < times[-1] if repeats else early <= times[-1])
        times.append(late if passed else early)
    return times[::-1] if newest_first else times


def _day_first(table: Table, rows: list[Row], matches: list[re.Match[str] | None]) -> bool:
    slashed = [
        (row, m) for row, m in zip(rows, matches, strict=True) if m and len(m["a"]) < 4 and m["mark"] != "."
    ]
    if any(int(m["b"]) > 12 for _, m in slashed):
        return False
    if all(int(m["a"]) <= 12 for _, m in slashed):
        for row, m in slashed:
            if int(m["a"]) != int(m["b"]):
                raise table.error(row, f"{m[0]!r} could be day or month first; write dates as YYYY-MM-DD")
    return True


def _readings(
    table: Table, row: Row, column: int, match: re.Match[str] | None, day_first: bool, zone: ZoneInfo | None
) -> tuple[int, int]:
    """The stamp's earlier and later meaning, which differ only in a repeated hour."""
    cell = row[column]
    if _UNIX.fullmatch(cell):
        return int(cell), int(cell)
    wall = _wall_clock(match, day_first) if match else None
    if match is None or wall is None:
        raise table.error(row, f"{cell[:40]!r} is not a time such as 2024-05-12 13:00")
    seconds = int((wall - _EPOCH).total_seconds())
    if offset := match["offset"]:
        digits = re.sub(r"\D", "", offset).ljust(4, "0")
        seconds -= (-1 if offset[0] == "-" else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)
        return seconds, seconds
    if zone is None:
        raise table.error(
            row, f"{cell!r} has no UTC offset; name its time zone with --zone, or a scenario's zone"
        )
    early, late = (int(wall.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if early > late:
        raise table.error(row, f"{cell!r} does not exist in {zone.key}: the clocks skipped it")
    return early, late


def _wall_clock(match: re.Match[str], day_first: bool) -> datetime | None:
    a, b, c = int(match["a"]), int(match["b"]), int(match["c"])
    year, month, day = (a, b, c) if len(match["a"]) == 4 else (c, b, a) if day_first else (c, a, b)
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    year += (2000 if year < 70 else 1900) if year < 100 else 0
    if not 1970 <= year < 2200 or minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    try:
        return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)
    except ValueError:
        return None
