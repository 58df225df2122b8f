"""By when a member wants a cycle to have ended."""

from ..clock import MarketClock


class Deadline:
    def __init__(self, clock: MarketClock, ready_in_s: int, ready_by_s: int | None) -> None:
        self.clock = clock
        self.ready_in_s = ready_in_s
        self.ready_by_s = ready_by_s  # local second of the day; wins over ready_in_s once the time is known
        self.may_wait = True
        self.provisional = False  # `after` last fell back on ready_in_s, because the time was unknown

    def after(self, begun_s: int) -> int:
        """The deadline for a cycle that was loaded at `begun_s`."""
        if not self.may_wait:
            return begun_s
        deadline_s = None if self.ready_by_s is None else self.clock.next_local(self.ready_by_s, begun_s)
        self.provisional = deadline_s is None and self.ready_by_s is not None
        return begun_s + self.ready_in_s if deadline_s is None else deadline_s
