"""A site's next day as a problem for its mechanism."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from wattbid_protocol.rounds import BUDGET, COOPERATIVE, Day

from ..feeds.series import Floats
from ..market.rules import Feeds
from ..settings import SiteSettings
from .budget import Ceiling, budget
from .cooperative import Tariff, cooperative
from .households import Supply, households
from .rounds import Coordinator, Plan

_NO_CAP_KWH = 1e9  # the budget mechanism divides by its limits, so they must be finite


def next_midnights(settings: SiteSettings, now: int) -> tuple[int, int]:
    """The start and the end of tomorrow, by the site's clock."""
    zone = settings.rules().zone
    today = datetime.fromtimestamp(now, zone).date()
    start, end = (int(datetime.combine(today + timedelta(n), time(), zone).timestamp()) for n in (1, 2))
    return start, end


def planning_time_has_come(settings: SiteSettings, now: int) -> bool:
    return f"{datetime.fromtimestamp(now, settings.rules().zone):%H:%M}" >= settings.plan.at


@dataclass(frozen=True)
class Tomorrow:
    settings: SiteSettings
    day: Day
    price: Floats
    base_kwh: Floats  # unresponsive load less local generation
    cap_kw: Floats  # of each slot; infinite without a cap
    margin_kw: Floats
    budget: float | None
    guessed_prices: bool

    @staticmethod
    def of(
        settings: SiteSettings, feeds: Feeds, now: int, margin_kw: Callable[[Floats], Floats]
    ) -> "Tomorrow":
        """The plan keeps the same margin under the cap as the auction does."""
        start, end = next_midnights(settings, now)
        slot_s = settings.plan.slot_minutes * 60
        day = Day(start, slot_s, -((start - end) // slot_s))
        slots = (start, slot_s, day.slots)
        if feeds.weather:
            day.outdoor_c = feeds.weather.outdoor_c.over(*slots).round(1).tolist()
            day.solar_w_m2 = feeds.weather.solar_w_m2.over(*slots).clip(0).round().tolist()
        base_kw = feeds.unresponsive_kw.over(*slots) - feeds.generation_kw.over(*slots).clip(0)
        cap_kw = feeds.caps.kw(settings.market.cap_kw, *slots)
        return Tomorrow(
            settings,
            day,
            feeds.price.over(*slots) + settings.prices.adder,
            base_kw * slot_s / 3600,
            cap_kw,
            margin_kw(cap_kw),
            settings.plan.budget,
            not feeds.price.timeless and feeds.price.first_gap(start, end) is not None,
        )

    def beside(self, held_kwh: Floats) -> "Tomorrow":
        """What is left for the others, if some homes keep this load."""
        quadratic = self.settings.prices.slope * 1800 / self.day.slot_s
        cost = float((self.price + quadratic * (2 * self.base_kwh.clip(0) + held_kwh)) @ held_kwh)
        return replace(self, base_kwh=self.base_kwh + held_kwh, budget=self.budget and self.budget - cost)

    def coordinator(self) -> Coordinator:
        plan, prices, hours = self.settings.plan, self.settings.prices, self.day.slot_s / 3600
        cap_kwh = None if np.isinf(self.cap_kw).all() else (self.cap_kw - self.margin_kw) * hours
        quadratic = prices.slope / (2 * hours)
        algorithm: Any = plan.algorithm  # the settings allow only what the mechanism has
        if plan.mechanism == COOPERATIVE:
            threshold_kwh = ((prices.threshold_kw or 0) * hours - self.base_kwh).clip(0)
            return cooperative(Tariff(self.price, self.price + prices.surcharge, threshold_kwh), algorithm)
        if plan.mechanism == BUDGET:
            price = self.price + 2 * quadratic * self.base_kwh.clip(0)
            room_kwh = None if cap_kwh is None else (cap_kwh - self.base_kwh).clip(0, _NO_CAP_KWH)
            return budget(Ceiling(quadratic, price, self.budget, room_kwh), algorithm)
        supply = Supply(self.price, np.full(self.day.slots, quadratic), cap_kwh, self.base_kwh)
        return households(supply, algorithm)

    def problems(self, plan: Plan) -> tuple[str, ...]:
        """The mechanism's own, and the cap, which the cooperative one does not know."""
        if self.settings.plan.mechanism == COOPERATIVE and (excess_kw := self.excess_kw(plan)):
            return (*plan.problems, f"The plan exceeds the cap by {excess_kw:.1f} kW.")
        return plan.problems

    def excess_kw(self, plan: Plan) -> float:
        """In the worst slot; 0 if it is only rounding."""
        excess_kw = float(((plan.total_kwh + self.base_kwh) * 3600 / self.day.slot_s - self.cap_kw).max())
        return excess_kw if excess_kw > 0.05 else 0
