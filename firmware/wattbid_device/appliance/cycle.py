"""The power shape of an appliance's programme."""

from wattbid_protocol.reports import MAX_CYCLE_PERIODS


class Cycle:
    """Mean power in each slot of `slot_s` seconds."""

    def __init__(self, slots_w: list[int], slot_s: int = 300) -> None:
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
