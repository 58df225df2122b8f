"""Outdoor temperature and sunshine from one file."""

from calendar import isleap, timegm
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import InputError
from .choice import candidates
from .formats import recognise
from .layout import Layout
from .options import ReadOptions
from .reading import Reading, read_layout
from .series import Series
from .source import Source
from .stamps import EPOCH
from .units import Kind

_HOURS = 8760
_MARCH = 59 * 24  # the first hour of a leap day


@dataclass(frozen=True)
class Weather:
    outdoor_c: Series
    solar_w_m2: Series  # global horizontal irradiance
    utc_offset_h: float | None = None  # of the station, if the file is a typical year

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.outdoor_c.notes + self.solar_w_m2.notes))


def read_weather(path: Path, zone: ZoneInfo | None, year: int, options: ReadOptions | None = None) -> Weather:
    """A typical year is laid on `year`. In any other file the irradiance is optional.

    `column` and `unit` are the temperature's; after a semicolon or the only comma comes the irradiance's.
    """
    options = options or ReadOptions()
    layout = recognise(Source(path, options))
    columns, units = _two(options.column, layout.table.header), _two(options.unit, [])

    def read(kind: Kind, which: int) -> Reading:
        own = replace(options, column=columns[which], unit=units[which])
        table = replace(layout.table, options=own, notes=list(layout.table.notes))
        return read_layout(replace(layout, table=table), kind, zone)

    outdoor = read("temperature", 0)
    if not (columns[1] or candidates(layout, "irradiance")):
        dark = replace(Series.constant(0), notes=("The file has no irradiance, so the sun is left out.",))
        return Weather(outdoor.series(), dark)
    solar = read("irradiance", 1)
    if not layout.typical:
        return Weather(outdoor.series(), solar.series())
    offset_s = _offset_s(layout)
    return Weather(
        _around(path, outdoor, offset_s, year), _around(path, solar, offset_s, year), offset_s / 3600
    )


def _two(text: str | None, titles: list[str]) -> tuple[str | None, str | None]:
    if text is None or text in titles:
        return text, None
    first, _, second = text.partition("," if text.count(",") == 1 and ";" not in text else ";")
    return first.strip() or None, second.strip() or None


def _offset_s(layout: Layout) -> int:
    return int(((layout.zone and layout.zone.utcoffset(EPOCH)) or timedelta()).total_seconds())


def _around(path: Path, reading: Reading, offset_s: int, year: int) -> Series:
    """A typical year, laid on `year` and its neighbours. A leap day repeats the day before."""
    local = reading.starts + offset_s
    own = (EPOCH + timedelta(seconds=int(local[len(local) // 2]))).year
    hours = (local - timegm((own, 1, 1, 0, 0, 0))) // 3600 % (_HOURS + 24 * isleap(own))
    counts, sums = (np.bincount(hours, w, _HOURS + 24 * isleap(own)) for w in (None, reading.values))
    if isleap(own):
        counts, sums = (np.delete(part, np.s_[_MARCH : _MARCH + 24]) for part in (counts, sums))
    if missing := int((counts == 0).sum()):
        raise InputError(f"{path}: {missing} of the year's {_HOURS} hours are missing")
    values = sums / counts
    leap = np.insert(values, _MARCH, values[_MARCH - 24 : _MARCH])
    years = [leap if isleap(y) else values for y in (year - 1, year, year + 1)]
    return Series.regular(timegm((year - 1, 1, 1, 0, 0, 0)) - offset_s, 3600, np.concatenate(years))
