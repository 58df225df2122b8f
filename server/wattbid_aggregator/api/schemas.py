"""What the API returns. Times are UTC seconds, and prices are currency per kWh."""

from typing import Any, Self

from pydantic import BaseModel, Field

from wattbid_protocol.wire import MICRO

from ..attendance import Health


class Period(BaseModel):
    start: int
    seconds: int
    price: float
    supply_price: float = Field(description="The price at this load if there were no cap")
    bids: int
    cap_kw: float | None
    margin_kw: float = Field(description="How far below the cap the auction aimed")
    generation_kw: float
    unresponsive_kw: float = Field(description="Expected load that did not bid")
    cleared_kw: float = Field(description="Expected import: awards plus unresponsive load, less generation")
    shortfall_kw: float = Field(description="By how much load that cannot wait exceeded the cap")
    actual_kw: float | None = Field(description="Import by the meters; null until shortly after the period")

    @classmethod
    def of(cls, row: Any) -> Self:
        exact = {name: getattr(row, name) for name in cls.model_fields if name.endswith("_kw")}
        loads: dict[str, Any] = {name: None if kw is None else round(kw, 3) for name, kw in exact.items()}
        return cls(
            start=row.period,
            seconds=row.period_s,
            price=row.price_micro / MICRO,
            supply_price=row.supply_price_micro / MICRO,
            bids=row.bid_count,
            **loads,
        )


class FeederPeriod(BaseModel):
    start: int
    feeder: str
    price: float = Field(description="The site's, or more if the sub-feeder's own cap held")
    cap_kw: float | None = Field(description="Null if site.toml no longer has this sub-feeder")
    cleared_kw: float | None = Field(description="Awards plus unresponsive load")

    @classmethod
    def of(cls, row: Any) -> Self:
        kw = row.cleared_kw and round(row.cleared_kw, 3)
        return cls(
            start=row.period,
            feeder=row.feeder,
            price=row.price_micro / MICRO,
            cap_kw=row.cap_kw,
            cleared_kw=kw,
        )


class Status(BaseModel):
    name: str
    zone: str
    currency: str
    now: int
    period_s: int
    cap_kw: float | None
    called: int | None = Field(description="The period of the last forecast, if there has been one")
    broker_connected: bool
    alerts: list[str]
    devices: int
    devices_online: int
    dropped: dict[str, dict[str, int]] = Field(description="Counts by kind of message, then by reason")


class PriceForecast(BaseModel):
    start: int
    period_s: int
    mean: list[float]
    sd: list[float]
    cap_kw: list[float | None]


class Device(BaseModel):
    id: str
    name: str
    kind: str
    member: str
    feeder: str = Field(description="The sub-feeder that it is behind, or empty")
    rated_w: int
    enrolled: int
    online: bool
    health: Health = Field(description="A new device has never been heard; a silent one not for 3 periods")
    heard: int | None = Field(description="When it last bid or sent a reading")
    problem: str = Field(description="As it last reported; see docs/flash.md#problems")
    version: str = Field(description="Of its firmware, if it has said")
    reset: str = Field(description="Why it last started, if it has said; see docs/protocol.md#health")
    free_bytes: int | None = Field(description="Of Python's heap, as it last reported")
    system_free_bytes: int | None = Field(description="Of the heap for Wi-Fi and TLS, as it last reported")
    awarded_w: float | None = Field(description="In the last cleared period; null if it had no bid there")
    waiting: bool = Field(description="Whether it bid to start in that period, and lost")


class StoredBid(BaseModel):
    device: str
    bid: dict[str, Any] = Field(description="The MQTT message")
    awarded_w: float


class MeterReading(BaseModel):
    start: int
    seconds: int
    mean_w: int
    total_wh: int | None


class Problem(BaseModel):
    detail: str
