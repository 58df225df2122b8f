"""The life of the market's periods: called, cleared, measured. The server and the simulator both run this."""

import math
import random
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from wattbid_protocol.broadcasts import MAX_FORECAST_PERIODS, Call
from wattbid_protocol.reports import Bid, FinishedJob, Reading
from wattbid_protocol.wire import MALFORMED, MICRO, MessageError, clamp_price

from ..feeds.series import Floats
from ..kinds import BIDDERS, HOME_METER, METER
from . import book
from .book import Participant as Participant
from .calls import coming_price, make_call, price_spread
from .curve import Curve
from .estimates import RunningMean
from .facilitator import Facilitator
from .feeders import MAIN, Network, clear_feeders
from .metering import Metering
from .records import Cleared, Event, FeederResult, Opened
from .rules import Feeds, Outlook, Planned, Rules
from .share import Share
from .thermostat_load import ThermostatLoad

_READING_HEADROOM = 2  # times the rating; beyond it the meter is wrong
_CLOCK_SLACK_S = 30


@dataclass
class _Open:
    book: book.Book
    outlook: Outlook
    call: Call
    shares: dict[str, Share] = field(default_factory=dict)  # by concentrator


class Market:
    """Give it messages and the time. It returns events, which the caller must store before announcing."""

    def __init__(
        self, rules: Rules, feeds: Feeds, facilitator: Facilitator | None = None, seed: int | None = None
    ) -> None:
        self.rules = rules
        self.feeds = feeds
        self.participants: dict[str, Participant] = {}
        self.metering = Metering(rules)
        self.thermostats = ThermostatLoad(rules.period_s)
        self.facilitator = facilitator or Facilitator(rules)
        self.plans: list[Planned] = []
        self.closed_until = 0  # no period that starts before this will be called
        self.awaited: set[str] = set()  # the concentrators whose curves are worth waiting for
        self._open: _Open | None = None
        self._planned_kw: Floats = np.zeros(1)  # as of the last call
        self._random = random.Random(seed)
        # Smoothed over an hour, or thermostats would chase every revision of the forecast.
        self._coming_price = RunningMean(0, weight=0, memory=3600 // rules.period_s)
        self._usual_import_kw = RunningMean(0, weight=0, memory=86400 // rules.period_s)

    def advance(self, now: int) -> list[Event]:
        """Do whatever is due at `now`."""
        rules = self.rules
        events: list[Event] = list(self.metering.measure(self.feeds, now, self._feeder_meters))
        if self._open and now < self._open.call.period - rules.period_s:  # called by a clock that was fast
            self._open = None
        if (called := self._open) and now >= called.call.gate:
            if self.awaited - called.shares.keys() and now < called.call.gate + rules.patience_s:
                return events
            self._open = None
            self.closed_until = max(self.closed_until, called.call.period + rules.period_s)
            if now <= called.call.period:  # any later, and devices are already on their own
                events.append(self._clear(called))
        period = (now // rules.period_s + 1) * rules.period_s
        due = rules.gate_lead_s < period - now <= rules.call_lead_s
        if due and not self._open and period >= self.closed_until:
            events.append(self._call(period, now))
        return events

    def call_again(self, now: int) -> Call | None:
        """While the gate is open, the call at which devices send their bids once more."""
        if self._open is None or now >= self._open.call.gate:
            return None
        call = copy(self._open.call)
        call.now = now
        return call

    def cap_kw(self, start: int, count: int) -> list[float | None]:
        """The cap of `count` periods, from the one that holds `start`."""
        caps_kw = self._caps_kw(start - start % self.rules.period_s, count)
        return [None if math.isinf(kw) else kw for kw in caps_kw.tolist()]

    def submit_bid(self, device_id: str, bid: Bid, now: int) -> None:
        """Raises MessageError, with the reason, for a bid that is dropped."""
        participant = self._participant(device_id)
        if participant.kind not in BIDDERS:
            raise MessageError(book.UNKNOWN_DEVICE, f"a {participant.kind} cannot bid")
        if self._open is None:
            raise MessageError(
                book.EARLY if bid.period >= max(self.closed_until, now) else book.LATE, "not open"
            )
        self._open.book.add(device_id, participant.rated_w, bid, now)

    def submit_share(self, concentrator: str, period: int, share: Share) -> None:
        """Raises MessageError, with the reason, for a curve that is dropped."""
        if self._open is None or period != self._open.call.period:
            raise MessageError(book.LATE, "not open")
        shares, bidders = self._open.shares, set(share.bidders)
        if concentrator in shares or not all(bidders.isdisjoint(s.bidders) for s in shares.values()):
            raise MessageError(book.REPEATED, "these devices are already in a curve")
        shares[concentrator] = share

    def submit_reading(self, device_id: str, reading: Reading, now: int) -> None:
        """Raises MessageError, with the reason, for a reading that is dropped."""
        participant = self._participant(device_id)
        period_s = self.rules.period_s
        if participant.kind not in (*BIDDERS, METER, HOME_METER):
            raise MessageError(book.UNKNOWN_DEVICE, f"a {participant.kind} has no meter")
        if reading.period % period_s:
            raise MessageError(MALFORMED, f"period must be a multiple of {period_s}")
        if reading.period + period_s > now + _CLOCK_SLACK_S:
            raise MessageError(book.EARLY, "the period has not ended")
        if abs(reading.mean_w) > _READING_HEADROOM * participant.rated_w:
            raise MessageError(
                book.OVER_RATED, f"{reading.mean_w} W from a meter rated {participant.rated_w} W"
            )
        if reading.mean_w < 0 and participant.kind in BIDDERS:
            raise MessageError(MALFORMED, "only a feeder's or a home's meter can report export")
        if participant.kind != HOME_METER:  # its load is in its devices' readings, or in the feeder's
            self.metering.read(device_id, reading.period, reading.mean_w, participant.kind == METER)

    def submit_job(self, device_id: str, job: FinishedJob, now: int) -> None:
        """Raises MessageError, with the reason, for a job that is dropped."""
        if max(job.cycle_w) > self._participant(device_id).rated_w:
            raise MessageError(book.OVER_RATED, "the cycle exceeds the device's rating")
        if job.loaded > now:
            raise MessageError(book.EARLY, "the job was loaded in the future")
        self.facilitator.remember(device_id, job)

    def _participant(self, device_id: str) -> Participant:
        if device_id not in self.participants:
            raise MessageError(book.UNKNOWN_DEVICE, "not enrolled")
        return self.participants[device_id]

    def _caps_kw(self, period: int, count: int) -> Floats:
        return self.feeds.caps.kw(self.rules.cap_kw, period, self.rules.period_s, count)

    def _call(self, period: int, now: int) -> Opened:
        rules, feeds, count = self.rules, self.feeds, MAX_FORECAST_PERIODS
        self._planned_kw, planned_price = self._planned(period, count)
        caps_kw = self._caps_kw(period, count)
        outlook = Outlook(
            period,
            feeds.price.over(period, rules.period_s, count) + rules.adder,
            feeds.generation_kw.over(period, rules.period_s, count).clip(0),
            self.metering.unresponsive_kw(feeds, period, count) + self._planned_kw,
            self.thermostats.expect(feeds.weather, period, count),
            caps_kw - self.metering.margin_kw(caps_kw),
            price_spread(feeds, rules, period, self._usual_import_kw.value),
            planned_price,
        )
        forecast = self.facilitator.forecast(outlook)
        self._coming_price.learn(coming_price(forecast))
        call = make_call(feeds, rules, period, now, self._coming_price.value, outlook.price_sd)
        self._open = _Open(book.Book(period, call.gate), outlook, call)
        return Opened(forecast, call)

    def _planned(self, period: int, count: int) -> tuple[Floats, Floats]:
        """The planned load that will not bid, such as EVs, and the planned prices."""
        grid = (period, self.rules.period_s, count)
        starts = period + self.rules.period_s * np.arange(count)
        load_kw, price = np.zeros(count), np.full(count, -np.inf)
        for plan in self.plans:
            covered = (plan.load_kw.start <= starts) & (starts < plan.load_kw.end)
            bidders = {name for name, p in self.participants.items() if p.member in plan.members}
            homes_kw = plan.load_kw.over(*grid)
            rest_kw = np.maximum(homes_kw - self.metering.usual_w(bidders) / 1000, homes_kw.clip(max=0))
            load_kw[covered] = rest_kw[covered]
            if plan.price:
                price[covered] = plan.price.over(*grid)[covered]
        return load_kw, price

    def _clear(self, called: _Open) -> Cleared:
        rules, outlook, call = self.rules, called.outlook, called.call
        merged = {name: share.bidders for name, share in called.shares.items()}
        bidders = {name for names in merged.values() for name in names}
        bids = {name: called.book.bids[name] for name in sorted(called.book.bids.keys() - bidders)}
        silent_w = self.metering.silent_w(outlook.period, bidders | bids.keys())
        caps_kw = self._caps_kw(outlook.period, len(outlook.supply_price))  # one may have come since the call
        cap_kw, margins_kw = float(caps_kw[0]), self.metering.margin_kw(caps_kw)
        fixed_kw = outlook.unresponsive_kw + sum(silent_w.values()) / 1000
        outlook = replace(outlook, unresponsive_kw=fixed_kw, import_limit_kw=caps_kw - margins_kw)

        network = Network(rules, self.participants)
        shares = network.shares(bids, called.shares)
        demand = {
            feeder: Curve.join([curve for share in own for curve in (share.thermostats, share.others)])
            for feeder, own in shares.items()
        }
        outlooks = network.outlooks(outlook, silent_w)
        results = clear_feeders(demand, outlooks, rules, self._random.random())
        result = results[MAIN]
        starters = [name for own in shares.values() for share in own for name in share.starters]
        self.facilitator.observe([(demand[feeder], results[feeder]) for feeder in demand], starters)

        awarded_kw = {feeder: demand[feeder].awarded_kw(results[feeder]) for feeder in demand}
        unresponsive_kw, generation_kw = float(outlook.unresponsive_kw[0]), float(outlook.generation_kw[0])
        cleared_kw = unresponsive_kw + sum(awarded_kw.values()) - generation_kw
        self._usual_import_kw.learn(max(cleared_kw, 0))
        supply_price = float(outlook.supply_price[0]) + rules.slope * max(cleared_kw, 0)
        thermostat_kw = sum(
            Curve.join([share.thermostats for share in own]).awarded_kw(results[feeder])
            for feeder, own in shares.items()
        )
        price_sigmas = (result.price_micro - call.price_mean_micro) / call.price_sd_micro
        self.thermostats.learn(outlook.period, thermostat_kw, price_sigmas)
        feeders = {name: FeederResult(result, None, None) for name in network.named}
        for name, limits in rules.sub_feeders.items():
            load_kw = awarded_kw[name] + float(outlooks[name].unresponsive_kw[0])
            feeders[name] = FeederResult(results[name], limits.cap_kw, load_kw)
        cleared = Cleared(
            result,
            rules.period_s,
            bids,
            {name: bid.awarded_w(results[network.feeder_of(name)]) for name, bid in bids.items()},
            min(clamp_price(supply_price * MICRO), result.price_micro),
            None if math.isinf(cap_kw) else cap_kw,
            float(margins_kw[0]),
            generation_kw,
            unresponsive_kw,
            cleared_kw,
            round(max(cleared_kw - cap_kw, 0.0), 6),
            thermostat_kw,
            price_sigmas,
            feeders,
            merged,
        )
        self.metering.expect(cleared, silent_w, float(self._planned_kw[0]))
        return cleared

    def _feeder_meters(self) -> set[str]:
        return {name for name, participant in self.participants.items() if participant.kind == METER}
