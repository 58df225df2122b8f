"""All that a day's bills depend on, apart from readings. It is stored with the day, and never changes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wattbid_protocol.wire import MICRO

from ..feeds.series import Floats, Ints
from ..market.rules import Feeds
from ..settings import SiteSettings
from .records import Day

BUDGET_BALANCED = "budget-balanced"


class Auction(NamedTuple):
    period: int
    period_s: int
    price_micro: int
    supply_price_micro: int
    cleared_kw: float


class FeederPrice(NamedTuple):
    period: int
    period_s: int
    feeder: str
    premium_micro: int  # above the site's price


class DayPlan(NamedTuple):
    slot_s: int
    gamma: float | None
    levy: list[float] | None


@dataclass(frozen=True)
class Terms:
    """Lists have a value for each step from `start`. A step lies within one period and one slot."""

    start: int
    step_s: int
    slot_s: int
    rule: str
    currency: str
    gamma: float | None
    slope: float
    threshold_kw: float | None
    surcharge: float
    base_price: list[float]  # wholesale plus adder
    cleared_price: list[float | None]  # None where the market did not clear
    premium: list[float]  # what congestion added to the cleared price
    unresponsive_kw: list[float]
    generation_kw: list[float]
    unpriced_s: int  # time that the price file did not cover
    levy: list[float] | None = None  # the plan's, per kWh in each of its slots
    feeder_premium: dict[str, list[float]] | None = None  # by congested sub-feeder: above the cleared price
    behind: dict[str, str] | None = None  # by member: which of those its home is on

    @property
    def edges(self) -> Ints:
        return self.start + self.step_s * np.arange(len(self.base_price) + 1)

    @property
    def step_h(self) -> float:
        return self.step_s / 3600

    def by_slot(self, values: Floats) -> Floats:
        """Sums along the last axis. The day's last slot may be short."""
        return np.add.reduceat(values, np.arange(0, len(self.base_price), self.slot_s // self.step_s), -1)


def fix_terms(
    day: Day, settings: SiteSettings, feeds: Feeds, auctions: Sequence[Auction], plan: DayPlan | None
) -> Terms:
    prices = settings.prices
    slot_s = plan.slot_s if plan else settings.plan.slot_minutes * 60
    step_s = math.gcd(settings.market.period_s, slot_s, day.start, day.stop, *(a.period_s for a in auctions))
    grid = (day.start, step_s, count := (day.stop - day.start) // step_s)
    base_price = feeds.price.over(*grid) + prices.adder
    unpriced = np.zeros(count, dtype=bool)
    if not feeds.price.timeless and feeds.price.first_gap(day.start, day.stop) is not None:
        starts = range(day.start, day.stop, step_s)
        unpriced[:] = [feeds.price.first_gap(start, start + step_s) is not None for start in starts]
    cleared_price, premium = np.full(count, None), np.zeros(count)
    for auction in auctions:
        steps = _steps(auction, day.start, step_s)
        cleared_price[steps] = auction.price_micro / MICRO
        premium[steps] = (auction.price_micro - auction.supply_price_micro) / MICRO
        if auction.cleared_kw > 0:  # the file may have moved on since, but the result remembers its price
            remembered = auction.supply_price_micro / MICRO - prices.slope * auction.cleared_kw
            base_price[steps][unpriced[steps]] = remembered
    return Terms(
        day.start,
        step_s,
        slot_s,
        settings.billing_rule,
        settings.site.currency,
        plan.gamma if plan else None,
        prices.slope,
        prices.threshold_kw,
        prices.surcharge,
        base_price.round(9).tolist(),
        cleared_price.tolist(),
        premium.tolist(),
        feeds.unresponsive_kw.over(*grid).round(6).tolist(),
        feeds.generation_kw.over(*grid).clip(0).round(6).tolist(),
        int(unpriced.sum()) * step_s,
        plan.levy if plan else None,
    )


def with_feeders(terms: Terms, prices: Sequence[FeederPrice], behind: Mapping[str, str]) -> Terms:
    """`behind` gives each member's sub-feeder."""
    premiums: dict[str, Floats] = {}
    for price in prices:
        premium = premiums.setdefault(price.feeder, np.zeros(len(terms.base_price)))
        premium[_steps(price, terms.start, terms.step_s)] = price.premium_micro / MICRO
    return replace(
        terms,
        feeder_premium={feeder: premium.tolist() for feeder, premium in premiums.items()},
        behind={member: feeder for member, feeder in behind.items() if feeder in premiums},
    )


def _steps(period: Auction | FeederPrice, start: int, step_s: int) -> slice:
    first = (period.period - start) // step_s
    return slice(max(first, 0), max(first + period.period_s // step_s, 0))
