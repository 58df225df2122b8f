"""The shell around the market: messages in, database and broadcasts out. Nothing is announced unstored."""

import logging
import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Forecast
from wattbid_protocol.reports import Bid, FinishedJob, Reading
from wattbid_protocol.wire import MessageError

from .alerts import Alert
from .announcer import Announcer
from .attendance import Attendance, Report
from .broker.link import Delivery, Link
from .concentrators.overseer import Overseer
from .feeds.series import DAY_S
from .kinds import CONTROLLER
from .market.book import REPEATED
from .market.estimates import HISTORY_DAYS
from .market.market import Market, Participant
from .market.records import Cleared, Event, Measured, Opened
from .store.devices import Enrolment
from .store.journal import Journal, result_of

log = logging.getLogger(__name__)

_NO_BROKER = Alert(
    "broker",
    "The broker cannot be reached; devices are on their own.",
    "If this comes and goes every few seconds, a copy of this site may be running on the same broker.",
)
_NO_DATABASE = Alert("database", "The database cannot be written.", "See whether the disk is full.")
_CLOCK_BEHIND = Alert(
    "clock",
    "The clock is behind the last cleared period. The market waits for it to catch up.",
    "Check this machine's time.",
)


class Service:
    def __init__(
        self,
        market: Market,
        journal: Journal,
        link: Link,
        clock: Callable[[], int],
        overseer: Overseer | None = None,
        behind_s: Callable[[], int] = lambda: 0,
    ) -> None:
        """`behind_s` is how far `clock` may lag a meter's own, whose readings are then not early."""
        self._behind_s = behind_s
        self.market = market
        self.journal = journal
        self.link = link
        self.clock = clock
        self.attendance = Attendance(market.rules.period_s, clock())
        self.online = self.attendance.online
        self.feeders: set[str] = set()  # that devices are enrolled on
        self._announcer = Announcer(link)
        self._overseer = overseer
        self._merged: deque[int] = deque()  # periods whose awards concentrators are storing
        self._lock = threading.RLock()
        self._drops: Counter[tuple[str, str]] = Counter()
        self._readings: list[tuple[str, Reading, int]] = []
        self._jobs: list[tuple[str, FinishedJob]] = []
        self._unacknowledged: deque[Delivery] = deque()
        self._failed_at: int | None = None  # when storing them last failed

    @property
    def forecast(self) -> Forecast | None:
        return self._announcer.forecast

    def enrol(self, devices: Sequence[Enrolment]) -> None:
        with self._lock:
            self.market.participants = {
                d.id: Participant(d.kind, d.rated_w, d.member, d.feeder)
                for d in devices
                if d.kind != CONTROLLER
            }
            self.feeders = {d.feeder for d in devices if d.feeder}
            self.online.intersection_update(self.market.participants)
            if self._overseer:
                self._overseer.enrol(self.market.participants)

    def resume(self) -> None:
        """Take up where the database ends. A result may have been stored but never announced."""
        history = self.journal.results(HISTORY_DAYS * DAY_S // self.market.rules.period_s)
        for row in history:
            self.market.thermostats.learn(row.period, row.thermostat_kw, row.price_sigmas)
            if row.actual_kw is not None:
                measured = Measured(
                    row.period, row.actual_kw, row.error_kw, row.bid_error_kw, row.unexplained_kw
                )
                self.market.metering.learn(measured)
        for device_id, job in self.journal.jobs(self.clock() - (HISTORY_DAYS + 1) * DAY_S):
            self.market.facilitator.remember(device_id, job)
        self.attendance.remember(self.journal.last_readings())
        if history:
            last = history[-1]
            self.market.closed_until = last.period + last.period_s
            feeders = self.journal.feeder_results(last.period, last.period + 1)
            self._announcer.results(result_of(last), {row.feeder: result_of(row) for row in feeders})

    def tick(self) -> list[Event]:
        """Take in what has arrived, then do what is due. Returns what was stored and announced."""
        with self._lock:
            now = self.clock()
            self._take(_drained(self.link.inbox))
            bids_lost = self._announcer.catch_up()
            if self._overseer:
                self._overseer.take(_drained(self.link.curves), self._drops)
                bids_lost |= self._overseer.hears_more()
                self._fetch_awards(now)
            if bids_lost and (call := self.market.call_again(now)):
                self._announcer.call_again(call)
            done = []
            for event in self.market.advance(now):
                try:
                    self._carry_out(event)
                    done.append(event)
                except SQLAlchemyError as error:
                    log.error("not stored, so not announced: %s", getattr(error, "orig", error))
            self._store(now)
            return done

    def finish(self) -> None:
        """Store and acknowledge what has arrived, and begin nothing new."""
        with self._lock:
            self._take(_drained(self.link.inbox))
            self._failed_at = None
            self._store(self.clock())

    def alerts(self) -> list[Alert]:
        behind = self.clock() < self.market.closed_until - 3 * self.market.rules.period_s
        conditions = {
            _NO_BROKER: not self.link.connected.is_set(),
            _NO_DATABASE: self._failed_at is not None,
            _CLOCK_BEHIND: behind,
        }
        return [alert for alert, holds in conditions.items() if holds]

    def count_drop(self, kind: str, reason: str) -> None:
        with self._lock:
            self._drops[kind, reason] += 1

    def take_reading(self, device_id: str, payload: bytes) -> None:
        """Store a reading that did not come over MQTT. Raises MessageError if it is dropped."""
        with self._lock:
            now = self.clock()
            try:
                self.market.submit_reading(
                    device_id, reading := Reading.decode(payload), now + self._behind_s()
                )
                if self.journal.add_readings([(device_id, reading, now)], self.market.rules.period_s):
                    raise MessageError(REPEATED, "the period already has a reading")
            except MessageError as error:
                self._drops[topics.READING, error.reason] += 1
                raise
            self.online.add(device_id)
            self.attendance.heard[device_id] = now

    def _carry_out(self, event: Event) -> None:
        if isinstance(event, Opened):
            self._announcer.call(event.forecast, event.call)
        elif isinstance(event, Cleared):
            self.journal.add_result(event)
            self._announcer.results(event.result, {name: own.result for name, own in event.feeders.items()})
            if self._overseer:
                self._overseer.cleared(event)
            if event.merged:
                self._merged.append(event.result.period)
            for names in event.merged.values():
                self.online.update(names)
                self.attendance.heard |= dict.fromkeys(names, self.clock())
            if event.shortfall_kw:
                log.warning("load that cannot wait exceeds the cap by %.1f kW", event.shortfall_kw)
        else:
            self.journal.add_measurement(event)

    def _fetch_awards(self, now: int) -> None:
        if self._merged and now >= self._merged[0] + self.market.rules.period_s:
            period = self._merged.popleft()
            with suppress(SQLAlchemyError):  # then they count as drawn in full
                self.market.metering.award(period, self.journal.awards(period))

    def _take(self, deliveries: list[Delivery]) -> None:
        readings, jobs, attendance = self._readings, self._jobs, self.attendance
        behind_s = self._behind_s()
        self._unacknowledged += [delivery for delivery in deliveries if delivery.receipt]
        for name, kind, payload, received, _ in deliveries:
            try:
                if kind == topics.BID:
                    self.market.submit_bid(name, Bid.decode(payload), received)
                    self.online.add(name)
                    attendance.heard[name] = received
                elif kind == topics.READING:
                    self.market.submit_reading(name, reading := Reading.decode(payload), received + behind_s)
                    readings.append((name, reading, received))
                    attendance.heard[name] = received
                elif kind == topics.JOB:
                    self.market.submit_job(name, job := FinishedJob.decode(payload), received)
                    jobs.append((name, job))
                elif (participant := self.market.participants.get(name)) is None:
                    continue
                elif kind == topics.HEALTH:
                    attendance.reports[name] = Report.decode(payload)
                else:
                    attendance.connection(name, participant.kind, payload == topics.ONLINE, received)
            except MessageError as error:
                self._drops[kind, error.reason] += 1

    def _store(self, now: int) -> None:
        """Store what was taken, and only then acknowledge it. What fails is kept for another try."""
        if now == self._failed_at:
            return
        try:
            if self._readings:
                if repeats := self.journal.add_readings(self._readings, self.market.rules.period_s):
                    self._drops[topics.READING, REPEATED] += repeats
                self._readings.clear()
            if self._jobs:
                self.journal.add_jobs(self._jobs)
                self._jobs.clear()
            if self._drops:
                self.journal.add_drops(self._drops)
                self._drops.clear()
        except SQLAlchemyError as error:
            if self._failed_at is None:
                log.error("cannot store readings; they are kept: %s", getattr(error, "orig", error))
            self._failed_at = now
            return
        self._failed_at = None
        while self._unacknowledged:
            self.link.acknowledge(self._unacknowledged.popleft())


def _drained(box: deque[Delivery]) -> list[Delivery]:
    return [box.popleft() for _ in range(len(box))]
