"""A member that buys energy for as long as it is worth its price (Tsaousoglou, eq. 11)."""

from wattbid_protocol.questions import Question, Reply

from .costs import Costs
from .wishes import not_negative


class BudgetMember:
    """x kWh in a slot are worth value·x - satiation/2·x², and no more or less past that curve's peak.

    `notes` names the wishes that had to be eased.
    """

    def __init__(self, max_kwh: list[float], value: list[float], satiation: float) -> None:
        self._wishes = (max_kwh, value, satiation)
        self.notes: list[str] = []
        self._ease(len(max_kwh))

    def reply(self, question: Question) -> Reply:
        slots = len(question.price)
        if slots != len(self._high):
            self._ease(slots)
        costs = Costs(question)
        return Reply([self._demand(costs, slot) for slot in range(slots)])

    def _demand(self, costs: Costs, slot: int) -> float:
        """Utility is a parabola on each stretch between its knees, though not always a concave one."""
        high, value, satiation = self._high[slot], self._value[slot], self._satiation
        sated = value / satiation if value < satiation * high else high
        threshold = costs.threshold_kwh[slot]
        best = start = 0.0
        lead = 0.0  # of the best so far over `start`
        for end in sorted((sated, min(threshold, high), high)):
            if end <= start:
                continue
            gain = -costs.price[slot] - (costs.surcharge[slot] if start >= threshold else 0)
            bend = costs.slope[slot]
            if start < sated:
                gain += value
                bend += satiation
            peak = min(max(gain / bend, start), end) if bend > 0 else end
            rise = (peak - start) * (gain - bend * (peak + start) / 2)
            if rise > lead:
                best, lead = peak, rise
            lead -= (end - start) * (gain - bend * (end + start) / 2)
            start = end
        return best

    def _ease(self, slots: int) -> None:
        max_kwh, value, satiation = self._wishes
        notes: list[str] = []
        self._high = not_negative(max_kwh, "max_kwh", slots, notes)
        self._value = not_negative(value, "value", slots, notes)
        if satiation < 0:
            notes.append("satiation is negative, and is raised to 0.")
        self._satiation = max(satiation, 0.0)
        self.notes = notes
