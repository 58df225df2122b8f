"""The member's wishes, and the set point that they give at each price (Li 2015, figure 6)."""

from wattbid_protocol.wire import clamp_price

HEAT = 1
COOL = -1

_GUARD_C = 0.25  # the market's set points leave this much of the limits unused, for what no model knows


class Comfort:
    """`direction` is HEAT or COOL. `price_band` is how many standard deviations of the price take
    the set point to its limit: a small band saves more, a large one holds the set point better.
    """

    def __init__(
        self, direction: int, set_c: float, min_c: float, max_c: float, deadband_c: float, price_band: float
    ) -> None:
        self.direction = direction
        self.set_c = set_c
        self.min_c = min_c
        self.max_c = max_c
        self.deadband_c = deadband_c
        self.price_band = price_band

    def hysteresis(self, on: bool, temperature_c: float, set_c: float) -> bool:
        """Li's eq. 4, for heating and cooling."""
        satisfied_c = self.direction * (temperature_c - set_c)
        return satisfied_c < self.deadband_c / 2 if on else satisfied_c <= -self.deadband_c / 2


class PriceResponse:
    """Maps prices to set points and back, through a `stance` from -1 (cheapest) to 1 (dearest).

    `swing_c` is how far the room can move while the relay is locked. The set points stay far enough
    inside the limits that neither the deadband nor a lock carries the room past them.
    """

    def __init__(self, comfort: Comfort, mean_micro: int, sd_micro: int, swing_c: float) -> None:
        half_band_c = comfort.deadband_c / 2
        margin_c = max(half_band_c, swing_c - half_band_c) + _GUARD_C
        warmer_c = max(comfort.max_c - margin_c - comfort.set_c, 0.0)
        cooler_c = min(comfort.min_c + margin_c - comfort.set_c, 0.0)
        self._set_c = comfort.set_c
        self._cheap_c, self._dear_c = (
            (warmer_c, cooler_c) if comfort.direction == HEAT else (cooler_c, warmer_c)
        )
        self._mean_micro = mean_micro
        self._band_micro = comfort.price_band * max(sd_micro, 1000)  # a flat tariff has no spread

    def price_micro(self, stance: float) -> float:
        return self._mean_micro + stance * self._band_micro

    def stance_at(self, price_micro: int) -> float:
        return max(-1.0, min(1.0, (price_micro - self._mean_micro) / self._band_micro))

    def set_c(self, stance: float) -> float:
        return self._set_c + (stance * self._dear_c if stance > 0 else -stance * self._cheap_c)

    def price_for(self, set_c: float) -> int:
        """The price that gives `set_c`, or the nearest that there is."""
        stance = self.stance_for(set_c)
        if stance is None:
            shift_c = set_c - self._set_c
            stance = 0.0 if shift_c == 0 else 1.0 if shift_c * (self._dear_c - self._cheap_c) > 0 else -1.0
        return clamp_price(self.price_micro(stance))

    def stance_for(self, set_c: float) -> float | None:
        """The stance that gives `set_c`; None if no price does."""
        shift_c = set_c - self._set_c
        if shift_c * self._dear_c > 0 and abs(shift_c) < abs(self._dear_c):
            return shift_c / self._dear_c
        if shift_c * self._cheap_c > 0 and abs(shift_c) < abs(self._cheap_c):
            return -shift_c / self._cheap_c
        return None
