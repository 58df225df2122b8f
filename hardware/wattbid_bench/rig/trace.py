"""What the rig saw in one scenario. Every time is in seconds since the scenario began."""

from dataclasses import dataclass, field
from typing import Any

from wattbid_aggregator.market.records import Cleared
from wattbid_protocol.reports import Reading

START = 1_705_276_800  # in UTC: a midnight
DEVICE = "device"

CONGESTION, NO_SENSOR, NO_BROKER, NO_POWER, OVERLOAD = (
    "Congestion",
    "No sensor",
    "No broker",
    "Power cut",
    "Overload",
)


@dataclass(frozen=True)
class Span:
    what: str
    start_s: int
    end_s: int


@dataclass
class Trace:
    on: list[bool] = field(default_factory=list)  # second by second, as are the next two
    power_w: list[float] = field(default_factory=list)
    air_c: list[float] = field(default_factory=list)
    limits_c: list[tuple[int, float, float]] = field(default_factory=list)  # the member's, from each time on
    spans: list[Span] = field(default_factory=list)
    moments: list[tuple[int, str]] = field(default_factory=list)
    miswired_s: list[int] = field(default_factory=list)  # when the pins were as they must never be
    called: list[int] = field(default_factory=list)  # the periods, in UTC, whose calls reached the device
    periods: list[Cleared] = field(default_factory=list)
    readings: list[tuple[int, Reading]] = field(default_factory=list)
    states: list[tuple[int, dict[str, Any]]] = field(default_factory=list)  # as told to the member
    connections_s: list[int] = field(default_factory=list)
    refused: list[tuple[int, str]] = field(default_factory=list)  # messages, and why
    remarks: list[tuple[int, str]] = field(default_factory=list)  # on the console

    def first(self, on: bool, from_s: int, to_s: int | None = None) -> int | None:
        """The first second in that time for which the relay was closed, or open."""
        try:
            return self.on.index(on, from_s, len(self.on) if to_s is None else to_s)
        except ValueError:
            return None

    def mean_w(self, from_s: int, to_s: int) -> float:
        return sum(self.power_w[from_s:to_s]) / (to_s - from_s)

    def during(self, at_s: int, *what: str) -> bool:
        return any(span.what in what and span.start_s <= at_s < span.end_s for span in self.spans)

    def told(self, key: str, value: object, from_s: int) -> int | None:
        """When the member was first told this."""
        return next((at_s for at_s, state in self.states if at_s >= from_s and state.get(key) == value), None)

    def auctions(self, from_s: int, to_s: int) -> list[tuple[int, Cleared]]:
        """The periods that lie within that time and had the device's bid, each with its start."""
        starts = ((period.result.period - START, period) for period in self.periods if DEVICE in period.bids)
        return [(at_s, period) for at_s, period in starts if from_s <= at_s <= to_s - period.period_s]


def clock(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
