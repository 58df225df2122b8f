"""A member that needs a fixed amount of energy, and can shift it between slots (Veit 2014, eq. 3)."""

from wattbid_protocol.questions import Question, Reply

from .costs import ROUNDING, Costs
from .fill import cheapest
from .wishes import fitted, in_slots, not_negative

_SLACK = 1e-5  # a standing schedule may be this far out, as a share of the total, from rounding alone


class CooperativeMember:
    """`shift_cost` is what each kWh in a slot costs the member apart from the bill.

    `notes` names the wishes that had to be eased.
    """

    def __init__(
        self, min_kwh: list[float], max_kwh: list[float], total_kwh: float, shift_cost: list[float]
    ) -> None:
        self._wishes = (min_kwh, max_kwh, total_kwh, shift_cost)
        self.notes: list[str] = []
        self._ease(len(max_kwh))

    def reply(self, question: Question) -> Reply:
        if len(question.price) != len(self._high):
            self._ease(len(question.price))
        costs = Costs(question)
        costs.price = [price + own for price, own in zip(costs.price, self._shift_cost)]
        kwh = cheapest(costs, self._low, self._high, self._total)
        standing = question.standing_kwh
        if standing and self._allows(standing):
            noise = ROUNDING * sum([abs(price) * x for price, x in zip(costs.price, kwh)])
            if _change(costs, standing, kwh) >= -noise:
                kwh = list(standing)
        reply = Reply(kwh, sum([own * x for own, x in zip(self._shift_cost, kwh)]))
        if question.probe_kwh:
            slots = range(len(kwh))
            reply.raised = [self._valuation(costs, kwh, slot, question.probe_kwh) for slot in slots]
            reply.lowered = [self._valuation(costs, kwh, slot, -question.probe_kwh) for slot in slots]
        return reply

    def _valuation(self, costs: Costs, kwh: list[float], slot: int, step: float) -> float:
        """The change in cost if one threshold moved by `step` (eq. 12)."""
        threshold = costs.threshold_kwh[slot]
        moved = threshold + step
        change = costs.surcharge[slot] * (min(kwh[slot], threshold) - min(kwh[slot], moved))
        margin = _SLACK * self._total
        if min(threshold, moved) - margin <= kwh[slot] <= max(threshold, moved) + margin:
            costs.threshold_kwh[slot] = moved
            change += _change(costs, kwh, cheapest(costs, self._low, self._high, self._total))
            costs.threshold_kwh[slot] = threshold
        return change

    def _allows(self, kwh: list[float]) -> bool:
        slack = _SLACK * self._total
        inside = all(low - slack <= x <= high + slack for low, x, high in zip(self._low, kwh, self._high))
        return inside and abs(sum(kwh) - self._total) <= slack

    def _ease(self, slots: int) -> None:
        """A maximum is taken for a physical limit, so it is the minimum or the total that gives way."""
        min_kwh, max_kwh, total, shift_cost = self._wishes
        notes: list[str] = []
        low = not_negative(min_kwh, "min_kwh", slots, notes)
        self._high = not_negative(max_kwh, "max_kwh", slots, notes)
        self._shift_cost = fitted(shift_cost, "shift_cost", slots, notes)
        crossed = [slot for slot in range(slots) if low[slot] > self._high[slot]]
        if crossed:
            notes.append(f"min_kwh is above max_kwh {in_slots(crossed)}, and is lowered to it.")
        self._low = [min(a, b) for a, b in zip(low, self._high)]
        self._total = min(max(total, sum(self._low)), sum(self._high))
        if abs(self._total - total) > ROUNDING * abs(total):
            cause = "more than max_kwh allows" if total > self._total else "less than min_kwh needs"
            notes.append(f"total_kwh of {total:g} is {cause}, so {self._total:g} kWh are planned.")
        self.notes = notes


def _change(costs: Costs, before: list[float], after: list[float]) -> float:
    return sum([costs.change(t, before[t], after[t]) for t in range(len(after)) if before[t] != after[t]])
