"""The member's wishes, and the set point that they give at each price (Li 2015, figure 6)."""

HEAT = 1
COOL = -1

_GUARD_C = 0.25  # the market's set points leave this much of the limits unused, for what no model knows


def usual_set_c(direction: int) -> float:
    return 21 if direction == HEAT else 24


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

    def margin_c(self, swing_c: float) -> float:
        """How far a set point must be from a limit, if the room moves `swing_c` while the relay is locked."""
        return max(self.deadband_c, 2 * swing_c - self.deadband_c) / 2 + _GUARD_C

    def kept_inside(self, swing_c: float) -> "Comfort":
        """The same wishes, with the set point eased if the shortest run would carry the room past a limit.

        It is eased by half a deadband at most, and never to within the deadband of the other limit.
        """
        ahead_c, behind_c = self.max_c - self.set_c, self.set_c - self.min_c
        if self.direction == COOL:
            ahead_c, behind_c = behind_c, ahead_c
        ease_c = min(
            self.margin_c(swing_c) - ahead_c, self.deadband_c / 2, behind_c - self.deadband_c - _GUARD_C
        )
        if ease_c <= 0:
            return self
        set_c = self.set_c - self.direction * ease_c
        return Comfort(self.direction, set_c, self.min_c, self.max_c, self.deadband_c, self.price_band)

    def moved_to(self, set_c: float, swing_c: float) -> "Comfort":
        """The same wishes about another set point, which goes no further than a price could take it."""
        margin_c = self.margin_c(swing_c)
        lowest_c, highest_c = min(self.min_c + margin_c, self.set_c), max(self.max_c - margin_c, self.set_c)
        set_c = max(lowest_c, min(set_c, highest_c))
        return Comfort(self.direction, set_c, self.min_c, self.max_c, self.deadband_c, self.price_band)


class PriceResponse:
    """Maps prices to set points and back, through a `stance` from -1 (cheapest) to 1 (dearest).

    `swing_c` is how far the room can move while the relay is locked. The set points stay far enough
    inside the limits that neither the deadband nor a lock carries the room past them.
    """

    def __init__(self, comfort: Comfort, mean_micro: int, sd_micro: int, swing_c: float) -> None:
        margin_c = comfort.margin_c(swing_c)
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

    def stance_for(self, set_c: float) -> float | None:
        """The stance that gives `set_c`; None if no price does."""
        shift_c = set_c - self._set_c
        if shift_c * self._dear_c > 0 and abs(shift_c) < abs(self._dear_c):
            return shift_c / self._dear_c
        if shift_c * self._cheap_c > 0 and abs(shift_c) < abs(self._cheap_c):
            return -shift_c / self._cheap_c
        return None
