"""What the cooperative pays its supplier."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...feeds.series import Floats

_AT_THRESHOLD = 1e-5  # as a share of the threshold


@dataclass(frozen=True)
class Tariff:
    """In each slot the site's energy costs `low_price` up to `threshold_kwh`, and `high_price` beyond."""

    low_price: Floats
    high_price: Floats
    threshold_kwh: Floats

    def __post_init__(self) -> None:
        for name in ("high_price", "threshold_kwh"):
            if (count := len(getattr(self, name))) != len(self.low_price):
                raise ValueError(f"{name} has {count} values, but low_price has {len(self.low_price)}")
        if (below := np.flatnonzero(self.surcharge < 0)).size:
            raise ValueError(f"high_price is below low_price in slot {below[0] + 1}")
        if (below := np.flatnonzero(self.threshold_kwh < 0)).size:
            raise ValueError(f"threshold_kwh is negative in slot {below[0] + 1}")

    @property
    def surcharge(self) -> Floats:
        return self.high_price - self.low_price

    def cost(self, load_kwh: Floats) -> float:
        over = np.maximum(load_kwh - self.threshold_kwh, 0)
        return float(self.low_price @ load_kwh + self.surcharge @ over)

    def at_threshold(self, load_kwh: Floats, within: float = _AT_THRESHOLD) -> NDArray[np.bool_]:
        return np.abs(load_kwh - self.threshold_kwh) <= within * self.threshold_kwh

    def marginal_price(self, load_kwh: Floats, at_threshold: Floats) -> Floats:
        """At a threshold it lies between the two prices, and depends on what members can shift."""
        block_price = np.where(load_kwh > self.threshold_kwh, self.high_price, self.low_price)
        return np.where(self.at_threshold(load_kwh), at_threshold, block_price)
