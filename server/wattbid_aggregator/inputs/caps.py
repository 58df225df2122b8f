"""The caps that site.toml schedules and that operators set."""

import threading
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..feeds.series import DAY_S
from ..market.caps import Cap
from ..market.timetable import Timetable
from ..site import Site
from ..store.inputs import StoredCaps
from .windows import CapWindow, scheduled_kw

MOST_CAPS = 200


class OwnCaps:
    def __init__(self, site: Site) -> None:
        self._windows, self._zone = site.settings.market.caps, site.settings.rules().zone
        self._store = StoredCaps(site.database)
        self._lock = threading.Lock()
        self.schedule = Timetable(scheduled_kw(self._windows), self._zone) if self._windows else None
        self.set = self._store.all()

    def add(self, cap: Cap, now: int) -> Cap:
        with self._lock:
            if sum(c.end is None or c.end > now for c in self.set) >= MOST_CAPS:
                raise InputError(f"there are {MOST_CAPS} caps already; remove some")
            cap = replace(cap, id=self._store.add(cap, now))
            self.set = self._store.all()
        return cap

    def remove(self, cap_id: int) -> Cap | None:
        with self._lock:
            if cap := next((cap for cap in self.set if cap.id == cap_id), None):
                self._store.remove(cap_id)
                self.set = self._store.all()
        return cap

    def scheduled(self, now: int) -> list[Cap]:
        """Each window's present or next turn, if that is within a week."""
        return [cap for window in self._windows if (cap := self._next(window, now))]

    def _next(self, window: CapWindow, now: int) -> Cap | None:
        minutes = Timetable(window.minutes().astype(float), self._zone).between(
            now - 7 * DAY_S, now + 14 * DAY_S
        )
        changes = minutes.edges[np.flatnonzero(np.diff(minutes.values, prepend=0, append=0))].tolist()
        for start, end in zip(changes[::2], changes[1::2], strict=True):
            if end > now and start < now + 7 * DAY_S:
                known_start = now if start == minutes.start else start
                return Cap(
                    known_start, None if end == minutes.end else end, window.kw, "schedule", window.note
                )
        return None
