"""What a device says to the aggregator: its bid, its meter reading and, by choice, its finished jobs."""

from . import wire
from .broadcasts import Result

MAX_REPORT_BYTES = 2048
MAX_CURVE_POINTS = 12
MAX_CYCLE_PERIODS = 96


def _power(value: object, name: str) -> int:
    return wire.whole(value, name, 0, wire.MAX_POWER_W)


def interpolate(points: list[tuple[int, int]], x: int) -> float:
    """The line through `points`, whose x rise strictly. It is flat beyond both ends."""
    x0, y0 = points[0]
    for x1, y1 in points:
        if x <= x1:
            return y1 if x1 == x0 else y0 + (y1 - y0) * ((x - x0) / (x1 - x0))
        x0, y0 = x1, y1
    return y0


class Bid:
    """One device's demand in `period`, as mean power: a must-run part, plus a step or a curve.

    step: (price, watts), taken whole or not at all. `tie` ranks it among steps of equal price.
    curve: (price, watts) points that fall to 0 W; any part of it can be taken.
    later_w: the power to which this bid commits the following periods: for certain if the bid has
        no step, otherwise if the step wins.
    """

    def __init__(
        self,
        period: int,
        must_run_w: int = 0,
        step: tuple[int, int] | None = None,
        tie: int | None = None,
        curve: list[tuple[int, int]] | None = None,
        later_w: list[int] | None = None,
    ) -> None:
        self.period = period
        self.must_run_w = must_run_w
        self.step = step
        self.tie = tie
        self.curve = curve
        self.later_w = later_w

    def peak_w(self) -> int:
        """The most that this bid can draw in any period."""
        flexible_w = self.step[1] if self.step else self.curve[0][1] if self.curve else 0
        return max(self.must_run_w + flexible_w, max(self.later_w or [0]))

    def wins(self, result: Result) -> bool:
        """Whether the bid has a step, and the step won."""
        return self.step is not None and result.accepts(self.step[0], self.tie or 0)

    def awarded_w(self, result: Result) -> float:
        if self.curve:
            return self.must_run_w + interpolate(self.curve, result.price_micro)
        return self.must_run_w + (self.step[1] if self.step and self.wins(result) else 0)

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "Bid":
        body = wire.unpack(payload, MAX_REPORT_BYTES)
        bid = Bid(wire.time(body.get("period"), "period"), _power(body.get("must_run_w"), "must_run_w"))
        if body.get("step") is not None:
            bid.step = _point(body["step"], "step")
            bid.tie = wire.whole(body.get("tie"), "tie", 0, wire.MAX_TIE)
        if body.get("curve") is not None:
            if bid.step:
                raise wire.MessageError(wire.MALFORMED, "a bid has a step or a curve, not both")
            bid.curve = _curve(body["curve"])
        if body.get("later_w") is not None:
            bid.later_w = wire.wholes(body["later_w"], "later_w", MAX_CYCLE_PERIODS - 1, 0, wire.MAX_POWER_W)
        return bid


def _point(value: object, name: str) -> tuple[int, int]:
    price, watts = wire.items(value, name, 2, 2)
    return wire.price(price, name), _power(watts, name)


def _curve(value: object) -> list[tuple[int, int]]:
    points = [_point(point, "curve") for point in wire.items(value, "curve", 2, MAX_CURVE_POINTS)]
    falls = all(a[0] < b[0] and a[1] >= b[1] for a, b in zip(points, points[1:]))
    if not falls or points[-1][1]:
        raise wire.MessageError(wire.MALFORMED, "curve must fall to 0 W as its price rises")
    return points


class Reading:
    """Mean power over `period`, and the meter's running total at its end. Export is negative."""

    def __init__(self, period: int, mean_w: int, total_wh: int | None = None) -> None:
        self.period = period
        self.mean_w = mean_w
        self.total_wh = total_wh

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "Reading":
        body = wire.unpack(payload, MAX_REPORT_BYTES)
        total = body.get("total_wh")
        return Reading(
            wire.time(body.get("period"), "period"),
            wire.whole(body.get("mean_w"), "mean_w", -wire.MAX_POWER_W, wire.MAX_POWER_W),
            None if total is None else wire.whole(total, "total_wh", -(1 << 53), 1 << 53),
        )


class FinishedJob:
    """When a cycle was loaded, by when it had to start, and its power in slots of `slot_s`."""

    def __init__(self, loaded: int, latest_start: int, cycle_w: list[int], slot_s: int) -> None:
        self.loaded = loaded
        self.latest_start = latest_start
        self.cycle_w = cycle_w
        self.slot_s = slot_s

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "FinishedJob":
        body = wire.unpack(payload, MAX_REPORT_BYTES)
        loaded = wire.time(body.get("loaded"), "loaded")
        job = FinishedJob(
            loaded,
            wire.whole(body.get("latest_start"), "latest_start", loaded, loaded + 7 * 86400),
            wire.wholes(body.get("cycle_w"), "cycle_w", MAX_CYCLE_PERIODS, 0, wire.MAX_POWER_W),
            wire.whole(body.get("slot_s"), "slot_s", 1, 3600),
        )
        if not any(job.cycle_w):
            raise wire.MessageError(wire.MALFORMED, "cycle_w holds no power")
        return job
