"""A question's cost, slot by slot."""

from wattbid_protocol.questions import Question

ROUNDING = 1e-6 if float("1.000000001") == 1 else 1e-12  # relative; a board's floats have seven digits


class Costs:
    """Up to a constant, x kWh in a slot cost price·x + slope/2·x² + surcharge·max(x - threshold_kwh, 0)."""

    def __init__(self, question: Question) -> None:
        zeros = [0.0] * len(question.price)
        pull = question.pull
        self.price = question.price
        self.slope = question.slope or zeros
        if pull and question.standing_kwh:
            self.price = [price - pull * kwh for price, kwh in zip(self.price, question.standing_kwh)]
            self.slope = [slope + pull for slope in self.slope]
        self.threshold_kwh = list(question.threshold_kwh or zeros)
        self.surcharge = zeros
        if question.high_price:
            self.surcharge = [high - low for high, low in zip(question.high_price, question.price)]

    def change(self, slot: int, before: float, after: float) -> float:
        """Never the difference of two costs, which would lose a small change in 32-bit floats."""
        threshold = self.threshold_kwh[slot]
        mean_price = self.price[slot] + self.slope[slot] * (before + after) / 2
        over = max(after, threshold) - max(before, threshold)
        return mean_price * (after - before) + self.surcharge[slot] * over
