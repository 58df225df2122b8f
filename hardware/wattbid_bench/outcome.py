"""What happened to a street, as measured on the plant and not as any device or market believed."""

from dataclasses import dataclass

import numpy as np

from wattbid_aggregator.feeds.series import Floats

from .street import PERIOD_S, Street


@dataclass(frozen=True)
class Outcome:
    """Arrays have one row per period; those about rooms have one column per house."""

    actual_kw: Floats  # through the feeder; negative is export
    appliance_kw: Floats
    coldest_c: Floats
    warmest_c: Floats
    missed_deadlines: int
    short_cycles: int

    @property
    def peak_kw(self) -> float:
        return float(self.actual_kw.max())

    @property
    def energy_kwh(self) -> float:
        return float(self.actual_kw.clip(0).sum()) * PERIOD_S / 3600

    def cost(self, street: Street) -> float:
        """What the site pays its supplier. Congestion rent stays among the members; export earns nothing."""
        return float(street.per_period(street.prices) @ self.actual_kw.clip(0)) * PERIOD_S / 3600

    def outside_limits_c(self, street: Street) -> Floats:
        low_c, high_c = (
            np.array([getattr(house, end) for house in street.houses]) for end in ("min_c", "max_c")
        )
        return np.asarray(np.maximum(low_c - self.coldest_c, self.warmest_c - high_c).clip(0))

    def comfort_violations(self, street: Street, uncoordinated: "Outcome") -> int:
        """Room-periods outside the member's limits, in which the same room left alone was inside them, or
        nearer to them by more than half a deadband, which the phase of its cycle could explain.
        """
        outside_c, alone_c = self.outside_limits_c(street), uncoordinated.outside_limits_c(street)
        half_band_c = np.array([house.deadband_c / 2 for house in street.houses])
        return int(np.sum(outside_c > np.where(alone_c > 0, alone_c + half_band_c, 0)))
