"""The contents of site.toml."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from .access.settings import WebSettings
from .broker.settings import BrokerSettings
from .concentrators.settings import ConcentratorSettings, TopicLevel, check_names
from .feeds.stamps import find_zone
from .inputs.settings import OpenAdrSettings, PowerSettings, PriceSettings, SourceSettings
from .inputs.settings import Price as Price
from .inputs.settings import ZoneName as ZoneName
from .inputs.windows import CapWindow
from .market.rules import Rules, SubFeeder
from .store.settings import DatabaseSettings
from .toml import Section


def _clock_time(text: str) -> str:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
        raise ValueError(f'must be a time of day such as "15:00", not {text[:20]!r}')
    return text.zfill(5)


ClockTime = Annotated[str, AfterValidator(_clock_time)]


class Identity(Section):
    id: TopicLevel = "site"
    name: str = "My site"
    zone: ZoneName = "UTC"
    currency: str = Field(default="EUR", min_length=1, max_length=10)


class MarketSettings(Section):
    cap_kw: float | None = Field(default=None, ge=0, le=1e6)
    period_s: int = Field(default=Rules.period_s, ge=5, le=3600)
    margin_sigmas: float = Field(default=Rules.margin_sigmas, ge=0, le=10)
    max_premium: float | None = Field(default=None, gt=0, le=1000)
    caps: list[CapWindow] = Field(default=[], max_length=100)

    @field_validator("period_s")
    @classmethod
    def _divides_the_hour(cls, value: int) -> int:
        if 3600 % value:
            raise ValueError("must divide an hour, as 300 and 900 do")
        return value

    @model_validator(mode="after")
    def _schedule_only_lowers(self) -> Self:
        for number, window in enumerate(self.caps, 1):
            if self.cap_kw is not None and window.kw > self.cap_kw:
                raise ValueError(
                    f"caps[{number}] is above cap_kw, which always applies; raise or remove cap_kw"
                )
        return self


class PlanSettings(Section):
    mechanism: Literal["cooperative", "budget", "households"] | None = None
    algorithm: Literal["default", "paper", "levy"] = "default"
    at: ClockTime = "15:00"
    slot_minutes: Literal[15, 30, 60] = 60
    round_s: float = Field(default=30, ge=0.1, le=3600)
    budget: float | None = Field(default=None, gt=0, le=1e9)


class BillingSettings(Section):
    rule: Literal["cleared-price", "budget-balanced"] | None = None


class SiteSettings(Section):
    format: Literal[1]
    site: Identity = Identity()
    market: MarketSettings = MarketSettings()
    prices: PriceSettings
    unresponsive: PowerSettings = PowerSettings()
    generation: PowerSettings = PowerSettings()
    weather: SourceSettings = SourceSettings()
    openadr: OpenAdrSettings = OpenAdrSettings()
    plan: PlanSettings = PlanSettings()
    billing: BillingSettings = BillingSettings()
    broker: BrokerSettings = BrokerSettings()
    database: DatabaseSettings = DatabaseSettings()
    concentrators: Annotated[list[ConcentratorSettings], AfterValidator(check_names)] = []
    web: WebSettings = WebSettings()

    @model_validator(mode="after")
    def _tariff_suits_mechanism(self) -> Self:
        mechanism = self.plan.mechanism
        if mechanism == "cooperative" and self.prices.threshold_kw is None:
            raise ValueError("the cooperative mechanism needs prices.threshold_kw and prices.surcharge")
        if mechanism == "budget" and not self.prices.slope:
            raise ValueError("the budget mechanism needs prices.slope above 0")
        if mechanism != "budget" and self.plan.budget is not None:
            raise ValueError('plan.budget needs plan.mechanism = "budget"')
        if mechanism != "budget" and self.plan.algorithm == "levy":
            raise ValueError('plan.algorithm = "levy" needs plan.mechanism = "budget"')
        return self

    @property
    def billing_rule(self) -> str:
        return self.billing.rule or (
            "budget-balanced" if self.plan.mechanism == "budget" else "cleared-price"
        )

    def rules(self) -> Rules:
        prices, zone = self.prices, find_zone(self.site.zone)
        capped = {
            c.name: SubFeeder(c.cap_kw, c.unresponsive_kw) for c in self.concentrators if c.cap_kw is not None
        }
        market = self.market.model_dump(exclude={"caps"})
        return Rules(adder=prices.adder, slope=prices.slope, zone=zone, sub_feeders=capped, **market)
