"""Outdoor temperature and sunshine from a file."""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from .options import ReadOptions
from .readers import column_series, find_column, read_timed_table
from .series import Series
from .text import read_text
from .typical_year import read_typical_year

_SUN = r"solar|irradiance|radiation|ghi"
_FAHRENHEIT = r"fahrenheit|(°|deg|[\s_(\[])f\b"


@dataclass(frozen=True)
class Weather:
    outdoor_c: Series
    solar_w_m2: Series  # global horizontal irradiance
    utc_offset_h: float | None = None  # of the station, if the file is a typical year


def read_weather(path: Path, zone: ZoneInfo | None, year: int, options: ReadOptions | None = None) -> Weather:
    """A typical year, laid on `year`; or a CSV file with the temperature and, optionally, the irradiance."""
    if typical := read_typical_year(path, read_text(path)):
        outdoor, solar = (typical.around(year, values) for values in (typical.outdoor_c, typical.solar_w_m2))
        return Weather(outdoor, solar, typical.utc_offset_h)
    table = read_timed_table(path)
    column = find_column(table, r"temp|outdoor", "temperature")
    if re.search(_FAHRENHEIT, table.header[column], re.IGNORECASE):
        scaled = column_series(table, column, zone, 1, (-130, 140))
        outdoor = Series(scaled.edges, (scaled.values - 32) / 1.8)
    else:
        outdoor = column_series(table, column, zone, 1, (-90, 60))
    if not any(re.search(_SUN, title, re.IGNORECASE) for title in table.header):
        return Weather(outdoor, Series.constant(0))
    column = find_column(table, _SUN, "irradiance")
    scale = 1000 if "kw" in table.header[column].lower() else 1
    return Weather(outdoor, column_series(table, column, zone, scale, (-20, 2000)))
