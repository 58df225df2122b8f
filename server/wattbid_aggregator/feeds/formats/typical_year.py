"""TMY2, TMY3 and EPW weather files. Each row is the hour that ends at its stamp, in standard time.

The months come from different years, so all are laid on the year of the first row.
"""

import re
from calendar import isleap
from collections.abc import Callable, Iterable
from datetime import timedelta, timezone
from itertools import islice

from ...errors import InputError
from ..dates import short_date
from ..grid import Grid, Row
from ..layout import Column, Layout
from ..source import Source
from ..table import Table, column_key

Hour = tuple[int, int, int, int, str, str]  # year, month, day, the minute of the day at its end, °C, W/m²

_TMY2_ROW = re.compile(r"^ ?[0-9]{20}[A-Z?]?[0-9A-Z?]{30}", re.MULTILINE)
_TMY2_STATION = re.compile(r"\s(-?\d\d?)\s+[NS]\s*\d+\s+\d+\s+[EW]")


def recognise(source: Source) -> Layout | None:
    if first := _TMY2_ROW.search(source.text[:2000]):
        return _tmy2(source, first.start())
    for grid in source.grids:
        for index, cells in enumerate(grid.top[:5]):
            if cells[0].upper() == "LOCATION" and len(cells) > 8 and _epw_rows(grid, index):
                return _epw(source, grid, index)
            if index and {"date_(mm/dd/yyyy)", "dry_bulb_(c)"} <= set(map(column_key, cells)):
                return _tmy3(source, grid, index)
    return None


def _tmy2(source: Source, start: int) -> Layout:
    def read(cells: list[str]) -> Hour:
        line = cells[0]
        year, month, day, hour = (int(line[at : at + 2]) for at in (0, 2, 4, 6))
        return 1900 + year, month, day, hour * 60, str(int(line[66:70]) / 10), line[16:20]

    head, station = source.text[:start].count("\n"), _TMY2_STATION.search(source.text[:start])
    lines = enumerate(source.text[start:].split("\n"), head + 1)
    rows = ((number, [line.strip()]) for number, line in lines if line.strip())
    return _layout(source, "TMY2", station[1] if station else "", rows, read)


def _tmy3(source: Source, grid: Grid, index: int) -> Layout:
    station = next((cells for cells in grid.top[:index] if cells[0].isdigit()), [])
    titles = Table(source.path, source.options, grid.top[index], [], [])
    date, time, dry_bulb, sun = map(
        titles.column, ("Date (MM/DD/YYYY)", "Time (HH:MM)", "Dry-bulb (C)", "GHI (W/m^2)")
    )

    def read(cells: list[str]) -> Hour:
        if short := short_date(cells[date].split()[0]):
            first, second, mark, year = short
            month, day = (second, first) if mark == "." or source.options.dates == "dmy" else (first, second)
        else:
            year, month, day = cells[date][:4], int(cells[date][5:7]), int(cells[date][8:10])
        hour = int(cells[time].split()[-1].split(":")[0]) or 24  # a spreadsheet turns 24:00 into 0:00
        return int(year), month, day, hour * 60, cells[dry_bulb], cells[sun]

    return _layout(source, "TMY3", "".join(station[3:4]), islice(grid.rows(), index + 1, None), read)


def _epw_rows(grid: Grid, index: int) -> int | None:
    """Where the rows of data begin."""
    rows = enumerate(grid.top[index + 7 : index + 20], index + 7)
    return next((n for n, cells in rows if len(cells) > 13 and all(map(str.isdigit, cells[:4]))), None)


def _epw(source: Source, grid: Grid, index: int) -> Layout:
    hourly = not any(c[0].upper() == "DATA PERIODS" and c[2:3] not in ([], ["1"]) for c in grid.top[:30])

    def read(cells: list[str]) -> Hour:
        year, month, day, hour = map(int, cells[:4])
        return year, month, day, hour * 60 - (0 if hourly else 60 - int(cells[4])), cells[6], cells[13]

    return _layout(source, "EPW", grid.top[index][8], islice(grid.rows(), _epw_rows(grid, index), None), read)


def _layout(
    source: Source, name: str, offset_h: str, rows: Iterable[Row], read: Callable[[list[str]], Hour]
) -> Layout:
    try:
        zone = timezone(timedelta(hours=float(offset_h.replace(",", "."))))
    except (ValueError, OverflowError):
        raise source.error(f"the header of this {name} file names no time zone") from None
    lines, hours = [], []
    for line, cells in rows:
        try:
            hours.append(read(cells))
        except (ValueError, IndexError):
            raise InputError(
                f"{source.path}, line {line}: no date, temperature and irradiance of {name}"
            ) from None
        lines.append(line)
    year = hours[0][0] if hours and 1900 < hours[0][0] < 2100 else 2001
    stamps = [
        f"{year}-{month:02}-{day:02} {minute // 60:02}:{minute % 60:02}"
        for _, month, day, minute, *_ in hours
    ]
    columns = [stamps, [hour[4] for hour in hours], [hour[5] for hour in hours]]
    table = Table(source.path, source.options, ["time", "dry bulb", "GHI"], columns, lines)
    if not isleap(year):
        table = table.take(n for n, stamp in enumerate(stamps) if "-02-29" not in stamp)
    table.note(
        f"A typical year, shown on {year}, the year of its first row. A site lays it on the present year."
    )
    values = [
        Column(1, "dry bulb", "temperature", "°C", ends=True, aliases=("Dry-bulb (C)", "temperature")),
        Column(2, "GHI", "irradiance", "W/m²", ends=True, aliases=("GHI (W/m^2)", "irradiance")),
    ]
    return Layout(name, table, 0, values, zone=zone, typical=True)
