"""The thermostat: safety first, then the plan that its bid won, and otherwise the member's set point."""

from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid

from ..shortage import NO_MEMORY
from .comfort import HEAT, Comfort, PriceResponse
from .duty import REST, runs
from .offer import Offer
from .plan import Plan, Rehearsal
from .relay import GuardedRelay
from .room import Room
from .safeguards import Safeguards
from .stuck import STUCK

STALE_S = 60  # a reading older than this is no reading
NO_SENSOR = "no_sensor"
NO_SENSOR_FROST = "no_sensor_frost"
STUCK_SENSOR = "stuck_sensor"

_PLAUSIBLE_C = (-40.0, 60.0)
_HOLD_S = 600  # how long the last price's set point outlasts its period, if no other comes
_RENEW_S = 86400  # how often the plan to hold the set point is made afresh
_STILL_S = 4800  # a reading that stands still for longer is not learned from; less than the learner's block
_CYCLE_STEP_S = 5


class Thermostat:
    uses_forecast = False

    def __init__(
        self, comfort: Comfort, room: Room, relay: GuardedRelay, rated_w: int, stagger_s: int, step_s: int
    ) -> None:
        """`stagger_s` delays a start at a change of set point; `step_s` is the control loop's pace."""
        self.comfort = comfort
        self.room = room
        self.relay = relay
        self.rated_w = rated_w
        self.power_w: float = rated_w  # while running, as last metered
        self.enabled = True
        self.sensor_lost = True
        self.safeguards = Safeguards()
        self.order: Order | None = None
        self.offer: Offer | None = None
        self.plan = self._member_plan(0)
        self._next_plan: Plan | None = None
        self._stagger_s = self._own_stagger_s = stagger_s
        self._step_s = step_s
        self._now_s = 0
        self._temperature_c = 0.0
        self._read_s = -STALE_S - 1

    @property
    def problem(self) -> str | None:
        """What the member should be told."""
        if self.sensor_lost and self._now_s > STALE_S:
            return NO_SENSOR_FROST if self.safeguards.frost_without_sensor else NO_SENSOR
        if self.safeguards.stuck.doubt >= STUCK:
            return STUCK_SENSOR
        return NO_MEMORY if self.room.learner and self.room.learner.starved else None

    def follow(self, comfort: Comfort, now_s: int, at_once: bool) -> None:
        """Take up new wishes: `at_once`, or else with the next bid, so that the cap holds.

        The direction may change only while the relay is open, and the whole off time follows.
        """
        if comfort.direction != self.comfort.direction:
            self.relay.trip(now_s)
            self.room.reverse()
            at_once = True
        self.comfort = comfort
        if at_once:
            self.offer = self._next_plan = None
            self.safeguards.window.open = False
        if at_once or self.plan.switch_s is None:
            # A stream of wishes must not begin the stagger again and again.
            staggering = 0 <= now_s - self.plan.start_s <= self._stagger_s
            self.plan = self._member_plan(self.plan.start_s if staggering else now_s)

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        relay, safeguards = self.relay, self.safeguards
        self._now_s = now_s
        if temperature_c is not None and _PLAUSIBLE_C[0] < temperature_c < _PLAUSIBLE_C[1]:  # NaN fails too
            self._temperature_c, self._read_s = temperature_c, now_s
            safeguards.sum_c += temperature_c
            safeguards.readings += 1
        else:
            temperature_c = None
        self.room.observe(now_s, temperature_c, relay.on)
        if relay.on and power_w is not None:
            self.power_w += (min(power_w, self.rated_w) - self.power_w) / 4
        if self._next_plan and now_s >= self._next_plan.start_s:
            self.plan, self._next_plan = self._next_plan, None
        if now_s >= self.plan.end_s:
            ended, self.plan = self.plan, self._member_plan(now_s)
            if ended.switch_s is not None and ended.comfort is self.comfort:
                # A lost message must not release all the demand that the last price held back.
                self.plan = Plan(self.comfort, ended.set_c, now_s, now_s + _HOLD_S, False, None)
        lost = self.sensor_lost = now_s - self._read_s > STALE_S
        if now_s - safeguards.judged_s >= 60:
            safeguards.judge(self.comfort, relay, self.enabled, lost, now_s)
            stuck = safeguards.stuck
            if now_s - stuck.moved_s > _STILL_S * stuck.patience or stuck.doubt >= STUCK:
                self.make_room()
            if self.offer and now_s > self.offer.end_s:  # in an outage, waiting readings need its memory
                self.offer = None
        if lost and not (safeguards.frost_without_sensor and self.comfort.direction == HEAT):
            return self.fail_safe(now_s)
        if cycle := safeguards.cycle(self.comfort, relay, lost):
            return relay.ask(self.enabled and runs(cycle, relay, now_s), now_s)
        if now_s < relay.free_s or (not relay.on and now_s < self.plan.start_s + self._stagger_s):
            return relay.on
        return relay.ask(self.enabled and self.plan.wants(relay, self._temperature_c, now_s), now_s)

    def bid(self, call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        self._stagger_s = min(self._own_stagger_s, call.period_s // 15)
        self.room.hear_weather(call.outdoor_c, (call.solar_w_m2 or 0) / 1000, now_s)
        state = self.room.state()
        self.offer = None
        safeguards = self.safeguards
        if call.outdoor_c is not None:
            safeguards.outdoor_c, safeguards.weather_s = call.outdoor_c, now_s
        if self.enabled and (cycle := safeguards.cycle(self.comfort, self.relay, self.sensor_lost)):
            if cycle == REST and not self.relay.on:  # it bids nothing, so the rest lasts through the period
                self.relay.free_s = max(self.relay.free_s, min(start_s + call.period_s, now_s + _HOLD_S))
            return Bid(call.period, self._cycle_w(cycle, start_s, call.period_s))
        if state is None or not self.enabled:
            return Bid(call.period)
        ahead = Rehearsal(self.room, state, self.relay, self._now_s)
        ahead.follow(self.plan, start_s)
        if not ahead.relay.on:
            ahead.relay.free_s = max(ahead.relay.free_s, start_s + self._stagger_s)
        lock_s = max(self.relay.min_on_s, self.relay.min_off_s)
        comfort = self.comfort.kept_inside(self.room.model.swing_c(lock_s))
        order, swing_c = self.order, self.room.swing_c(lock_s)
        if order and order.set_c is not None and order.start <= call.now < order.end:
            comfort = comfort.moved_to(order.set_c, swing_c)
        response = PriceResponse(comfort, call.price_mean_micro, call.price_sd_micro, swing_c)
        self.offer = Offer(self.comfort, response, ahead, start_s + call.period_s)
        return self.offer.bid(call.period, self.power_w)

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        if self.offer:
            self._next_plan = self.offer.plan(result.price_micro, self._step_s)

    def fail_safe(self, now_s: int) -> bool:
        self.relay.trip(now_s)
        return False

    def assumed_w(self) -> float:
        return self.power_w if self.relay.on else 0

    def make_room(self) -> None:
        if self.room.learner:
            self.room.learner.rest()

    @property
    def revision(self) -> int:
        """Goes up when `snapshot` has something new that is worth saving."""
        return self.room.learner.revision if self.room.learner else 0

    def snapshot(self) -> dict[str, object]:
        """What has been learned about the room, as JSON values."""
        return self.room.learner.snapshot() if self.room.learner else {}

    def restore(self, saved: dict[str, object]) -> None:
        """Take up a snapshot, or raise ValueError and change nothing. Without learning it is ignored."""
        self.room.restore(saved)

    def _cycle_w(self, cycle: tuple[int, int], start_s: int, period_s: int) -> int:
        """The mean power that the cycle will draw in a period."""
        relay, on_s = self.relay.copy(), 0
        for at_s in range(self._now_s, start_s + period_s, _CYCLE_STEP_S):
            if relay.ask(runs(cycle, relay, at_s), at_s) and at_s >= start_s:
                on_s += _CYCLE_STEP_S
        return int(self.power_w * on_s / period_s)

    def _member_plan(self, now_s: int) -> Plan:
        return Plan(self.comfort, self.comfort.set_c, now_s, now_s + _RENEW_S, False, None)
