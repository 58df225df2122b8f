"""Outdoor temperature and sunshine from a file."""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from .readers import column_series, find_column, read_timed_table
from .series import Series
from .text import read_text
from .typical_year import read_typical_year

_SUN = r"solar|irradiance|radiation|ghi"


@dataclass(frozen=True)
class Weather:
    outdoor_c: Series
    solar_w_m2: Series  # global horizontal irradiance
    utc_offset_h: float | None = None  # of the station, if the file is a typical year


def read_weather(path: Path, zone: ZoneInfo | None, year: int) -> Weather:
    """A typical year, laid on `year`; or a CSV file with °C and, if it has one, a column of W/m²."""
    if typical := read_typical_year(path, read_text(path)):
        outdoor, solar = (typical.around(year, values) for values in (typical.outdoor_c, typical.solar_w_m2))
        return Weather(outdoor, solar, typical.utc_offset_h)
    table = read_timed_table(path)
    outdoor = column_series(table, find_column(table, r"temp|outdoor", "temperature"), zone, 1, (-90, 60))
    if not any(re.search(_SUN, title, re.IGNORECASE) for title in table.header):
        return Weather(outdoor, Series.constant(0))
    return Weather(
        outdoor, column_series(table, find_column(table, _SUN, "irradiance"), zone, 1, (-20, 2000))
    )
