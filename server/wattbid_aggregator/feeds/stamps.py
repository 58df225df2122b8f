"""Turns a column of time stamps into UTC seconds: day or month first, time zones, and clock changes."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, closest
from .dates import cut_stamps, short_date, unix_seconds, wall_seconds, with_minutes
from .numbers import to_floats
from .series import DAY_S, Floats
from .table import Table

EPOCH = datetime(1970, 1, 1)


def find_zone(name: str) -> ZoneInfo:
    """An IANA name in any letter case, or whole hours from UTC such as UTC+10."""
    wanted = name.strip().replace(" ", "_")
    if m := re.fullmatch(r"(?:UTC|GMT)?([-+]\d\d?)(?::?00)?", wanted, re.IGNORECASE):
        wanted = f"Etc/GMT{-int(m[1]):+}"  # these names have the opposite sign
    try:
        return ZoneInfo(wanted)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = {key.lower(): key for key in sorted(available_timezones(), key=len)}
    if wanted.lower() in known:
        return ZoneInfo(known[wanted.lower()])
    cities = {key.rpartition("/")[2]: full for key, full in known.items()}
    near = closest(wanted.rpartition("/")[2], cities, 0.75)
    hint = f"did you mean {cities[near]}?" if near else "use a name such as Europe/Berlin"
    raise InputError(f"unknown time zone {name[:60]!r}; {hint}")


@dataclass(frozen=True)
class Stamps:
    """A column's stamps as they are written."""

    table: Table
    cells: list[str]
    wall: Floats  # seconds on their own clock; NaN for what is no stamp
    offsets: Floats  # NaN where the stamp has none

    @staticmethod
    def read(table: Table, cells: list[str], usual: str | None = None, log: bool = False) -> "Stamps":
        """`usual` is the format's order, dmy or mdy. A `log` is known to run from one day to the next."""
        cells = with_minutes(cells)
        if (unix := unix_seconds(cells)) is not None:
            return Stamps(table, cells, unix, np.zeros(len(cells)))
        dates, clocks = cut_stamps(cells)
        day_first = _day_first(table, dates, usual, log)
        wall, offsets = wall_seconds(dates, clocks, day_first)
        return Stamps(table, cells, _with_closing_midnights(table, wall), offsets)

    @property
    def local(self) -> NDArray[np.bool_]:
        return np.isnan(self.offsets) & ~np.isnan(self.wall)

    def counted(self, zone: tzinfo | None, values: Floats) -> Floats:
        """Like `utc`, for hours that are counted from midnight, so that a day may have 23 or 25."""
        dates, clocks = cut_stamps(self.cells)
        midnights = Stamps.read(self.table, dates).utc(zone, values, repeats=True)
        return midnights + 3600 * to_floats([clock.partition(":")[0] for clock in clocks], ".")

    def both_readings(self, zone: tzinfo | None) -> tuple[Floats, Floats]:
        """Earlier and later in a repeated hour; the other way round in a skipped one; else equal."""
        early = self.wall - self.offsets
        late, rows = early.copy(), np.flatnonzero(self.local)
        if zone is None or not len(rows):
            return early, late

        def offsets(walls: Floats, fold: int) -> Floats:
            moments = ((EPOCH + timedelta(seconds=wall)).replace(fold=fold) for wall in walls.tolist())
            return np.array([(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in moments])

        days, which = np.unique(self.wall[rows] // DAY_S * DAY_S, return_inverse=True)
        before, after = offsets(days - 1, 0), offsets(days + DAY_S, 1)
        early[rows] = late[rows] = self.wall[rows] - before[which]
        changing = rows[(before != after)[which]]
        early[changing], late[changing] = (
            self.wall[changing] - offsets(self.wall[changing], f) for f in (0, 1)
        )
        return early, late

    def utc(self, zone: tzinfo | None, values: Floats, repeats: bool = False) -> Floats:
        """One time per row. NaN is left where it costs no value: none is there, or a zero in a skipped hour.

        The hour that autumn repeats is told apart by the order of the rows. `repeats` is for a file
        in which neighbouring rows may share a time.
        """
        table, known, flag = self.table, ~np.isnan(values), self.table.options.flag("zone")
        for row in np.flatnonzero(np.isnan(self.wall) & known):
            raise table.error(row, f"{self.cells[row][:40]!r} is not a time such as 2024-05-12 13:00")
        for row in np.flatnonzero(self.local & known) if zone is None else ():
            raise table.error(row, f"{self.cells[row]!r} has no UTC offset; name its time zone with {flag}")
        early, late = self.both_readings(zone)
        for row in np.flatnonzero((early > late) & known):
            standard = f"UTC{(self.wall[row] - early[row]) / 3600:+g}"
            advice = f"if the file keeps standard time all year, give {flag} {standard}"
            if values[row] != 0:
                raise table.error(
                    row, f"{self.cells[row]!r} does not exist in {zone}: the clocks skipped it; {advice}"
                )
            table.note(f"Zeros in the hour that the clocks of {zone} skip were left out; {advice}.")
        times = np.where(early > late, np.nan, early)
        rows = np.flatnonzero(~np.isnan(times))
        if np.sign(np.diff(times[rows])).sum() < 0:  # newest first
            rows = rows[::-1]
        places = np.flatnonzero(early[rows] < late[rows])
        counts, seen = Counter(early[rows[places]].tolist()), set()
        for place in places:
            row, previous = rows[place], times[rows[place - 1]] if place else -np.inf
            if counts[early[row]] == 2 and not repeats:
                second = early[row] in seen
            else:
                second = previous <= late[row] and (
                    early[row] < previous if repeats else early[row] <= previous
                )
            seen.add(early[row])
            times[row] = late[row] if second else early[row]
        return times


def _with_closing_midnights(table: Table, wall: Floats) -> Floats:
    """Some meters write 24:00 as 00:00 of the same date. It shows in rows that are otherwise in order."""
    for order in (1, -1):
        times = wall[::order].copy()
        steps = np.diff(times)
        even = (steps[1:] + DAY_S == steps[:-1]) & (steps[:-1] > 0) & (steps[:-1] <= 3600)
        closing = 2 + np.flatnonzero(even & (times[2:] % DAY_S == 0))
        times[closing] += DAY_S
        if len(closing) and not (np.diff(times) < -3600).any():
            table.note("00:00 in the last row of a date was read as 24:00.")
            return times[::order]
    return wall


def _day_first(table: Table, dates: list[str], usual: str | None, log: bool) -> bool:
    if table.options.dates:
        return table.options.dates == "dmy"
    short = {day: parts for day in dict.fromkeys(dates) if (parts := short_date(day))}
    if any(len(year) < 4 and mark != "." for _, _, mark, year in short.values()):
        table.note("The dates have short years, which were taken to stand last.")
    dmy = next((day for day, (a, b, _, _) in short.items() if a > 12 >= b), None)
    mdy = next((day for day, (a, b, _, _) in short.items() if b > 12 >= a), None)
    doubtful = next((day for day, (a, b, mark, _) in short.items() if a != b and mark != "."), None)
    if dmy and mdy:
        first, second = sorted((dmy, mdy), key=dates.index)
        problem = f"{second.strip()!r} and {first.strip()!r} have day and month in different orders"
        raise table.error(dates.index(second), problem)
    if dmy or doubtful is None or mdy:
        return doubtful is None or not mdy
    if usual:
        return usual == "dmy"
    flag = table.options.flag("dates")
    if not log:
        problem = f"{doubtful.strip()!r} could be day or month first; give {flag} dmy or {flag} mdy"
        raise table.error(dates.index(doubtful), problem)
    spans = [np.ptp(wall_seconds(list(short), ["0:00"] * len(short), first)[0]) for first in (True, False)]
    if spans[0] != spans[1]:
        order = "day" if spans[0] < spans[1] else "month"
        table.note(
            f"Dates were read with the {order} first, which keeps the log together; {flag} settles it."
        )
    return not spans[1] < spans[0]
