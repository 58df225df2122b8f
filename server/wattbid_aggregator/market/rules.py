"""What a market is given: its rules, its feeds, and the conditions that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from ..feeds.series import Floats, Series
from ..feeds.weather import Weather
from .caps import Caps


@dataclass(frozen=True)
class SubFeeder:
    cap_kw: float
    unresponsive_kw: float = 0


@dataclass(frozen=True)
class Rules:
    """The meaning of each is in docs/configuration.md."""

    period_s: int = 300
    cap_kw: float | None = None
    adder: float = 0
    slope: float = 0
    max_premium: float | None = None
    margin_sigmas: float = 2.5
    zone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    sub_feeders: Mapping[str, SubFeeder] = field(default_factory=dict)

    def ceiling(self, price_sd: float) -> float:
        """The most that congestion may add to the price. The default suits any currency."""
        return self.max_premium or max(1, 30 * price_sd)

    @property
    def call_lead_s(self) -> int:
        """How long before a period its call goes out: 40 s for five minutes."""
        return max(3, self.period_s * 2 // 15)

    @property
    def gate_lead_s(self) -> int:
        return max(1, self.period_s // 30)

    @property
    def patience_s(self) -> int:
        """How long after the gate the market waits for a concentrator."""
        return max(1, self.gate_lead_s // 2)


@dataclass(frozen=True)
class Feeds:
    price: Series  # wholesale, currency per kWh
    unresponsive_kw: Series = field(default_factory=lambda: Series.constant(0))
    generation_kw: Series = field(default_factory=lambda: Series.constant(0))
    weather: Weather | None = None
    caps: Caps = Caps()  # besides the rules' standing one
    prices_awaited: bool = False  # whether prices that are missing may still come by themselves


@dataclass(frozen=True)
class Planned:
    """What a day-ahead plan expects in each of its slots."""

    members: frozenset[str]
    load_kw: Series  # of their homes
    price: Series | None  # None if the plan's tariff is not the auction's


@dataclass(frozen=True)
class Outlook:
    """What is expected in each period from `period` on, before any bid for it."""

    period: int
    supply_price: Floats  # of the first kW imported
    generation_kw: Floats
    unresponsive_kw: Floats
    thermostat_kw: Floats  # what thermostats would draw at their set points
    import_limit_kw: Floats | float | None  # the cap less the margin; None or infinity without a cap
    price_sd: float
    planned_price: Floats | float = -math.inf  # by the day-ahead plans; minus infinity where there is none

    @property
    def limits_kw(self) -> Floats:
        """The import limit of each period."""
        limit_kw = math.inf if self.import_limit_kw is None else self.import_limit_kw
        return np.zeros(len(self.supply_price)) + limit_kw
