"""What the site pays, what it must stay under, and how the cost is shared."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wattbid_protocol.questions import Question

from ...feeds.series import Floats
from ..roll import Roll
from ..rounds import Plan

_TINY = 1e-9  # stands in for a limit of zero, in currency or kWh


@dataclass(frozen=True)
class Ceiling:
    """X kWh in a slot cost price·X + c·X². `budget` caps the day's cost, and `peak_kwh` each slot's load."""

    c: float
    price: Floats
    budget: float | None = None
    peak_kwh: Floats | None = None

    def __post_init__(self) -> None:
        if not self.c > 0:
            raise ValueError("c must be above 0")
        if self.peak_kwh is not None and len(self.peak_kwh) != len(self.price):
            raise ValueError(f"peak_kwh has {len(self.peak_kwh)} values for {len(self.price)} slots")

    def cost(self, load_kwh: Floats) -> float:
        return float((self.price + self.c * load_kwh) @ load_kwh)

    def excess(self, load_kwh: Floats) -> float:
        """How far the worst limit is passed, as a share of it. Zero or less meets the ceiling."""
        shares = []
        if self.budget is not None:
            shares.append((self.cost(load_kwh) - self.budget) / max(abs(self.budget), _TINY))
        if self.peak_kwh is not None:
            shares.append(float(((load_kwh - self.peak_kwh) / np.maximum(self.peak_kwh, _TINY)).max()))
        return max(shares, default=-1.0)

    def crowding(self, gamma: float, members: int) -> float:
        """What each kWh of the others' load adds to a member's marginal bill."""
        return self.c + gamma * (members - 2) / members

    def best_response(self, crowding: float, others_kwh: Floats) -> Question:
        """A member's bill, up to a constant, while the others keep their schedules (eq. 11)."""
        return Question((self.price + crowding * others_kwh).tolist(), [2 * self.c] * len(self.price))

    def plan(self, roll: Roll, kwh: Floats, gamma: float, *problems: str) -> Plan:
        load = kwh.sum(axis=0)
        found = [*problems, *self._breaches(load)]
        if 0 < len(kwh) <= 2:
            found.append("With two members or fewer, gamma has no effect on the bills or the load.")
        schedules = dict(zip(roll.names, kwh, strict=True))
        return Plan(
            schedules,
            self.price + 2 * self.c * load,
            self.cost(load),
            {"gamma": gamma},
            tuple(found),
            roll.unheard(),
        )

    def _breaches(self, load_kwh: Floats) -> list[str]:
        found = []
        if self.budget is not None and (cost := self.cost(load_kwh)) > self.budget:
            found.append(f"The budget of {self.budget:g} is not met: the plan costs {cost:g}.")
        if self.peak_kwh is not None and (over := load_kwh - self.peak_kwh).max() > 0:
            found.append(f"The peak is passed by {over.max():g} kWh in slot {over.argmax() + 1}.")
        return found


def bills(
    ceiling: Ceiling, schedules: Mapping[str, Floats], gamma: float, levy: Floats | None = None
) -> dict[str, float]:
    """Each pays the mean price for its energy, and `gamma` times its overlap beyond the mean (eq. 12).

    Its `levy` goes to the others in equal parts.
    """
    if not schedules:
        return {}
    kwh = np.array(list(schedules.values()), dtype=float)
    load = kwh.sum(axis=0)
    overlap = (kwh * (load - kwh)).sum(axis=1)
    amounts = kwh @ (ceiling.price + ceiling.c * load) + gamma * (overlap - overlap.mean())
    if levy is not None and len(kwh) > 1:
        paid = kwh @ levy
        amounts += paid - (paid.sum() - paid) / (len(kwh) - 1)
    return dict(zip(schedules, amounts.tolist(), strict=True))
