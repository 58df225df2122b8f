"""The power shape of an appliance's programme, and how one is recorded."""

from wattbid_protocol.reports import MAX_CYCLE_PERIODS

SLOT_S = 300


class Cycle:
    """Mean power in each slot of `slot_s` seconds."""

    def __init__(self, slots_w: list[int], slot_s: int = SLOT_S) -> None:
        self.slots_w = slots_w
        self.slot_s = slot_s
        self.duration_s = len(slots_w) * slot_s

    def per_period(self, period_s: int, elapsed_s: int = 0) -> list[int]:
        """Mean power in each period, from `elapsed_s` into the cycle; negative if it starts that late."""
        if period_s == self.slot_s and elapsed_s == 0:
            return self.slots_w[:MAX_CYCLE_PERIODS]
        powers_w: list[int] = []
        at_s = elapsed_s
        while at_s < self.duration_s and len(powers_w) < MAX_CYCLE_PERIODS:
            end_s = at_s + period_s
            at_s = max(at_s, 0)
            joules = 0
            while at_s < min(end_s, self.duration_s):
                slot = at_s // self.slot_s
                until_s = min(end_s, (slot + 1) * self.slot_s)
                joules += self.slots_w[slot] * (until_s - at_s)
                at_s = until_s
            powers_w.append((joules + period_s // 2) // period_s)
            at_s = end_s
        return powers_w


class Recorder:
    """Energy in each slot from `start_s` on, for as many slots as a bid can carry."""

    def __init__(self, start_s: int) -> None:
        self.start_s = start_s
        self._slots_j: list[int] = []

    def add(self, from_s: int, to_s: int, watts: int) -> None:
        at_s = from_s - self.start_s
        end_s = min(to_s - self.start_s, MAX_CYCLE_PERIODS * SLOT_S)
        while at_s < end_s:
            slot = at_s // SLOT_S
            until_s = min(end_s, (slot + 1) * SLOT_S)
            while slot >= len(self._slots_j):  # more than one after a pause
                self._slots_j.append(0)
            self._slots_j[slot] += watts * (until_s - at_s)
            at_s = until_s

    def cycle(self, end_s: int, rated_w: int) -> Cycle:
        """The shape up to `end_s`. No slot exceeds `rated_w`, or the aggregator would drop its bids."""
        slots_j = self._slots_j[: (end_s - self.start_s + SLOT_S - 1) // SLOT_S] or [0]
        return Cycle([min((joules + SLOT_S // 2) // SLOT_S, rated_w) for joules in slots_j])
