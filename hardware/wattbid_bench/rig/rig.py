"""One scenario's world: it keeps a load, a market and a broker in step with the board's clock."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from wattbid_aggregator.feeds.series import DAY_S, Series
from wattbid_aggregator.feeds.weather import Weather
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.records import Cleared, Opened
from wattbid_aggregator.market.rules import Feeds, Rules
from wattbid_device.mqtt.packets import Message, ProtocolError
from wattbid_protocol import topics, wire
from wattbid_protocol.reports import MAX_REPORT_BYTES, Bid, Reading

from .broker import Broker
from .link import DATA_BYTES, Answer, Link, LinkLost
from .loads import STEP_S, Dryer, Room
from .subject import Subject
from .trace import CONGESTION, DEVICE, NO_BROKER, NO_POWER, NO_SENSOR, START, Span, Trace

Load = TypeVar("Load", Room, Dryer)

MINUTE = 60

_SITE = "bench"
_CAP_KW, _OTHER_KW = 30, 15  # the feeder's cap, and its usual load from other homes
_USUAL_PRICE = 0.2
_MOST_EXCHANGES = 2000  # in one second of the board's clock
_MOST_CONNECTIONS = 20
_HOME = topics.home(_SITE, DEVICE, DEVICE, "")


def device_settings(load: Room | Dryer) -> dict[str, Any]:
    """It has no Wi-Fi, so an application that boots with these opens no connection."""
    broker = {"host": "127.0.0.1", "password": "bench"}
    return {"format": 1, "site": _SITE, "id": DEVICE, "broker": broker, **load.settings()}


class Rig(Generic[Load]):
    """A scenario calls `boot`, and then lets time pass and things go wrong."""

    def __init__(self, link: Link, subject: Subject, load: Load) -> None:
        self.subject = subject
        self.load: Load = load
        self.trace = Trace()
        self.now_s = 0
        self.on = False
        self._link = link
        self._settings = device_settings(load)
        self._broker = Broker()
        weather = Weather(Series.constant(load.outdoor_c), Series.constant(0))
        feeds = Feeds(Series.constant(_USUAL_PRICE), Series.constant(_OTHER_KW), weather=weather)
        self._market = Market(Rules(cap_kw=_CAP_KW), feeds, seed=1)
        self._market.participants[DEVICE] = Participant(subject.kind, self._settings["rated_w"])
        self._sensing = True
        self._boots = self._opened = 0

    def set_prices(self, *steps: tuple[int, float]) -> None:
        """The supplier's price from each time on."""
        self._market.feeds = replace(self._market.feeds, price=_series(_USUAL_PRICE, steps))

    def congest(self, start_s: int, end_s: int) -> None:
        """Other homes will take all that the feeder may carry, and a little more."""
        other_kw = _series(_OTHER_KW, [(start_s, _CAP_KW + 0.5), (end_s, _OTHER_KW)])
        self._market.feeds = replace(self._market.feeds, unresponsive_kw=other_kw)
        self.trace.spans.append(Span(CONGESTION, start_s, end_s))

    def boot(self) -> None:
        """The first boot of a scenario has no stored state, and each later one what the last has left."""
        self._link.enter(abruptly=self._boots > 0)
        self._boots += 1
        self._opened = 0
        text = json.dumps(self._settings, separators=(",", ":")).encode()
        for at in range(0, len(text), DATA_BYTES):
            self._link.send(text[at : at + DATA_BYTES])
        self._converse(self._link.ask("start", self._boots, self._boots == 1, *self._readings(0)))

    def run(self, seconds: int) -> None:
        self.run_until(lambda: False, seconds)

    def run_to(self, at_s: int) -> None:
        self.run(at_s - self.now_s)

    def run_until(self, done: Callable[[], object], seconds: int) -> bool:
        """Returns whether it was `done` within `seconds`."""
        end_s = self.now_s + seconds
        while not done() and self.now_s < end_s:
            most_s = min(end_s - self.now_s, STEP_S - self.now_s % STEP_S)
            answer = self._link.ask("run", most_s, *self._readings(self._pass_second()))
            for _ in range(answer.seconds - 1):
                self._pass_second()
            self._converse(answer)
        return bool(done())

    def cut_power(self, seconds: int) -> None:
        with self.marked(NO_POWER):
            self.on = False
            self._broker.drop()
            for _ in range(seconds):
                self._pass_second()
                self._trade()
        self.boot()

    @contextmanager
    def without_sensor(self) -> Iterator[None]:
        """A thermostat has no temperature, and a plug no power reading."""
        with self.marked(NO_SENSOR):
            self._sensing = False
            yield
            self._sensing = True

    @contextmanager
    def without_broker(self) -> Iterator[None]:
        with self.marked(NO_BROKER):
            self._broker.drop()
            self._broker.reachable = False
            yield
            self._broker.reachable = True

    @contextmanager
    def marked(self, what: str) -> Iterator[None]:
        start_s = self.now_s
        try:
            yield
        finally:
            self.trace.spans.append(Span(what, start_s, self.now_s))

    def press(self) -> None:
        self.trace.moments.append((self.now_s, "Button"))
        self._converse(self._link.ask("press"))

    def flip_switch(self) -> None:
        self._converse(self._link.ask("switch"))

    def wish(self, **wishes: object) -> None:
        """As the member would from Home Assistant."""
        self._broker.publish(_HOME + topics.SET, wire.pack(wishes), False)
        self._converse(self._link.send(b""))

    def _readings(self, power_w: float) -> tuple[float | None, int | None]:
        if not self._sensing:
            return None, None
        return self.load.sensed_c, round(power_w) if self.subject.metered else None

    def _pass_second(self) -> float:
        trace, power_w = self.trace, self.load.advance(self.on, self.now_s)
        trace.on.append(self.on)
        trace.power_w.append(power_w)
        if (air_c := self.load.air_c) is not None:
            trace.air_c.append(air_c)
        self.now_s += 1
        return power_w

    def _converse(self, answer: Answer) -> None:
        """Carry bytes both ways until neither end has more. No time passes."""
        waiting = self._broker.to_device
        for exchange in range(_MOST_EXCHANGES):
            self._take(answer)
            if not exchange:
                self._trade()
            if not (waiting or answer.data):
                return
            piece = bytes(waiting[:DATA_BYTES])
            del waiting[:DATA_BYTES]
            answer = self._link.send(piece)
        raise LinkLost("the firmware never stops sending")

    def _take(self, answer: Answer) -> None:
        trace, broker = self.trace, self._broker
        self.on, allowed = self.subject.read(answer.outputs)
        if not allowed:
            trace.miswired_s.append(self.now_s)
        trace.remarks += [(self.now_s, line) for line in self._link.remarks]
        self._link.remarks.clear()
        if answer.opened != self._opened:
            self._opened = answer.opened
            broker.drop()
        try:
            broker.feed(answer.data)
            while broker.heard:
                self._hear(broker.heard.pop(0))
        except (wire.MessageError, ProtocolError) as error:
            trace.refused.append((self.now_s, str(error.args[-1])))

    def _hear(self, message: Message) -> None:
        kind, now = message.topic.rpartition("/")[2], START + self.now_s
        if kind == topics.BID:
            self._market.submit_bid(DEVICE, Bid.decode(message.payload), now)
        elif kind == topics.READING:
            reading = Reading.decode(message.payload)
            self._market.submit_reading(DEVICE, reading, now)
            self.trace.readings.append((self.now_s, reading))
        elif kind == topics.STATE:
            self.trace.states.append((self.now_s, wire.unpack(message.payload, MAX_REPORT_BYTES)))
        elif kind == topics.STATUS:
            self.trace.connections_s.append(self.now_s)
            if len(self.trace.connections_s) > _MOST_CONNECTIONS:
                raise LinkLost("the firmware keeps dropping its connection; it may be short of heap")

    def _trade(self) -> None:
        def announce(kind: str, payload: bytes) -> bool:
            return self._broker.publish(topics.market(_SITE, kind), payload, True)

        for event in self._market.advance(START + self.now_s):
            if isinstance(event, Opened):
                announce(topics.FORECAST, event.forecast.encode())
                if announce(topics.CALL, event.call.encode()):
                    self.trace.called.append(event.call.period)
            elif isinstance(event, Cleared):
                announce(topics.RESULT, event.result.encode())
                self.trace.periods.append(event)


def _series(first: float, steps: Sequence[tuple[int, float]]) -> Series:
    edges = [-DAY_S, *(at_s for at_s, _ in steps), 2 * DAY_S]
    return Series(START + np.array(edges), np.array([first, *(value for _, value in steps)], dtype=float))
