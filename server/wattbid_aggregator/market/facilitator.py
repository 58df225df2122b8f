"""The price forecast that deferrable devices bid against (Abdelghany 2020, sections 3.2-3.3)."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from wattbid_protocol.broadcasts import Forecast, Result
from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MAX_PRICE_MICRO, MICRO

from ..feeds.series import DAY_S, Floats
from .dispatch import committed_kw
from .plan import Backlog, cheapest_plan
from .rules import Outlook, Rules

_USUAL_WAIT_S = 6 * 3600  # waiting jobs are taken to fall due evenly over this time
_SHED_AT_TWO_SIGMAS = 0.2  # the share of their load that thermostats give up for hours at that price


class Facilitator(Protocol):
    def forecast(self, outlook: Outlook) -> Forecast: ...

    def observe(self, bids: Sequence[Bid], result: Result) -> None:
        """A period has cleared."""


def premium_per_kw(rules: Rules, price_sd: float, thermostat_kw: Floats) -> Floats:
    """How much the price must rise for each kW that thermostats are to give up."""
    steepest = rules.max_premium / (0.05 * (rules.cap_kw or 1))
    return np.asarray(2 * price_sd / (_SHED_AT_TWO_SIGMAS * thermostat_kw.clip(1e-9))).clip(max=steepest)


def as_forecast(period: int, period_s: int, mean: Floats, sd: Floats, family: str) -> Forecast:
    def micro(prices: Floats) -> list[int]:
        return [int(p) for p in np.round(prices * MICRO).clip(-MAX_PRICE_MICRO, MAX_PRICE_MICRO)]

    return Forecast(period, period_s, micro(mean), micro(sd), family)


class LiveFacilitator:
    """Plans the jobs that it has seen bidding, and publishes the plan's prices, congestion included."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._observed = 0
        self._committed_kw = np.zeros(0)
        self._waiting: list[list[int]] = []

    def observe(self, bids: Sequence[Bid], result: Result) -> None:
        self._observed = result.period
        self._committed_kw = committed_kw(bids, result)
        self._waiting = [[b.step[1], *b.later_w] for b in bids if b.step and b.later_w and not b.wins(result)]

    def forecast(self, outlook: Outlook) -> Forecast:
        rules, count = self._rules, len(outlook.supply_price)
        load_kw = outlook.unresponsive_kw + outlook.thermostat_kw
        committed = self._committed_kw[(outlook.period - self._observed) // rules.period_s - 1 :]
        load_kw[: len(committed)] += committed
        plan = cheapest_plan(
            self._backlog(count),
            load_kw,
            outlook.generation_kw,
            outlook.supply_price,
            rules.slope,
            outlook.import_limit_kw,
            premium_per_kw(rules, outlook.price_sd, outlook.thermostat_kw),
        )
        top = (
            outlook.supply_price + rules.slope * (np.inf if rules.cap_kw is None else rules.cap_kw)
            if rules.slope
            else outlook.supply_price
        )
        mean = np.minimum(plan.price, top + rules.max_premium) if plan else outlook.supply_price
        days_ahead = np.arange(count) * rules.period_s / DAY_S
        sd = outlook.price_sd * (0.02 + 0.1 * days_ahead) + 0.1 * (mean - top).clip(0)
        return as_forecast(outlook.period, rules.period_s, mean, sd, "logistic")

    def _backlog(self, count: int) -> Backlog:
        total_w = np.zeros(max(map(len, self._waiting), default=1))
        for cycle_w in self._waiting:
            total_w[: len(cycle_w)] += cycle_w
        energy = total_w.sum() / 1000
        wait = min(max(_USUAL_WAIT_S // self._rules.period_s, 1), count - len(total_w))
        due = energy * np.minimum((np.arange(count) + 1) / wait, 1)
        return Backlog(total_w / total_w.sum() if energy else np.ones(1), np.full(count, energy), due)
