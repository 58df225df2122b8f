"""A site's folder: its settings, its feeds, its database and its operator token."""

import logging
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from secrets import token_urlsafe

from sqlalchemy import Engine

from .broker.authority import ensure_authority
from .errors import InputError
from .feeds.readers import read_power, read_prices
from .feeds.series import Series
from .feeds.weather import read_weather
from .files import write_private
from .market.rules import Feeds
from .settings import PowerSettings, SiteSettings
from .store.database import open_database
from .toml import read_toml, validate

log = logging.getLogger(__name__)

SETTINGS_FILE = "site.toml"
DATABASE_FILE = "wattbid.db"


def create_site(folder: Path) -> Path:
    """Make the certificate authority and a commented site.toml, and return the path of that."""
    path = folder / SETTINGS_FILE
    if path.exists():
        raise InputError(f"{path}: already exists, and was left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    ensure_authority(folder)
    write_private(path, (Path(__file__).parent / SETTINGS_FILE).read_text(encoding="utf-8"))
    return path


@dataclass(frozen=True)
class Site:
    folder: Path
    settings: SiteSettings
    database: Engine

    @staticmethod
    def open(folder: Path) -> "Site":
        path = folder / SETTINGS_FILE
        if not path.is_file():
            raise InputError(f"{folder}: no {SETTINGS_FILE} here; make one with: wattbid init {folder}")
        settings = validate(SiteSettings, read_toml(path), str(path))
        return Site(folder, settings, open_database(folder / DATABASE_FILE))

    def operator_token(self) -> str:
        """Made on first use. Deleting its file replaces it at the next start."""
        path = self.folder / "operator.token"
        if not path.exists() or not path.read_text().strip():
            write_private(path, token_urlsafe(24) + "\n")
        return path.read_text().strip()


class FileFeeds:
    """The feeds that site.toml names. A file that goes bad leaves the last good data in place."""

    def __init__(self, site: Site) -> None:
        self._folder = site.folder
        self._settings = site.settings
        self._zone = site.settings.rules().zone
        self._seen = self._versions()
        self._feeds = self._read()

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
