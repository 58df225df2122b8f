"""Minimum on and off times. Every switching decision passes through here."""


class GuardedRelay:
    def __init__(self, min_on_s: int, min_off_s: int, free_s: int) -> None:
        """Starts off, and cannot close before the uptime `free_s`."""
        self.min_on_s = min_on_s
        self.min_off_s = min_off_s
        self.on = False
        self.changed_s = -1
        self.free_s = free_s

    def ask(self, on: bool, now_s: int) -> bool:
        """Switch if the lock allows it. Returns the relay's state."""
        if on != self.on and now_s >= self.free_s:
            self._switch(on, now_s)
        return self.on

    def trip(self, now_s: int) -> None:
        """Open at once, overriding the minimum on time.

        The off time counts from the last trip, so a fault that comes and goes cannot cycle the compressor.
        """
        if self.on:
            self._switch(False, now_s)
        self.free_s = max(self.free_s, now_s + self.min_off_s)

    def copy(self) -> "GuardedRelay":
        twin = GuardedRelay(self.min_on_s, self.min_off_s, self.free_s)
        twin.on, twin.changed_s = self.on, self.changed_s
        return twin

    def _switch(self, on: bool, now_s: int) -> None:
        self.on = on
        self.changed_s = now_s
        self.free_s = now_s + (self.min_on_s if on else self.min_off_s)
