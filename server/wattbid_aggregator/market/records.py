"""What the market reports, for a shell to store and announce."""

from dataclasses import dataclass, field, replace

from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.reports import Bid


@dataclass(frozen=True)
class Opened:
    forecast: Forecast
    call: Call


@dataclass(frozen=True)
class FeederResult:
    """What the devices behind a sub-feeder are told."""

    result: Result
    cap_kw: float | None  # None if devices still name a sub-feeder that the settings no longer have
    cleared_kw: float | None


@dataclass(frozen=True)
class Cleared:
    """A period's auction. Loads are net of local generation, so they compare with the cap."""

    result: Result
    period_s: int
    bids: dict[str, Bid]  # but for those that came in a concentrator's curve
    awarded_w: dict[str, float]
    supply_price_micro: int  # what the price would be at this load without the cap
    cap_kw: float | None
    margin_kw: float
    generation_kw: float
    unresponsive_kw: float
    cleared_kw: float
    shortfall_kw: float  # by how much load that no price could shed exceeds the cap
    thermostat_kw: float  # awarded
    price_sigmas: float  # how far the price lay above the call's mean, in its standard deviations
    feeders: dict[str, FeederResult] = field(default_factory=dict)
    merged: dict[str, list[str]] = field(default_factory=dict)  # by concentrator: whose bids its curve held

    def summary(self) -> "Cleared":
        """The same without its bids, for keeping."""
        return replace(self, bids={}, awarded_w={}, merged={})


@dataclass(frozen=True)
class Measured:
    """A period after its meter readings. Without a feeder meter, unresponsive load is as expected."""

    period: int
    actual_kw: float
    error_kw: float | None  # actual less cleared; None if it was cleared before the first feeder reading
    bid_error_kw: float  # what the bidders drew beyond their awards
    unexplained_kw: float | None  # feeder load beyond devices, feed and plan; None if unmetered


Event = Opened | Cleared | Measured
