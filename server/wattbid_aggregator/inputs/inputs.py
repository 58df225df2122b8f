"""A site's feeds."""

import logging
from collections.abc import Callable
from datetime import date

from ..alerts import Alert
from ..errors import InputError
from ..feeds.readers import read_power, read_prices
from ..feeds.series import Series
from ..feeds.weather import read_weather
from ..market.rules import Feeds
from ..settings import PowerSettings
from ..site import Site

log = logging.getLogger(__name__)


class Inputs:
    """The feeds that site.toml names. A file that goes bad leaves the last good data in place."""

    def __init__(self, site: Site, given: Feeds | None = None) -> None:
        """`given` takes the place of what site.toml names."""
        self._folder = site.folder
        self._settings = site.settings
        self._zone = site.settings.rules().zone
        self._seen = self._versions()
        self._feeds = given or self._read()

    def start(self, clock: Callable[[], int]) -> None: ...

    def stop(self) -> None: ...

    def alerts(self) -> list[Alert]:
        return []

    def __call__(self) -> Feeds:
        if (versions := self._versions()) != self._seen:
            self._seen = versions
            try:
                self._feeds = self._read()
            except InputError as error:
                log.warning("%s; keeping the data from before", error)
        return self._feeds

    def _versions(self) -> list[tuple[int, int] | None]:
        def version(name: str) -> tuple[int, int] | None:
            try:
                status = (self._folder / name).stat()
            except OSError:
                return None
            return status.st_mtime_ns, status.st_size

        s = self._settings
        return [
            version(part.file) for part in (s.prices, s.unresponsive, s.generation, s.weather) if part.file
        ]

    def _read(self) -> Feeds:
        s, folder, zone = self._settings, self._folder, self._zone

        def power(part: PowerSettings) -> Series:
            return read_power(folder / part.file, zone) if part.file else Series.constant(part.kw or 0)

        prices = s.prices
        return Feeds(
            read_prices(folder / prices.file, zone).series
            if prices.file
            else Series.constant(prices.fixed or 0),
            power(s.unresponsive),
            power(s.generation),
            read_weather(folder / s.weather.file, zone, date.today().year) if s.weather.file else None,
        )
