"""Where new data comes from. `poll` returns it, or None if nothing is due, or raises InputError."""

import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..feeds.series import DAY_S
from .address import filled, is_daily, origin, without_keys
from .fetch import FetchError, fetch, retry_s
from .reading import WEATHER, Data, Reader
from .settings import SourceSettings
from .splice import splice

QUIET_S = 2
QUIET_IN_A_NUMBER_S = 60
PATIENCE = 3  # failures in a row before an alert


class WatchedFile:
    """It is read once it has stopped changing, and only taken if it did not change while it was read."""

    kind = "file"
    worrying = True

    def __init__(self, folder: Path, name: str, reader: Reader) -> None:
        self.where = name
        self._path = folder / name
        self._reader = reader
        self._taken: object = None
        self._seen: tuple[object, int] = (None, 0)  # a version, and since when

    def first(self, now: int, can_wait: bool) -> Data:
        """Reads it before the market starts. With `can_wait`, one that is being written is refused."""
        version = self._version(now)
        with suppress(OSError):
            if can_wait and 0 <= (age_s := time.time() - self._path.stat().st_mtime) < QUIET_S:
                time.sleep(QUIET_S - age_s)
        data = self._reader.read(self._path, now)
        if can_wait and self._version(now) != version:
            raise InputError(f"{self._path}: it is being written")
        self._taken = version
        return data

    def poll(self, now: int) -> Data | None:
        version = self._version(now)
        if version == self._taken:
            return None
        if version != self._seen[0] or now < self._seen[1]:
            self._seen = (version, now)
        if now - self._seen[1] <= (QUIET_IN_A_NUMBER_S if self._ends_in_a_number() else QUIET_S):
            return None
        self._taken = version
        try:
            data = self._reader.read_aside(self._path, now, self.where)
        except InputError:
            if self._version(now) == version:
                raise
            return None
        return data if self._version(now) == version else None

    def _version(self, now: int) -> object:
        try:
            status = self._path.stat()
        except OSError:
            return "missing"
        year = time.gmtime(now).tm_year if self._reader.name == WEATHER else 0  # a typical year moves on
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size, year

    def _ends_in_a_number(self) -> bool:
        """If its writer has only paused, "0.2" may yet become "0.25"."""
        try:
            with self._path.open("rb") as file:
                file.seek(-2, 2)
                return file.read().strip(b"\0")[-1:] in b"0123456789.,-"
        except OSError:
            return False


class PolledUrl:
    kind = "url"

    def __init__(self, settings: SourceSettings, zone: ZoneInfo, reader: Reader) -> None:
        self._url, self._headers = settings.url or "", settings.headers
        self.where = origin(self._url)
        self._every_s = settings.every_minutes * 60
        self._zone = zone
        self._reader = reader
        self._failures = 0
        self._last, self._wait_s = 0, 0
        self._fetched_on: date | None = None

    @property
    def worrying(self) -> bool:
        return self._failures >= PATIENCE

    def poll(self, now: int) -> Data | None:
        if 0 <= now - self._last < self._wait_s:
            return None
        self._last = now
        try:
            data = self._fetch_days(now)
        except Exception as error:
            self._failures += 1
            self._wait_s = retry_s(self._failures, self._every_s, error)
            raise
        self._failures, self._wait_s = 0, self._every_s
        return data

    def _fetch_days(self, now: int) -> Data:
        """Of a daily URL only today must be there: tomorrow is not until it is published."""
        today = datetime.fromtimestamp(now, self._zone).date()
        data = self._fetch(today, today, now)
        if is_daily(self._url):
            for days in (1,) if self._fetched_on == today else (1, -1):
                with suppress(InputError):
                    other = self._fetch(today, today + timedelta(days), now + days * DAY_S)
                    data = tuple(map(splice, other, data))
        self._fetched_on = today
        return data

    def _fetch(self, today: date, day: date, now: int) -> Data:
        try:
            content = fetch(filled(self._url, self._zone, today, day), self._headers)
        except FetchError as error:
            raise FetchError(f"{self.where}: {error}", error.retry_after_s) from None
        with tempfile.TemporaryDirectory(prefix="wattbid-") as folder:
            (path := Path(folder, "answer")).write_bytes(content)
            try:
                data = self._reader.read_aside(path, now, "the answer")
            except InputError as error:
                raise InputError(f"{self.where}: {self._shown(str(error))}") from None
        return tuple(replace(series, notes=tuple(map(self._shown, series.notes))) for series in data)

    def _shown(self, text: str) -> str:
        return without_keys(text, self._url, self._headers.values())
