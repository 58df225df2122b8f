"""One run of an appliance, from the moment it is loaded: its bids, and when it starts."""

from wattbid_protocol import wire
from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid

from .cycle import Cycle
from .threshold import threshold_price

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SILENCE_S = 900  # with no result for this long, the market counts as gone
_FALLBACK_SPREAD_S = 7200


class Job:
    """Starts when its bid wins, and at `latest_start_s` whatever the market does.

    While the market is gone it starts at a random time shortly before that, so that a street's
    appliances do not all start together. `stagger_s` delays a winning start for the same reason.
    """

    def __init__(
        self,
        cycle: Cycle,
        now_s: int,
        latest_start_s: int,
        random_bits: "Callable[[int], int]",
        stagger_s: int = 0,
    ) -> None:
        self.cycle = cycle
        self.loaded_s = now_s
        self.latest_start_s = latest_start_s
        self.started_s: int | None = None
        self._random_bits = random_bits
        self._stagger_s = stagger_s
        self._planned_s = latest_start_s
        self._heard_s = now_s  # up to when results have come
        self.move(latest_start_s, now_s)

    def move(self, latest_start_s: int, now_s: int) -> None:
        """Take another latest start. A start to which a bid has committed it is not put off."""
        committed = self._planned_s < self.latest_start_s
        self._planned_s = min(self._planned_s, latest_start_s) if committed else latest_start_s
        self.latest_start_s = latest_start_s
        spread_s = min(max(latest_start_s - now_s, 0), _FALLBACK_SPREAD_S)
        self._fallback_s = latest_start_s - spread_s * self._random_bits(10) // 1024

    def start(self, now_s: int) -> None:
        if self.started_s is None:
            self.started_s = now_s

    def running(self, now_s: int) -> bool:
        if self.started_s is None:
            abandoned = now_s >= self._fallback_s and now_s >= self._heard_s + _SILENCE_S
            if now_s >= self._planned_s or abandoned:
                self.started_s = now_s
        return self.started_s is not None

    def bid(self, call: Call, forecast: Forecast | None, start_s: int, order: Order | None = None) -> Bid:
        """An `order` narrows the time to start in, unless it is over or would miss the deadline."""
        self._stagger_s = min(self._stagger_s, call.period_s // 15)
        offset_s = call.period - start_s
        earliest_s, latest_s = start_s, self.latest_start_s
        if order and call.period < order.end and order.start - offset_s <= latest_s:
            earliest_s, latest_s = order.start - offset_s, min(latest_s, order.end - offset_s - 1)
        if self.started_s is None and min(self._planned_s, latest_s) < start_s + call.period_s:
            # The last chance. The start no longer depends on hearing the result.
            self._planned_s = min(self._planned_s, start_s + self._stagger_s)
        elif self.started_s is None and start_s < earliest_s:
            return Bid(call.period)
        elif self.started_s is None:
            return self._start_bid(call, forecast, (latest_s - start_s) // call.period_s)
        began_s = self._planned_s if self.started_s is None else self.started_s
        rest_w = self.cycle.per_period(call.period_s, start_s - began_s) or [0]
        return Bid(call.period, rest_w[0], later_w=rest_w[1:] or None)

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        self._heard_s = end_s
        if bid.wins(result):
            self._planned_s = min(self._planned_s, start_s + self._stagger_s)

    def threshold(self, forecast: Forecast, cycle_w: list[int], slack: int, skip: int) -> float:
        return threshold_price(forecast, cycle_w, slack, skip)

    def _start_bid(self, call: Call, forecast: Forecast | None, slack: int) -> Bid:
        cycle_w = self.cycle.per_period(call.period_s, -self._stagger_s)
        cycle_w[0] = max(cycle_w[0], 1)  # keeps the threshold finite, so urgent starts still rank first
        price: float = call.price_mean_micro  # the best guess without a forecast
        if forecast and forecast.period_s == call.period_s and forecast.period <= call.period:
            skip = (call.period - forecast.period) // call.period_s
            slack = min(slack, len(forecast.mean_micro) - skip - len(cycle_w))
            if slack > 0:
                price = self.threshold(forecast, cycle_w, slack, skip)
        step = (wire.clamp_price(price), cycle_w[0])
        return Bid(call.period, step=step, tie=self._random_bits(30), later_w=cycle_w[1:] or None)
