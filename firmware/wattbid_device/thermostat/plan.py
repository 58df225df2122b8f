"""What a thermostat does in one period, and a rehearsal of it on the model."""

from .comfort import Comfort
from .relay import GuardedRelay
from .room import Room

_LIMIT_GUARD_C = 0.15
_REHEARSAL_STEP_S = 15


class Plan:
    """Hysteresis about `set_c`, except that the period's first switch comes at the time that was bid.

    Following the bid's time instead of the sensor is what makes the fleet draw what was cleared:
    model error and sensor noise cost a few hundredths of a degree, not the cap. The sensor wins again
    at a comfort limit, or a whole deadband past the switching point.
    """

    def __init__(
        self, comfort: Comfort, set_c: float, start_s: int, end_s: int, on: bool, switch_s: int | None
    ) -> None:
        self.comfort = comfort
        self.set_c = set_c
        self.start_s = start_s
        self.end_s = end_s
        self.on = on  # the relay's expected state at the start
        self.switch_s = switch_s
        stray_c = 1.5 * comfort.deadband_c
        self._low_c = max(comfort.min_c + _LIMIT_GUARD_C, set_c - stray_c)
        self._high_c = min(comfort.max_c - _LIMIT_GUARD_C, set_c + stray_c)

    def wants(self, relay: GuardedRelay, temperature_c: float, now_s: int) -> bool:
        as_bid = self.switch_s is not None and relay.on == self.on and relay.changed_s < self.start_s
        if as_bid and self._low_c < temperature_c < self._high_c:
            return self.on != (now_s >= (self.switch_s or 0))
        return self.comfort.hysteresis(relay.on, temperature_c, self.set_c)


class Rehearsal:
    """The room and a copy of the relay, run forward on the model."""

    def __init__(self, room: Room, state: tuple[float, float], relay: GuardedRelay, now_s: int) -> None:
        self.room = room
        self.state = state
        self.relay = relay.copy()
        self.now_s = now_s
        self.on_s = 0

    def fork(self) -> "Rehearsal":
        """A copy that counts its on time from now."""
        return Rehearsal(self.room, self.state, self.relay, self.now_s)

    def hold(self, until_s: int) -> None:
        seconds = until_s - self.now_s
        if seconds > 0:
            self.state = self.room.advance(self.state, 1.0 if self.relay.on else 0.0, seconds)
            self.on_s += seconds if self.relay.on else 0
            self.now_s = until_s

    def follow(self, plan: Plan, until_s: int) -> None:
        while self.now_s < until_s:
            self.relay.ask(plan.wants(self.relay, self.state[0], self.now_s), self.now_s)
            next_s = self.now_s + _REHEARSAL_STEP_S
            if self.now_s < self.relay.free_s:
                next_s = self.relay.free_s
            elif plan.switch_s is not None and self.now_s < plan.switch_s:
                next_s = min(next_s, plan.switch_s)
            self.hold(min(next_s, until_s))
