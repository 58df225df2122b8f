"""What the site pays for its load, and how much it may draw."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...feeds.series import Floats
from ..rounds import Plan

ROUNDING_KWH = 1e-6
MOST_ROUNDS = 60
PRICE_LIMIT = 1e9  # of a question


@dataclass(frozen=True, eq=False)
class Supply:
    """A slot's load X is `base_kwh` plus the homes' net import, and may be at most `cap_kwh`.

    It costs `price`·X + `quadratic`·X² (Mhanna 2016, eq. 33). A surplus is worth nothing, or at a negative
    price forgoes what drawing would have earned, which keeps the cost convex.
    """

    price: Floats
    quadratic: Floats
    cap_kwh: Floats | float | None  # infinite in a slot without a cap
    base_kwh: Floats

    @cached_property
    def limit_kwh(self) -> Floats:
        return np.zeros(len(self.price)) + (math.inf if self.cap_kwh is None else self.cap_kwh)

    @property
    def surplus_price(self) -> Floats:
        return np.minimum(self.price, 0)

    def cost(self, load_kwh: Floats) -> Floats:
        """Of each slot."""
        drawn_kwh = np.maximum(load_kwh, 0)
        return (self.price - self.surplus_price + self.quadratic * drawn_kwh) * drawn_kwh + (
            self.surplus_price * load_kwh
        )

    def marginal(self, load_kwh: Floats) -> Floats:
        return np.where(load_kwh < 0, self.surplus_price, self.price + 2 * self.quadratic * load_kwh)

    def excess_kwh(self, load_kwh: Floats) -> Floats:
        return np.maximum(load_kwh - self.limit_kwh - ROUNDING_KWH, 0)

    def possible(self, price: Floats) -> Floats:
        """The nearest prices at which the site would trade a finite amount."""
        unlimited = (self.quadratic == 0) & np.isinf(self.limit_kwh)
        return np.clip(price, self.surplus_price, np.where(unlimited, self.price, PRICE_LIMIT))

    def offered_kwh(self, price: Floats, wanted_kwh: Floats) -> Floats:
        """What earns the site most at a `possible` price (eq. 38); of equals, the nearest to wanted."""
        margin, curved = price - self.price, self.quadratic > 0
        level_kwh = margin / np.where(curved, 2 * self.quadratic, 1)
        most_kwh = np.where(curved, level_kwh, np.where(margin >= 0, math.inf, 0)).clip(0, self.limit_kwh)
        least_kwh = np.where(curved | (margin > 0), most_kwh, 0)
        return np.clip(wanted_kwh, np.where(price <= self.surplus_price, -math.inf, least_kwh), most_kwh)

    def dual(self, price: Floats) -> float:
        """The site's part of the dual function, at a `possible` price (eq. 38)."""
        load_kwh = self.offered_kwh(price, np.zeros(len(price)))
        return float(self.cost(load_kwh).sum() + price @ (self.base_kwh - load_kwh))

    def plan(self, schedules: Mapping[str, Floats], discomfort: float, price: Floats) -> Plan:
        load_kwh = self.base_kwh + np.sum(list(schedules.values()), axis=0)
        excess_kwh = self.excess_kwh(load_kwh)
        problems = []
        if excess_kwh.any():
            problems.append(
                f"the cap is exceeded in {np.count_nonzero(excess_kwh)} of {len(load_kwh)} slots, "
                f"by {excess_kwh.sum():.3f} kWh in all"
            )
        cost = float(self.cost(load_kwh).sum() + discomfort)
        return Plan(schedules, price, cost, {"excess_kwh": float(excess_kwh.sum())}, tuple(problems))
