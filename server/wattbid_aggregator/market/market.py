"""The life of the market's periods: called, cleared, measured. The server and the simulator both run this."""

import random
from dataclasses import dataclass, replace

import numpy as np

from wattbid_protocol.broadcasts import MAX_FORECAST_PERIODS
from wattbid_protocol.reports import Bid, Reading
from wattbid_protocol.wire import MALFORMED, MICRO, MessageError, clamp_price

from . import book
from .calls import make_call, price_statistics
from .dispatch import dispatch
from .estimates import RunningMean
from .facilitator import Facilitator, LiveFacilitator, premium_per_kw
from .metering import Metering
from .records import Cleared, Event, Opened
from .rules import Feeds, Outlook, Rules

THERMOSTAT = "thermostat"
METER = "meter"

_READING_HEADROOM = 2  # times the rating; beyond it the meter is wrong
_CLOCK_SLACK_S = 30


@dataclass(frozen=True)
class Participant:
    kind: str
    rated_w: int


class Market:
    """Give it messages and the time. It returns events, which the caller must store before announcing."""

    def __init__(
        self, rules: Rules, feeds: Feeds, facilitator: Facilitator | None = None, seed: int | None = None
    ) -> None:
        self.rules = rules
        self.feeds = feeds
        self.participants: dict[str, Participant] = {}
        self.metering = Metering(rules)
        self.facilitator = facilitator or LiveFacilitator(rules)
        self.closed_until = 0  # no period that starts before this will be called
        self._open: tuple[book.Book, Outlook] | None = None
        self._random = random.Random(seed)
        self._usual_import_kw = RunningMean(0, weight=0, memory=86400 // rules.period_s)

    @property
    def bid_count(self) -> int:
        """Bids so far in the open period."""
        return len(self._open[0].bids) if self._open else 0

    def advance(self, now: int) -> list[Event]:
        """Do whatever is due at `now`."""
        rules = self.rules
        feeders = {name for name, member in self.participants.items() if member.kind == METER}
        events: list[Event] = list(self.metering.measure(self.feeds, now, feeders))
        if self._open and now >= self._open[0].gate:
            (bids, outlook), self._open = self._open, None
            if now <= bids.period:  # any later, and devices are already on their own
                events.append(self._clear(bids.bids, outlook))
        period = (now // rules.period_s + 1) * rules.period_s
        if period >= self.closed_until and rules.gate_lead_s < period - now <= rules.call_lead_s:
            events.append(self._call(period, now))
        return events

    def submit_bid(self, device_id: str, payload: bytes, now: int) -> None:
        """Raises MessageError, with the reason, for a bid that is dropped."""
        participant = self._participant(device_id)
        if participant.kind == METER:
            raise MessageError(book.UNKNOWN_DEVICE, "a feeder meter cannot bid")
        bid = Bid.decode(payload)
        if self._open is None:
            raise MessageError(
                book.EARLY if bid.period >= max(self.closed_until, now) else book.LATE, "not open"
            )
        self._open[0].add(device_id, participant.rated_w, bid, now)

    def submit_reading(self, device_id: str, payload: bytes, now: int) -> Reading:
        """Raises MessageError, with the reason, for a reading that is dropped."""
        participant = self._participant(device_id)
        reading = Reading.decode(payload)
        period_s = self.rules.period_s
        if reading.period % period_s:
            raise MessageError(MALFORMED, f"period must be a multiple of {period_s}")
        if reading.period + period_s > now + _CLOCK_SLACK_S:
            raise MessageError(book.EARLY, "the period has not ended")
        if abs(reading.mean_w) > _READING_HEADROOM * participant.rated_w:
            raise MessageError(
                book.OVER_RATED, f"{reading.mean_w} W from a meter rated {participant.rated_w} W"
            )
        if reading.mean_w < 0 and participant.kind != METER:
            raise MessageError(MALFORMED, "only a feeder meter can report export")
        self.metering.read(device_id, reading.period, reading.mean_w, participant.kind == METER)
        return reading

    def _participant(self, device_id: str) -> Participant:
        if device_id not in self.participants:
            raise MessageError(book.UNKNOWN_DEVICE, "not enrolled")
        return self.participants[device_id]

    def _call(self, period: int, now: int) -> Opened:
        rules, feeds, count = self.rules, self.feeds, MAX_FORECAST_PERIODS
        outlook = Outlook(
            period,
            feeds.price.over(period, rules.period_s, count) + rules.adder,
            feeds.generation_kw.over(period, rules.period_s, count).clip(0),
            self.metering.unresponsive_kw(feeds, period, count),
            self.metering.thermostat_kw(period, count),
            None if rules.cap_kw is None else rules.cap_kw - self.metering.margin_kw,
            *price_statistics(feeds, rules, period, self._usual_import_kw.value),
        )
        self.closed_until = period + rules.period_s
        self._open = (book.Book(period, period - rules.gate_lead_s), outlook)
        return Opened(self.facilitator.forecast(outlook), make_call(feeds, rules, outlook, now))

    def _clear(self, bids: dict[str, Bid], outlook: Outlook) -> Cleared:
        rules = self.rules
        silent_w = self.metering.silent_w(outlook.period, set(bids))
        outlook = replace(outlook, unresponsive_kw=outlook.unresponsive_kw + sum(silent_w.values()) / 1000)
        in_order = [bids[name] for name in sorted(bids)]
        result = dispatch(in_order, outlook, rules, self._random.random())
        self.facilitator.observe(in_order, result)

        awarded_w = {name: bids[name].awarded_w(result) for name in sorted(bids)}
        unresponsive_kw, generation_kw = float(outlook.unresponsive_kw[0]), float(outlook.generation_kw[0])
        cleared_kw = unresponsive_kw + sum(awarded_w.values()) / 1000 - generation_kw
        must_run_kw = unresponsive_kw + sum(bid.must_run_w for bid in in_order) / 1000 - generation_kw
        self._usual_import_kw.learn(max(cleared_kw, 0))
        supply_price = float(outlook.supply_price[0]) + rules.slope * max(cleared_kw, 0)
        thermostat_kw = sum(w for name, w in awarded_w.items() if self._is_thermostat(name)) / 1000
        if thermostat_kw:
            premium = min(max(result.price_micro / MICRO - supply_price, 0), 2 * outlook.price_sd)
            thermostat_kw += premium / float(
                premium_per_kw(rules, outlook.price_sd, np.array([thermostat_kw]))[0]
            )
        cleared = Cleared(
            result,
            rules.period_s,
            bids,
            awarded_w,
            min(clamp_price(supply_price * MICRO), result.price_micro),
            rules.cap_kw,
            self.metering.margin_kw,
            generation_kw,
            unresponsive_kw,
            cleared_kw,
            0.0 if rules.cap_kw is None else max(must_run_kw - rules.cap_kw, 0.0),
            thermostat_kw,
        )
        self.metering.expect(cleared, silent_w)
        return cleared

    def _is_thermostat(self, device_id: str) -> bool:
        return device_id in self.participants and self.participants[device_id].kind == THERMOSTAT
