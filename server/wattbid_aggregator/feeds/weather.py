"""Outdoor temperature and sunshine from a file."""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from .readers import column_series, find_column, read_timed_table
from .series import Series

_SUN = r"solar|irradiance|radiation|ghi"


@dataclass(frozen=True)
class Weather:
    outdoor_c: Series
    solar_w_m2: Series  # global horizontal irradiance


def read_weather(path: Path, zone: ZoneInfo | None) -> Weather:
    """A CSV file with the temperature in °C and, if it has one, the irradiance in W/m²."""
    table = read_timed_table(path)
    outdoor = column_series(table, find_column(table, r"temp|outdoor", "temperature"), zone, 1, (-90, 60))
    if not any(re.search(_SUN, title, re.IGNORECASE) for title in table.header):
        return Weather(outdoor, Series.constant(0))
    return Weather(
        outdoor, column_series(table, find_column(table, _SUN, "irradiance"), zone, 1, (-20, 2000))
    )
