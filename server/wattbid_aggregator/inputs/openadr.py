"""Keeps the caps and prices that OpenADR events have set, and keeps asking for more."""

import logging
import warnings

from sqlalchemy.exc import SQLAlchemyError

from ..alerts import Alert
from ..errors import InputError
from ..site import Site
from ..store.inputs import StoredSignals
from .address import origin
from .events import Event
from .feed import KEPT_S, STALE
from .fetch import retry_s
from .signals import revised
from .sources import PATIENCE

log = logging.getLogger(__name__)

_LONGEST_RETRY_S = 300


class OpenAdr:
    """The stored signals apply at once, also for `wattbid bills`; only `connect` needs openleadr."""

    def __init__(self, site: Site) -> None:
        self.where = origin(site.settings.openadr.url or "")
        self.updated: int | None = None
        self.problem: str | None = None
        self._site = site
        self._store = StoredSignals(site.database)
        self.signals = self._store.all()
        self._events: dict[str, Event] = {}
        self._failures = 0
        self._last, self._wait_s = 0, 0

    def connect(self) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):  # signxml's, which no operator can act on
                from .ven import Ven
        except ImportError:
            raise InputError(
                f"{self._site.folder / 'site.toml'}: [openadr] needs openleadr; "
                "install it with: pip install 'wattbid[openadr]'"
            ) from None
        self._ven = Ven(self._site.folder, self._site.settings)

    def look(self, now: int) -> None:
        if 0 <= now - self._last < self._wait_s:
            return
        self._last = now
        try:
            if (events := self._ven.events()) is not None:
                self._take(events, now)
                self._ven.answer(events)  # only once they are stored
        except Exception as error:
            self._ven.registered = False  # what was lost comes again with the registration
            self._failures += 1
            self._wait_s = retry_s(self._failures, _LONGEST_RETRY_S, error)
            cause = (
                "the events cannot be stored" if isinstance(error, SQLAlchemyError) else "unexpected error"
            )
            problem = f"{self.where}: {error if isinstance(error, InputError) else cause}"
            if problem != self.problem:
                log.warning("OpenADR: %s", problem, exc_info=not isinstance(error, InputError))
            self.problem = problem
        else:
            self._failures, self._wait_s = 0, self._ven.poll_s
            self.updated, self.problem = now, None

    def alerts(self) -> list[Alert]:
        found = []
        if self._failures >= PATIENCE:
            text = "The OpenADR server cannot be used. The events that it has sent still apply."
            found.append(Alert(STALE, text, self.problem or ""))
        if refusals := [f"Event {e.id[:60]!r}: {e.refusal}." for e in self._events.values() if e.refusal]:
            found.append(
                Alert("openadr", "The site has opted out of an OpenADR event.", " ".join(refusals[:5]))
            )
        return found

    def _take(self, events: list[Event], now: int) -> None:
        """The VTN sends all its events each time, so one that is left out is cancelled."""
        present = {}
        for event in events:
            earlier = self._events.get(event.id)
            present[event.id] = earlier if earlier and earlier.modification > event.modification else event
        changes = {name: event.signals for name, event in present.items() if event != self._events.get(name)}
        changes |= {s.event: [] for s in self.signals if s.event not in present and (s.end or now + 1) > now}
        if changes:
            signals = [s for s in revised(self.signals, changes, now) if (s.end or now) > now - KEPT_S]
            self._store.replace(signals)
            self.signals = signals
            log.info("OpenADR events have changed: %s", ", ".join(repr(name[:60]) for name in changes))
        self._events = present
