"""The over-current trip. It outranks everything, even a running cycle, and only the button resets it."""

_READINGS = 3  # in a row: a motor's inrush or one false frame is over sooner


class Breaker:
    def __init__(self, max_a: float) -> None:
        """A `max_a` of 0 is no limit."""
        self.max_a = max_a
        self.tripped = False
        self._over = 0

    def limit(self, max_a: float) -> None:
        """Trip at `max_a` too, if that is lower."""
        self.max_a = min(self.max_a or max_a, max_a)

    def step(self, current_a: float | None) -> bool:
        """Take a reading. Returns whether the relay must be open."""
        if current_a is not None and self.max_a:
            self._over = self._over + 1 if current_a > self.max_a else 0
            if self._over >= _READINGS:
                self.tripped, self._over = True, 0
        return self.tripped
