"""A concentrator: checks its devices' bids, passes up their merged curve, and then stores them."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from sqlalchemy.exc import SQLAlchemyError

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Call, Result
from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MessageError

from ..broker.link import MAX_INBOX, Delivery
from ..broker.login import Login
from ..credentials import concentrator_login
from ..errors import InputError, did_you_mean
from ..market.book import LATE, UNKNOWN_DEVICE, Book, Participant
from ..market.share import Share
from ..site import Site
from ..store.devices import Devices
from ..store.journal import Journal
from . import wire
from .assignment import assign, layout
from .intake import Intake
from .topics import CURVE, topic

log = logging.getLogger(__name__)

_TICK_S = 0.05
_REFRESH_S = 1
_COMPLAIN_S = 10


class Concentrator:
    """It takes the time from the calls, so its own clock need not be right."""

    def __init__(self, site: Site, name: str, login: Login, clock: Callable[[], float]) -> None:
        self.name = name
        self.participants: dict[str, Participant] = {}
        self.inbox: deque[Delivery] = deque(maxlen=MAX_INBOX)
        self.book: Book | None = None
        self._settings, self._clock = site.settings, clock
        self._devices, self._journal = Devices(site.database), Journal(site.database)
        self._changes = -1
        self._offset_s = 0.0
        self._called = -1
        self._passed: Book | None = None  # until its bids are stored
        self._cleared = -1  # the period of the last result
        self._announced = -1  # `intake.widenings`, when it last said that it is online
        self._drops: Counter[tuple[str, str]] = Counter()
        heard = [topics.market(site.settings.site.id, kind) for kind in (topics.CALL, topics.RESULT)]
        self.intake = Intake(site.settings.site.id, login, self._now, self.inbox, heard)
        for broadcast in heard:
            self.intake.client.message_callback_add(broadcast, self._on_broadcast)
        self.intake.client.will_set(self._topic(topics.STATUS), topics.OFFLINE, retain=True)

    def refresh(self) -> None:
        if (changes := self._devices.changes()) != self._changes:
            enrolled = {d.id: Participant(d.kind, d.rated_w, "", d.feeder) for d in self._devices.active()}
            own = assign(self._settings.concentrators, enrolled)[self.name]
            self.participants, self._changes = {name: enrolled[name] for name in own}, changes
            self.intake.take(own)

    def tick(self) -> None:
        now = self._now()
        if self.intake.listening and self._announced != self.intake.widenings:
            self._announced = self.intake.widenings
            self.say(topics.ONLINE)
        for _ in range(len(self.inbox)):
            self._take(self.inbox.popleft())
        if self.book and now >= self.book.gate:
            self._passed, self.book = self.book, None
            share = Share.of(self._passed.bids, self.participants).merged()
            for part in wire.encode(self._passed.period, share, layout(self._settings.concentrators)):
                self.intake.client.publish(self._topic(CURVE), part)
            self.say(topics.ONLINE)  # in case the will of an earlier connection has come since
        if self._passed and self._cleared >= self._passed.period:
            self._store(self._passed)

    def run(self, stop: threading.Event) -> None:
        """The market goes on through a failure of the database: only the storing waits."""
        refresh_at, complain_at = 0.0, time.monotonic() + _COMPLAIN_S
        while not stop.wait(_TICK_S):
            problem = None if self.intake.listening else f"cannot use the broker: {self.intake.problem}"
            try:
                self.tick()
                if time.monotonic() >= refresh_at:
                    refresh_at = time.monotonic() + _REFRESH_S
                    self.refresh()
            except SQLAlchemyError as error:
                problem = f"cannot use the database: {getattr(error, 'orig', error)}"
                stop.wait(_REFRESH_S / 4)
            if problem and time.monotonic() >= complain_at:
                complain_at = time.monotonic() + 6 * _COMPLAIN_S
                log.warning("%s", problem)

    def say(self, status: bytes) -> None:
        self.intake.client.publish(self._topic(topics.STATUS), status, retain=True)

    def _now(self) -> int:
        return int(self._clock() + self._offset_s)

    def _topic(self, kind: str) -> str:
        return topic(self._settings.site.id, self.name, kind)

    def _on_broadcast(self, client: Client, _: Any, message: MQTTMessage) -> None:
        kind, payload = message.topic.rpartition("/")[2], bytes(message.payload)
        try:
            if kind == topics.RESULT:
                self._cleared = Result.decode(payload).period
                return
            call = Call.decode(payload)
        except MessageError:
            return
        if not message.retain and call.period != self._called:
            self._offset_s = call.now - self._clock()
        self._called = call.period
        self.inbox.append(Delivery("", kind, payload, self._now(), 0))  # in its place among the bids

    def _take(self, delivery: Delivery) -> None:
        try:
            if delivery.kind == topics.CALL:
                call = Call.decode(delivery.payload)
                if delivery.received < call.gate and not (self.book and self.book.period == call.period):
                    self.book = Book(call.period, call.gate)
                return
            bid = Bid.decode(delivery.payload)
            if (participant := self.participants.get(delivery.device_id)) is None:
                raise MessageError(UNKNOWN_DEVICE, "not enrolled")
            if self.book is None:
                raise MessageError(LATE, "not open")
            self.book.add(delivery.device_id, participant.rated_w, bid, delivery.received)
        except MessageError as error:
            self._drops[delivery.kind, error.reason] += 1

    def _store(self, book: Book) -> None:
        if result := self._journal.result_for(book.period, self.name, len(book.bids)):
            self._journal.add_bids(
                book.bids, {name: bid.awarded_w(result) for name, bid in book.bids.items()}
            )
        self._passed = None
        if self._drops:
            self._journal.add_drops(self._drops)
            self._drops.clear()


@contextmanager
def concentrating(
    site: Site, name: str, clock: Callable[[], float] = time.time, login: Login | None = None
) -> Iterator[Concentrator]:
    """The caller drives it, with `run` or `tick`. It waits for a broker that is not there yet."""
    names = [concentrator.name for concentrator in site.settings.concentrators]
    if name not in names:
        hint = did_you_mean(name, names) if names else "add one to site.toml under [[concentrators]]"
        raise InputError(f"{site.folder}: no concentrator {name[:50]!r}; {hint}")
    concentrator = Concentrator(site, name, login or concentrator_login(site, name), clock)
    concentrator.refresh()
    concentrator.intake.start()
    try:
        yield concentrator
    finally:
        concentrator.say(topics.OFFLINE)
        concentrator.intake.stop()
        site.database.dispose()
