"""One device's part in the market, without I/O: readings and broadcasts in, relay state and reports out.

Every time whose name ends in `_s` is uptime. A message for any period but the one on offer does nothing.
"""

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Call, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid, Reading
from wattbid_protocol.wire import MessageError

from .clock import MarketClock
from .meter import PeriodMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wattbid_protocol.broadcasts import Forecast
    from wattbid_protocol.reports import FinishedJob

    from .interfaces import Load

_MAX_POWER_W = 1e6  # a meter that reports more is broken
_ZERO_DRIFT_W = 10  # an idle meter may read this far below zero


class Device:
    def __init__(self, load: "Load", clock: MarketClock) -> None:
        self.load = load
        self.clock = clock
        self.meter = PeriodMeter()
        self.outbox: list[tuple[str, Bid | Reading | FinishedJob]] = []  # by kind; the shell empties it
        self.bad_messages = 0
        self._forecast: Forecast | None = None
        self._call: Call | None = None  # the last one answered
        self._bid: Bid | None = None  # until its result comes
        self._start_s = 0

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        """One control step. `power_w` is the mean since the last one; None is no reading."""
        if power_w is not None and not 0 <= power_w <= _MAX_POWER_W:
            power_w = 0 if -_ZERO_DRIFT_W <= power_w < 0 else None
        reading = self.meter.add(now_s, self.load.assumed_w() if power_w is None else power_w)
        if reading:
            self.outbox.append((topics.READING, reading))
        return self.load.step(now_s, temperature_c, power_w)

    def receive(self, kind: str, payload: bytes, retained: bool, now_s: int) -> None:
        try:
            if kind == topics.FORECAST:
                from wattbid_protocol.broadcasts import Forecast  # which a thermostat never loads

                self.on_forecast(Forecast.decode(payload))
            elif kind == topics.CALL:
                self.on_call(Call.decode(payload), retained, now_s)
            elif kind == topics.RESULT:
                self.on_result(Result.decode(payload), now_s)
            elif kind == topics.ORDER:
                self.load.order = Order.decode(payload) if payload else None
        except MessageError:
            self.bad_messages += 1

    def on_forecast(self, forecast: "Forecast") -> None:
        held, call = self._forecast, self._call
        from_the_future = held and call and held.period > call.period + call.period_s
        if not held or forecast.period > held.period or from_the_future:
            self._forecast = forecast

    def on_call(self, call: Call, retained: bool, now_s: int) -> None:
        last = self._call
        if last and call.period == last.period:
            # An aggregator that has restarted asks again; a mere copy has the same `now`.
            if call.now > last.now and self._bid:
                self._call = call
                self.outbox.append((topics.BID, self._bid))
            return
        if not retained:
            self.clock.hear(call, now_s)
        offset_s = self.clock.offset_s
        if offset_s is None or not call.period - call.period_s <= now_s + offset_s < call.gate:
            return
        self._call = call
        self._share_finished_job(offset_s)
        self._start_s = call.period - offset_s
        self.meter.align(call.period, call.period_s, self._start_s)
        self._bid = self.load.bid(call, self._forecast, now_s, self._start_s)
        self.outbox.append((topics.BID, self._bid))

    def on_result(self, result: Result, now_s: int) -> None:
        bid, call = self._bid, self._call
        if bid and call and result.period == bid.period:
            self._bid = None
            if now_s <= self._start_s + call.period_s // 5:
                self.load.award(bid, result, self._start_s, self._start_s + call.period_s)

    def _share_finished_job(self, offset_s: int) -> None:
        """A load has a `finished` job only if its member chose to share them."""
        if finished := getattr(self.load, "finished", None):
            from wattbid_protocol.reports import FinishedJob

            self.load.finished = None  # type: ignore[attr-defined]
            loaded_s, latest_start_s, cycle = finished
            loaded, latest_start = loaded_s + offset_s, max(latest_start_s, loaded_s) + offset_s
            self.outbox.append((topics.JOB, FinishedJob(loaded, latest_start, cycle.slots_w, cycle.slot_s)))
