"""Prices and power for a site or a simulation."""

import logging
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ..errors import InputError
from .options import ReadOptions
from .reading import read_series
from .series import DAY_S, Series

log = logging.getLogger(__name__)

_MOST_KW = 1e6  # of a site


@dataclass(frozen=True)
class Prices:
    series: Series  # currency per kWh
    zone: ZoneInfo | None  # in which the file's days begin
    currency: str | None

    @property
    def notes(self) -> tuple[str, ...]:
        return self.series.notes

    def first_day(self, zone: ZoneInfo) -> date:
        """The first day that the prices cover from its midnight."""
        return datetime.fromtimestamp(self.series.start + DAY_S - 1, zone).date()


def read_prices(path: Path, zone: ZoneInfo | None, options: ReadOptions | None = None) -> Prices:
    reading = read_series(path, "price", zone, options)
    return Prices(reading.series(), reading.home, reading.file_unit.currency)


def read_power(path: Path, zone: ZoneInfo | None, options: ReadOptions | None = None) -> Series:
    """Mean power in kW."""
    reading = read_series(path, "power", zone, options)
    if (peak_kw := abs(reading.values).max()) > _MOST_KW:
        raise InputError(
            f"{path}: {reading.column} reaches {peak_kw:,.0f} kW, which is not plausible for a site; "
            f"{(options or ReadOptions()).flag('unit')} names another unit than {reading.file_unit.name}"
        )
    return reading.series()


def require_cover(path: Path, series: Series, start: int, end: int, zone: ZoneInfo) -> None:
    if (missing := series.first_gap(start, end)) is not None:
        gap, first, last = (
            f"{datetime.fromtimestamp(t, zone):%Y-%m-%d %H:%M}" for t in (missing, series.start, series.end)
        )
        raise InputError(f"{path}: no value for {gap}; the file runs from {first} to {last}")


def log_notes(path: Path, notes: tuple[str, ...]) -> None:
    for note in notes:
        log.warning("%s: %s", path, note)
