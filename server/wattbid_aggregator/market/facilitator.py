"""The price forecast that deferrable devices bid against (Abdelghany 2020, sections 3.2-3.3)."""

from collections.abc import Mapping

import numpy as np

from wattbid_protocol.broadcasts import LOGISTIC, Forecast, Result
from wattbid_protocol.reports import Bid, FinishedJob
from wattbid_protocol.wire import MAX_PRICE_MICRO, MICRO

from ..feeds.series import DAY_S, Floats
from .backlog import ExpectedJobs
from .dispatch import committed_kw
from .plan import Backlog, cheapest_plan
from .rules import Outlook, Rules

_SHED_AT_TWO_SIGMAS = 0.1  # the share of their load that thermostats give up for hours at that price

# The forecast's spread, in standard deviations of the supply price. Devices take the periods' errors to be
# independent, so a spread as wide as the real error would have them wait for bargains that never come.
_SPREAD_NOW = 0.02
_SPREAD_A_DAY = 0.1
_SPREAD_OF_PREMIUM = 0.1


def premium_per_kw(rules: Rules, price_sd: float, thermostat_kw: Floats) -> Floats:
    """How much the price must rise for each kW that thermostats are to give up."""
    steepest = rules.max_premium / (0.05 * (rules.cap_kw or 1))
    return np.asarray(2 * price_sd / (_SHED_AT_TWO_SIGMAS * thermostat_kw.clip(1e-9))).clip(max=steepest)


class Facilitator:
    """Plans the expected jobs, and publishes the plan's prices, congestion included."""

    family = LOGISTIC

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._jobs = ExpectedJobs(rules.period_s)
        self._observed = 0
        self._committed_kw = np.zeros(0)

    def observe(self, bids: Mapping[str, Bid], result: Result) -> None:
        """A period has cleared."""
        self._observed = result.period
        self._committed_kw = committed_kw(list(bids.values()), result)
        self._jobs.observe(bids, result)

    def remember(self, device_id: str, job: FinishedJob) -> None:
        self._jobs.remember(device_id, job)

    def forecast(self, outlook: Outlook) -> Forecast:
        def micro(prices: Floats) -> list[int]:
            return [int(p) for p in np.round(prices * MICRO).clip(-MAX_PRICE_MICRO, MAX_PRICE_MICRO)]

        mean, sd = self.distribution(outlook)
        return Forecast(outlook.period, self.rules.period_s, micro(mean), micro(sd), self.family)

    def backlog(self, period: int, count: int) -> Backlog:
        return self._jobs.backlog(period, count)

    def distribution(self, outlook: Outlook) -> tuple[Floats, Floats]:
        """The price's mean and standard deviation in each period of the outlook."""
        rules, count = self.rules, len(outlook.supply_price)
        load_kw = outlook.unresponsive_kw + outlook.thermostat_kw
        committed = self._committed_kw[(outlook.period - self._observed) // rules.period_s - 1 :]
        load_kw[: len(committed)] += committed
        plan = cheapest_plan(
            self.backlog(outlook.period, count),
            load_kw,
            outlook.generation_kw,
            outlook.supply_price,
            rules.slope,
            outlook.import_limit_kw,
            premium_per_kw(rules, outlook.price_sd, outlook.thermostat_kw),
        )
        import_kw = plan.import_kw if plan else (load_kw - outlook.generation_kw).clip(0)
        uncapped = outlook.supply_price + rules.slope * import_kw
        mean = np.minimum(plan.price, uncapped + rules.max_premium) if plan else uncapped
        days_ahead = np.arange(count) * rules.period_s / DAY_S
        spread = outlook.price_sd * (_SPREAD_NOW + _SPREAD_A_DAY * days_ahead)
        return mean, spread + _SPREAD_OF_PREMIUM * (mean - uncapped).clip(0)
