"""One feed: what site.toml names for it, the last good data from there, and an upload over that."""

import hashlib
import logging
import threading
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from sqlalchemy.exc import SQLAlchemyError

from ..errors import InputError
from ..feeds.series import DAY_S, Series
from ..market.timetable import Timetable
from ..site import Site
from ..store.inputs import UPLOAD, Kept, KeptData
from .prices import Tariff
from .reading import PRICES, Data, Reader
from .settings import PowerSettings, PriceSettings, Reading, SourceSettings
from .sources import PolledUrl, WatchedFile
from .splice import cut, longest_step_s, splice
from .windows import tariff_prices

log = logging.getLogger(__name__)

STALE = "feed_stale"
KEPT_S = 62 * DAY_S  # behind the present
_OLD_AHEAD_S = 14 * DAY_S  # how far ahead data is kept that its source no longer has
_AHEAD_S = 800 * DAY_S


class Feed:
    """`look` and `upload` may take long, and run on threads of their own. `data` is always ready."""

    def __init__(self, name: str, site: Site, now: int, given: Data | None = None) -> None:
        self.name = name
        self.zone = site.settings.rules().zone
        self.settings: SourceSettings = getattr(site.settings, name)
        self.problem: str | None = None  # with the last try of the source
        self.shrunk = False  # whether the source has taken back coming prices
        self.notes: list[str] = []
        self.tried = threading.Event()
        self._currency = site.settings.site.currency
        self._store = KeptData(site.database, name)
        self._lock = threading.Lock()
        self.source = None if given else self._source(site.folder)
        settings = self.settings.model_dump_json(include={"file", "url", *Reading.model_fields})
        self._origin = hashlib.sha256(f"{settings}{self.zone}".encode()).hexdigest()
        self.kept = Kept(given, now) if given else self._store.get(self._origin) if self.source else None
        self.uploaded = self._store.get(UPLOAD)
        self._unsaved = False
        if isinstance(self.source, WatchedFile):
            try:
                self._take(self.source.first(now, can_wait=self.kept is not None), now)
            except InputError as error:
                if self.kept is None:
                    raise
                self._fail(str(error))
        self.data = self._combined()

    def look(self, now: int) -> None:
        try:
            if self.source and (data := self.source.poll(now)):
                with self._lock:
                    self._take(data, now)
                    self.data = self._combined()
        except InputError as error:
            self._fail(str(error))
        except Exception as error:  # its text might quote a key
            self._fail(f"unexpected error ({type(error).__name__})")
        self.tried.set()
        if self._unsaved and self.kept:
            self._unsaved = False
            try:
                self._store.put(self._origin, Kept(self._near(self.kept.data, now), self.kept.updated))
            except (SQLAlchemyError, InputError) as error:
                log.warning("%s: not kept for a restart: %s", self.name, getattr(error, "orig", error))

    def upload(self, path: Path, reading: Reading, now: int) -> None:
        """Raises InputError or SQLAlchemyError, and then nothing has changed."""
        data = self._reader(reading, "{}").read_aside(path, now, "the file")
        if self.name == PRICES and data[0].end <= now and not (self.kept or self.uploaded):
            end = datetime.fromtimestamp(data[0].end, self.zone)
            raise InputError(
                f"these prices ended on {end:%Y-%m-%d at %H:%M}, so their last day would be repeated "
                "in place of the site's present price; upload a file that reaches today"
            )
        with self._lock:
            uploaded = Kept(self._near(_merged(self.uploaded, data, now, _AHEAD_S), now), now)
            self._near(data, now)
            self._store.put(UPLOAD, uploaded)
            self.uploaded, self.notes = uploaded, _notes(data)
            self.data = self._combined()

    def drop_upload(self) -> None:
        with self._lock:
            self._store.drop_upload()
            self.uploaded, self.notes = None, []
            self.data = self._combined()

    def _source(self, folder: Path) -> WatchedFile | PolledUrl | None:
        reader = self._reader(self.settings, self.name + ".{}")
        if self.settings.file:  # sites have long run on files in a currency that they never named
            options = replace(reader.options, bare_price=True)
            return WatchedFile(folder, self.settings.file, replace(reader, options=options, currency=None))
        return PolledUrl(self.settings, reader.zone, reader) if self.settings.url else None

    def _reader(self, reading: Reading, spelling: str) -> Reader:
        zone = ZoneInfo(reading.zone) if reading.zone else self.zone
        return Reader(self.name, zone, reading.options(spelling), self._currency)

    def _take(self, data: Data, now: int) -> None:
        kept = self.kept
        if kept and isinstance(self.source, WatchedFile) and data[0].end < kept.data[0].end <= now:
            kept = None  # or the old file's last day would go on repeating
        merged = _merged(kept, data, now, _OLD_AHEAD_S)
        if (notes := _notes(data)) != self.notes:
            self.notes = notes
            for note in notes:
                log.warning("%s: %s", self.name, note)
        self.shrunk = self.name == PRICES and merged[0].end > max(data[0].end, now)
        if self.problem:
            log.info("%s: the feed works again", self.name)
        self.kept, self.problem, self._unsaved = Kept(merged, now), None, True

    def _fail(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s: %s%s", self.name, problem, "; keeping the data from before" * bool(self.kept))
        self.problem = problem

    def _near(self, data: Data, now: int) -> Data:
        """As much as is worth storing."""
        parts = [cut(series, min(now, series.end) - KEPT_S, now + _AHEAD_S) for series in data]
        if not all(parts):
            first = datetime.fromtimestamp(data[0].start, self.zone)
            raise InputError(f"the data begins on {first:%Y-%m-%d}, more than {_AHEAD_S // DAY_S} days ahead")
        return tuple(filter(None, parts))

    def _combined(self) -> Data | None:
        own = self.kept.data if self.kept else self._standing()
        if self.uploaded is None or own is None:
            return self.uploaded.data if self.uploaded else own
        pairs = zip(own, self.uploaded.data, strict=True)
        return tuple(_over(series, upload, self.uploaded.updated) for series, upload in pairs)

    def _standing(self) -> Data | None:
        """What needs no feed; with a URL, what stands in until it first answers."""
        settings = self.settings
        if not isinstance(settings, PriceSettings):
            return (Series.constant(settings.kw or 0),) if isinstance(settings, PowerSettings) else None
        if settings.tariff:
            return (Tariff.of(Timetable(tariff_prices(settings.tariff, settings.fixed), self.zone)),)
        if settings.url:  # a day long past, so that plans and bills know it for a guess
            return (Series.regular(DAY_S, DAY_S, [settings.fixed or 0]),)
        return (Series.constant(settings.fixed or 0),)


def _notes(data: Data) -> list[str]:
    return list(dict.fromkeys(note for series in data for note in series.notes))


def _merged(old: Kept | None, new: Data, now: int, ahead_s: int) -> Data:
    if old is None:
        return new
    pairs = zip(old.data, new, strict=True)
    return tuple(splice(cut(before, now - KEPT_S, now + ahead_s), after) for before, after in pairs)


def _over(own: Series, upload: Series, uploaded: int) -> Series:
    """A price or load that needs no feed holds until an upload begins, and not after it ends."""
    if upload.timeless:  # weather without sunshine
        return own
    if own.start > DAY_S:
        return splice(own, upload)
    step_s = 300 if longest_step_s(upload) == 3600 else longest_step_s(upload)
    count = (max(upload.start - uploaded, 0) + 7 * DAY_S) // step_s + 1
    start = upload.start - count * step_s
    return splice(Series.regular(start, step_s, own.over(start, step_s, count)), upload)
