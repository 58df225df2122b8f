"""TMY2, TMY3 and EPW weather files. Each row is the hour that ends at its stamp, in standard time."""

import csv
import re
from calendar import isleap
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np

from ..errors import InputError
from .series import Floats, Series

_HOURS = 8760
_MARCH = 59 * 24  # the first hour after a leap day would be

Hour = tuple[int, int, int, float, float]  # month, day, hour from 1 to 24, °C, W/m²
Layout = tuple[float, int, Callable[[str], Hour]]  # UTC offset in hours, header lines, how to read a row


@dataclass(frozen=True)
class TypicalYear:
    utc_offset_h: float
    outdoor_c: Floats
    solar_w_m2: Floats

    def around(self, year: int, values: Floats) -> Series:
        """One of the two quantities, laid on `year` and its neighbours. A leap day repeats the day before."""
        leap = np.insert(values, _MARCH, values[_MARCH - 24 : _MARCH])
        start = int(datetime(year - 1, 1, 1, tzinfo=UTC).timestamp() - self.utc_offset_h * 3600)
        years = [leap if isleap(y) else values for y in (year - 1, year, year + 1)]
        return Series.regular(start, 3600, np.concatenate(years))


def read_typical_year(path: Path, text: str) -> TypicalYear | None:
    """None if the text is in none of these formats."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" ,")]
    try:
        layout = next(filter(None, (find([line for _, line in lines[:2]]) for find in _FORMATS)), None)
    except (ValueError, IndexError):
        raise InputError(f"{path}: the weather file's header is damaged") from None
    if layout is None:
        return None
    offset_h, header_lines, read_row = layout
    values = np.full((2, _HOURS), np.nan)
    for number, line in lines[header_lines:]:
        try:
            month, day, hour, outdoor_c, solar_w_m2 = read_row(line)
            if not (1 <= hour <= 24 and -90 < outdoor_c < 60 and 0 <= solar_w_m2 < 2000):
                raise ValueError
            if (month, day) != (2, 29):
                values[:, (date(2001, month, day) - date(2001, 1, 1)).days * 24 + hour - 1] = (
                    outdoor_c,
                    solar_w_m2,
                )
        except (ValueError, IndexError):
            raise InputError(
                f"{path}, line {number}: no plausible date, temperature and irradiance"
            ) from None
    if missing := int(np.isnan(values[0]).sum()):
        raise InputError(f"{path}: {missing} of the year's {_HOURS} hours are missing")
    return TypicalYear(offset_h, *values)


def _tmy2(head: list[str]) -> Layout | None:
    def row(line: str) -> Hour:
        return int(line[3:5]), int(line[5:7]), int(line[7:9]), int(line[67:71]) / 10, int(line[17:21])

    return (int(head[0][33:36]), 1, row) if len(head) > 1 and re.match(r" \d{20}", head[1]) else None


def _tmy3(head: list[str]) -> Layout | None:
    if len(head) < 2 or not head[1].lower().lstrip('"').startswith("date (mm/dd/yyyy)"):
        return None
    station, titles = csv.reader(line.lower() for line in head)
    temperature, sun = titles.index("dry-bulb (c)"), titles.index("ghi (w/m^2)")

    def row(line: str) -> Hour:
        cells = line.replace('"', "").split(",")
        month, day, _ = map(int, cells[0].split("/"))
        return month, day, int(cells[1].split(":")[0]), float(cells[temperature]), float(cells[sun])

    return float(station[3]), 2, row


def _epw(head: list[str]) -> Layout | None:
    def row(line: str) -> Hour:
        cells = line.split(",")
        return int(cells[1]), int(cells[2]), int(cells[3]), float(cells[6]), float(cells[13])

    return (
        (float(head[0].split(",")[8]), 8, row) if head and head[0].upper().startswith("LOCATION,") else None
    )


_FORMATS = (_tmy2, _tmy3, _epw)
