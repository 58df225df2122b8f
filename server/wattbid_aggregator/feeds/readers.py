"""Time series from files: ENTSO-E's day-ahead CSV, and plain CSV with a time column and a value column."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import InputError
from .options import ReadOptions
from .series import DAY_S, Series
from .stamps import is_stamp, read_stamps
from .table import Table, read_table

# How ENTSO-E names the clock in its first column's title.
_CLOCKS = {
    "CET/CEST": "Europe/Brussels",
    "EET/EEST": "Europe/Helsinki",
    "WET/WEST": "Europe/Lisbon",
    "UTC": "UTC",
}
_MAX_PRICE = 1000
_HUNDREDTHS = re.compile(r"p|pence|gbx|¢|c€?|€?cts?|(euro?|€)?-?cents?|rp|rappen|[øöo]re|gr")
_WHOLE_UNITS = re.compile(r"[a-z]{3}|[a-z]{0,2}[$€£¥]|euros?|dollars?|pounds?|kr|zł|price|preis|")


@dataclass(frozen=True)
class Prices:
    series: Series  # currency per kWh
    zone: ZoneInfo | None  # of the file's wall clock
    currency: str | None

    def first_day(self, zone: ZoneInfo) -> date:
        """The first day that the prices cover from its midnight."""
        return datetime.fromtimestamp(self.series.start + DAY_S - 1, zone).date()


def require_cover(path: Path, series: Series, start: int, end: int, zone: ZoneInfo) -> None:
    if (missing := series.first_gap(start, end)) is not None:
        gap, first, last = (
            f"{datetime.fromtimestamp(t, zone):%Y-%m-%d %H:%M}" for t in (missing, series.start, series.end)
        )
        raise InputError(f"{path}: no value for {gap}; the file runs from {first} to {last}")


def read_timed_table(path: Path) -> Table:
    """A table whose header is the row above the first one that holds a time stamp."""

    def is_header(cells: list[str], following: list[str]) -> bool:
        return len(cells) > 1 and not any(map(is_stamp, cells)) and any(map(is_stamp, following))

    return read_table(path, is_header, "values, and times such as 2024-05-12 13:00, below it")


def time_column(table: Table) -> int:
    for column, cell in enumerate(table.rows[0].cells):
        if is_stamp(cell):
            return column
    raise table.error(table.rows[0], "no cell is a time such as 2024-05-12 13:00")


def read_prices(path: Path, zone: ZoneInfo | None, options: ReadOptions | None = None) -> Prices:
    """The price column's title gives the unit: per kWh or per MWh."""
    table = read_timed_table(path)
    column = find_column(table, r"price|preis|[km]wh", "price")
    scale, currency = _price_unit(path, table.header[column])
    clock = re.search(r"\((.+)\)", table.header[time_column(table)])
    if clock and clock[1].upper() in _CLOCKS:
        zone = ZoneInfo(_CLOCKS[clock[1].upper()])
    series = column_series(table, column, zone, scale, (-_MAX_PRICE, _MAX_PRICE))
    return Prices(series, zone, currency)


def _price_unit(path: Path, title: str) -> tuple[float, str | None]:
    """The factor to currency per kWh, and the currency if the title has its code."""
    unit = re.search(r"([^\s_(\[/]*?)\.?(?:\s*/\s*|[_ ]per[_ ]|[_ ])?[(\[]?([km])wh", title, re.IGNORECASE)
    money = unit[1].lower() if unit else "?"
    cents = _HUNDREDTHS.fullmatch(money) or "GBp" in title
    if unit is None or not (cents or _WHOLE_UNITS.fullmatch(money)):
        raise InputError(
            f"{path}: column {title!r} names no unit that is known; use EUR/MWh, EUR/kWh or ct/kWh"
        )
    code = money.upper() if not cents and re.fullmatch("[a-z]{3}", money) else None
    return (1e-3 if unit[2].lower() == "m" else 1) * (0.01 if cents else 1), code


def read_power(path: Path, zone: ZoneInfo | None, options: ReadOptions | None = None) -> Series:
    """Mean power in kW, from the column whose title holds kW."""
    table = read_timed_table(path)
    return column_series(table, find_column(table, r"kw(?!h)", "kW"), zone, 1, (-1e6, 1e6))


def find_column(table: Table, pattern: str, what: str) -> int:
    found = [i for i, title in enumerate(table.header) if re.search(pattern, title, re.IGNORECASE)]
    if len(found) != 1:
        titles = ", ".join(repr(table.header[i]) for i in found or range(len(table.header)))
        raise InputError(f"{table.path}: exactly one column must have {what} in its title; found {titles}")
    return found[0]


def column_series(
    table: Table, column: int, zone: ZoneInfo | None, scale: float, plausible: tuple[float, float]
) -> Series:
    """Each stamp starts an interval. The last interval is as long as the one before it."""
    known = [(row, value * scale) for row in table.rows if (value := table.number(row, column)) is not None]
    if not known:
        raise InputError(f"{table.path}: column {table.header[column]!r} holds no values")
    times = read_stamps(table, [row for row, _ in known], time_column(table), zone)
    points: dict[int, float] = {}
    for (row, value), time in zip(known, times, strict=True):
        if not plausible[0] <= value <= plausible[1]:
            raise table.error(
                row, f"{table.header[column]} is {row[column]}, which is not plausible; check the unit"
            )
        if points.setdefault(time, value) != value:
            raise table.error(row, "a second, different value for the same time")
    starts = sorted(points)
    last_s = starts[-1] - starts[-2] if len(starts) > 1 else 3600
    return Series(np.array([*starts, starts[-1] + last_s]), np.array([points[time] for time in starts]))
