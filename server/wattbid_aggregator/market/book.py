"""The bids of one period, and the checks at the door."""

from dataclasses import dataclass

from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MessageError

UNKNOWN_DEVICE = "unknown_device"
LATE = "late"
EARLY = "early"
REPEATED = "repeated"
OVER_RATED = "over_rated"


@dataclass(frozen=True, slots=True)
class Participant:
    kind: str
    rated_w: int
    member: str = ""
    feeder: str = ""  # the sub-feeder that it is behind


class Book:
    def __init__(self, period: int, gate: int) -> None:
        self.period = period
        self.gate = gate
        self.bids: dict[str, Bid] = {}

    def add(self, device_id: str, rated_w: int, bid: Bid, now: int) -> None:
        """Take the bid, or raise MessageError and change nothing. A device's first good bid stands."""
        if bid.period != self.period or now >= self.gate:
            if bid.period > self.period:
                raise MessageError(EARLY, "the period has not been called")
            raise MessageError(LATE, "the gate has closed")
        if device_id in self.bids:
            raise MessageError(REPEATED, "the device has already bid")
        if bid.peak_w() > rated_w:
            raise MessageError(OVER_RATED, f"{bid.peak_w()} W from a device rated {rated_w} W")
        self.bids[device_id] = bid
