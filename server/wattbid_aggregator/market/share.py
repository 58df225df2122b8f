"""What the market needs to know of a group of devices' bids. It is what a concentrator passes up."""

from collections.abc import Mapping
from dataclasses import dataclass

from wattbid_protocol.reports import Bid

from ..kinds import THERMOSTAT
from .book import Participant
from .curve import Curve


@dataclass(frozen=True)
class Share:
    thermostats: Curve  # apart, as the forecast learns from their load
    others: Curve
    bidders: list[str]
    starters: list[str]  # those that bid to start a cycle

    @staticmethod
    def of(bids: Mapping[str, Bid], participants: Mapping[str, Participant]) -> "Share":
        thermostats: list[Bid] = []
        others: list[Bid] = []
        for name, bid in bids.items():
            known = participants.get(name)
            (thermostats if known and known.kind == THERMOSTAT else others).append(bid)
        starters = [name for name, bid in bids.items() if bid.step and bid.later_w]
        return Share(Curve.of(thermostats), Curve.of(others), list(bids), starters)

    def merged(self) -> "Share":
        return Share(
            self.thermostats.merged(), self.others.merged(), sorted(self.bidders), sorted(self.starters)
        )
