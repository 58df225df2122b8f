"""A thermostat's demand curve for one period (Li 2015, eq. 18, for on and off, heating and cooling).

Left as it is, the relay takes the room along one path. Each point of that path is where hysteresis would
switch for one set point, so for one price: the paper's u1 and u2 are its two ends. The locked part of the
period is the same at every price, and so is bid as must-run or not at all.
"""

from wattbid_protocol import wire
from wattbid_protocol.reports import Bid, interpolate

from .comfort import Comfort, PriceResponse
from .plan import Plan, Rehearsal

_PIECES = 4
_LEAST_SLOPE_C = 0.002  # per piece: a room that stands still gives a steep ramp, not a step


class Offer:
    def __init__(self, comfort: Comfort, response: PriceResponse, start: Rehearsal, end_s: int) -> None:
        """`start` is the expected state at the period's start."""
        self.response = response
        self.on = start.relay.on
        self._comfort = comfort
        self._start = start
        self.end_s = end_s
        self.path = self._path()  # set points, each with the time of its first switch
        stances = [response.stance_for(set_c) for set_c, _ in self.path]
        self._switch_at: list[tuple[int, int]] = []  # price, seconds into the period
        self._on_for: list[tuple[int, int]] = []  # price, seconds
        most_s = end_s - start.now_s
        for stance in sorted([-1.0, 0.0, 1.0] + [s for s in stances if s is not None]):
            price = wire.clamp_price(response.price_micro(stance))
            if not self._on_for or price > self._on_for[-1][0]:
                set_c = response.set_c(stance)
                switch_s = self._first_switch_s(set_c)
                most_s = min(most_s, self._on_s(set_c, switch_s))
                self._switch_at.append((price, switch_s - start.now_s))
                self._on_for.append((price, most_s))

    def bid(self, period: int, power_w: float) -> Bid:
        watts_per_second = power_w / (self.end_s - self._start.now_s)
        must_run_s = self._on_for[-1][1]
        curve = [(price, int((on_s - must_run_s) * watts_per_second)) for price, on_s in self._on_for]
        while len(curve) > 1 and curve[0][1] == curve[1][1]:
            curve.pop(0)
        while len(curve) > 1 and curve[-2][1] == 0:
            curve.pop()
        return Bid(period, int(must_run_s * watts_per_second), curve=curve if len(curve) > 1 else None)

    def plan(self, price_micro: int, step_s: int) -> Plan:
        """The plan that delivers the bid at this price, for a control loop that runs every `step_s`."""
        start_s = self._start.now_s
        switch_s = start_s + round(interpolate(self._switch_at, price_micro) / step_s) * step_s
        set_c = self.response.set_c(self.response.stance_at(price_micro))
        return Plan(self._comfort, set_c, start_s, self.end_s, self.on, switch_s)

    def _path(self) -> list[tuple[float, int]]:
        ahead = self._start.fork()
        free_s = min(max(ahead.relay.free_s, ahead.now_s), self.end_s)
        heading = self._heading()
        path: list[tuple[float, int]] = []
        for piece in range(_PIECES + 1 if free_s < self.end_s else 1):
            ahead.hold(free_s + (self.end_s - free_s) * piece // _PIECES)
            set_c = ahead.state[0] - heading * self._comfort.deadband_c / 2
            if path and heading * (set_c - path[-1][0]) < _LEAST_SLOPE_C:
                set_c = path[-1][0] + heading * _LEAST_SLOPE_C
            path.append((set_c, ahead.now_s))
        return path

    def _heading(self) -> int:
        """1 if the room must warm for the relay to switch, -1 if it must cool."""
        return self._comfort.direction if self.on else -self._comfort.direction

    def _first_switch_s(self, set_c: float) -> int:
        heading = self._heading()
        last_c, last_s = self.path[0]
        for path_c, path_s in self.path:
            if heading * (set_c - path_c) <= 0:
                if path_c == last_c:
                    return path_s
                return last_s + round((path_s - last_s) * (set_c - last_c) / (path_c - last_c))
            last_c, last_s = path_c, path_s
        return self.end_s

    def _on_s(self, set_c: float, switch_s: int) -> int:
        start = self._start
        lock_s = start.relay.min_off_s if self.on else start.relay.min_on_s
        if switch_s + lock_s >= self.end_s:  # no time for a second switch
            return switch_s - start.now_s if self.on else self.end_s - switch_s
        ahead = start.fork()
        ahead.follow(Plan(self._comfort, set_c, start.now_s, self.end_s, self.on, switch_s), self.end_s)
        return ahead.on_s
