"""What a scenario leaves behind."""

from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from wattbid_aggregator.feeds.series import Floats


@dataclass(frozen=True)
class Run:
    """Arrays have one value per period. Loads are through the feeder."""

    about: str
    start: int
    zone: ZoneInfo
    currency: str
    figures: dict[str, Any]
    cap_kw: float | None
    price: Floats
    supply_price: Floats
    cleared_kw: Floats
    actual_kw: Floats
    uncoordinated_kw: Floats
    appliance_kw: dict[str, Floats] = field(default_factory=dict)  # by label
    best_kw: Floats | None = None  # of the cheapest possible schedule
    room_offsets_c: Floats | None = None  # rows: coldest, 10th percentile, mean, 90th percentile, warmest
