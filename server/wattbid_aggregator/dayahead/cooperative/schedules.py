"""The members' schedules as one table, and which replies may enter it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...feeds.series import Floats
from ..roll import Roll
from ..rounds import Plan, Replies
from .tariff import Tariff

_SLACK = 2e-5  # relative; enough for sums of 32-bit floats


@dataclass(frozen=True)
class Schedules:
    kwh: Floats  # a row for each member
    own_cost: Floats  # each member's shifting cost

    @property
    def load_kwh(self) -> Floats:
        return np.asarray(self.kwh.sum(axis=0))

    def costs_at(self, price: Floats) -> Floats:
        return self.kwh @ price + self.own_cost

    def cost(self, tariff: Tariff) -> float:
        return tariff.cost(self.load_kwh) + float(self.own_cost.sum())

    def turnover(self, tariff: Tariff) -> Floats:
        """The size of the sums in each member's cost, which sets their rounding error."""
        return self.kwh @ np.maximum(abs(tariff.low_price), abs(tariff.high_price)) + abs(self.own_cost)

    def where(self, chosen: NDArray[np.bool_], others: "Schedules") -> "Schedules":
        kwh = np.where(chosen[:, None], self.kwh, others.kwh)
        return Schedules(kwh, np.where(chosen, self.own_cost, others.own_cost))


class Members:
    """Those who gave a sensible first reply, which was to the low prices."""

    def __init__(self, tariff: Tariff, replies: Replies) -> None:
        self.tariff = tariff
        self.roll = Roll(replies, len(tariff.low_price))
        self.first = self._table(replies)[0]

    def read(self, replies: Replies, standing: Schedules) -> tuple[Schedules, NDArray[np.bool_]]:
        """The replies, with the standing schedule for any that is missing or senseless, and who was heard."""
        offered, heard = self._table(replies)
        total = self.first.kwh.sum(axis=1)
        heard &= abs(offered.kwh.sum(axis=1) - total) <= _SLACK * total
        # A schedule that beats the member's own choice at the low prices has a false cost.
        low = self.tariff.low_price
        heard &= offered.costs_at(low) >= self.first.costs_at(low) - _SLACK * self.first.turnover(self.tariff)
        self.roll.mark(heard)
        return offered.where(heard, standing), heard

    def plan(self, schedules: Schedules, price: Floats, *problems: str) -> Plan:
        """`price` counts only in slots at their threshold."""
        return Plan(
            dict(zip(self.roll.names, schedules.kwh, strict=True)),
            self.tariff.marginal_price(schedules.load_kwh, price),
            schedules.cost(self.tariff),
            problems=problems,
            unheard=self.roll.unheard(),
        )

    def _table(self, replies: Replies) -> tuple[Schedules, NDArray[np.bool_]]:
        kwh, heard = self.roll.energy(replies)
        own_cost = [replies[name].cost if name in replies else 0 for name in self.roll.names]
        return Schedules(kwh, np.array(own_cost, dtype=float)), heard
