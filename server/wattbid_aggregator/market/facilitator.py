"""The price forecast that deferrable devices bid against (Abdelghany 2020, sections 3.2-3.3)."""

from collections.abc import Sequence

import numpy as np

from wattbid_protocol.broadcasts import LOGISTIC, Forecast, Result
from wattbid_protocol.reports import FinishedJob
from wattbid_protocol.wire import MAX_PRICE_MICRO, MICRO

from ..feeds.series import DAY_S, Floats
from .backlog import ExpectedJobs
from .curve import Curve
from .plan import Backlog, cheapest_plan
from .rules import Outlook, Rules

_SHED_AT_TWO_SIGMAS = 0.06  # the share of their load that thermostats give up for hours at that price

# The forecast's spread, in standard deviations of the supply price. Devices take the periods' errors to be
# independent, so a spread as wide as the real error would have them wait for bargains that never come.
_SPREAD_NOW = 0.02
_SPREAD_A_DAY = 0.1
_SPREAD_OF_PREMIUM = 0.1

_NUDGE_GAIN = 0.15
_NUDGE_MEMORY = 0.99  # per period


def premium_per_kw(rules: Rules, outlook: Outlook) -> Floats:
    """How much the price must rise for each kW that thermostats are to give up."""
    price_sd, thermostat_kw, limits_kw = outlook.price_sd, outlook.thermostat_kw, outlook.limits_kw
    size_kw = rules.cap_kw or limits_kw[np.isfinite(limits_kw)].max(initial=1)
    steepest = rules.ceiling(price_sd) / (0.05 * size_kw)
    return np.asarray(2 * price_sd / (_SHED_AT_TWO_SIGMAS * thermostat_kw.clip(1e-9))).clip(max=steepest)


class Facilitator:
    """Plans the expected jobs, and publishes the plan's prices, congestion included."""

    family = LOGISTIC
    generation_doubt = 0.15  # how wrong the generation feed may be a day ahead, as a share of its peak

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._jobs = ExpectedJobs(rules.period_s)
        self._observed = 0
        self._committed_kw = np.zeros(0)
        self._planned_start_kw = 0.0
        self._nudge = 0.0

    def observe(self, cleared: Sequence[tuple[Curve, Result]], starters: Sequence[str]) -> None:
        """A period has cleared: each feeder's demand, with its result. `starters` bid to start a cycle."""
        self._observed = cleared[0][1].period
        self._committed_kw = np.sum([demand.committed_kw(result) for demand, result in cleared], axis=0)
        outcomes = [(demand.steps, demand.steps.won(result)) for demand, result in cleared]
        waiting_kw = np.sum([steps.cycles_kw(~won) for steps, won in outcomes], axis=0)
        self._jobs.observe(self._observed, starters, waiting_kw)
        # Devices that see bargains in the forecast's noise start too late, and then all at once. So later
        # prices are nudged up while fewer start than planned, and down while more do.
        lacking_kw = self._planned_start_kw - sum(float(steps.cycles_kw(won)[0]) for steps, won in outcomes)
        self._nudge = (
            _NUDGE_MEMORY * self._nudge + _NUDGE_GAIN * self.rules.slope * lacking_kw if starters else 0
        )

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
        committed = self._committed_kw[max((outlook.period - self._observed) // rules.period_s - 1, 0) :]
        load_kw[: len(committed)] += committed
        days_ahead = np.arange(count) * rules.period_s / DAY_S
        plan = cheapest_plan(
            self.backlog(outlook.period, count),
            load_kw,
            outlook.generation_kw,
            outlook.supply_price,
            rules.slope,
            outlook.import_limit_kw,
            premium_per_kw(rules, outlook),
            self.generation_doubt * outlook.generation_kw.max() * np.sqrt(days_ahead),
        )
        import_kw = plan.import_kw if plan else (load_kw - outlook.generation_kw).clip(0)
        uncapped = outlook.supply_price + rules.slope * import_kw
        # Half the ceiling, so that thermostats that bid around the forecast can still be outbid.
        highest = uncapped + rules.ceiling(outlook.price_sd) / 2
        mean = np.minimum(np.maximum(plan.price if plan else uncapped, outlook.planned_price), highest)
        spread = outlook.price_sd * (_SPREAD_NOW + _SPREAD_A_DAY * days_ahead)
        self._planned_start_kw = plan.starting_kw if plan else 0
        return mean + self._nudge * (days_ahead > 0), spread + _SPREAD_OF_PREMIUM * (mean - uncapped).clip(0)
