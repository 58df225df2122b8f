"""A home as its member describes it: in clock times and kW. examples/home.toml explains every setting."""

import re
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from wattbid_protocol import topics

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MAX_DEVICES = 30


def _minute_of_day(text: Any) -> int:
    """TOML's own time of day, without quotes, is read too."""
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(:00)?", str(text))
    if not match or (minute := int(match[1]) * 60 + int(match[2])) > 1440:
        raise ValueError(f'must be a time of day such as "07:00", not {str(text)[:20]!r}')
    return minute


def _name(text: str) -> str:
    if not topics.is_id(text):
        raise ValueError(f"must be {topics.ID_RULE}")
    return text


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name[:50]!r}; use a name such as Europe/Berlin") from None


def _every_hour(value: Any) -> Any:
    if isinstance(value, list) and len(value) != 24:
        raise ValueError(f"must be one number, or 24 for the hours from midnight, not {len(value)}")
    return value if isinstance(value, list) else [value] * 24


def _least_and_most(value: Any) -> Any:
    if isinstance(value, list) and len(value) != 2:
        raise ValueError("must be the most, or [the least, the most]")
    return value if isinstance(value, list) else [0, value]


def _rising(pair: list[float]) -> list[float]:
    if pair[0] > pair[1]:
        raise ValueError("the least is above the most")
    return pair


Id = Annotated[str, AfterValidator(_name)]
Minute = Annotated[int, BeforeValidator(_minute_of_day)]
Zone = Annotated[str, AfterValidator(_zone)]
Amount = Annotated[float, Field(ge=0, le=10_000)]
Positive = Annotated[float, Field(gt=0, le=10_000)]
Watts = Annotated[float, Field(ge=0, le=1e6)]
Celsius = Annotated[float, Field(ge=-90, le=70)]
Efficiency = Annotated[float, Field(ge=0.1, le=1)]
Range = Annotated[list[Amount], BeforeValidator(_least_and_most), AfterValidator(_rising)]
Hourly = Annotated[list[Amount], BeforeValidator(_every_hour)]
HourlyPrice = Annotated[list[Annotated[float, Field(ge=-1000, le=1000)]], BeforeValidator(_every_hour)]
Weekday = Annotated[
    Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
    BeforeValidator(lambda day: str(day)[:3].lower()),
]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Named(Part):
    name: Id


class Timed(Named):
    """A window that ends no later than it starts runs over midnight. `days` are those on which it starts."""

    start: Minute = 0
    end: Minute = 1440
    days: list[Weekday] | None = Field(default=None, min_length=1)


class AdjustableWish(Timed):
    modes_w: list[Watts] = Field(min_length=1, max_length=5)
    discomfort: list[Amount]
    off_discomfort: Amount

    @model_validator(mode="after")
    def _one_for_each_mode(self) -> Self:
        if len(self.discomfort) != len(self.modes_w):
            raise ValueError("discomfort needs one number for each of modes_w")
        return self


class ApplianceWish(Timed):
    cycle_w: list[Watts] | None = Field(default=None, min_length=1, max_length=288)
    cycle_slot_s: int = Field(default=300, ge=1, le=3600)
    modes_w: list[Annotated[Watts, Field(ge=1)]] | None = Field(default=None, min_length=1, max_length=5)
    kwh: Positive | None = None
    min_hours: float = Field(default=0, ge=0, le=24)
    preferred_start: Minute | None = None
    preferred_end: Minute | None = None
    early_discomfort: Amount = 0.02
    late_discomfort: Amount = 0.02

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if (self.modes_w is None) != (self.kwh is None) or (self.cycle_w is None) == (self.modes_w is None):
            raise ValueError("set either cycle_w, or modes_w and kwh")
        return self


class Store(Named):
    capacity_kwh: Positive
    min_kwh: Amount = 0
    charge_kw: Range
    charge_efficiency: Efficiency = 0.92
    discharge_efficiency: Efficiency = 0.92

    @model_validator(mode="after")
    def _within_capacity(self) -> Self:
        for name, kwh in self:
            if name.endswith("_kwh") and kwh is not None and kwh > self.capacity_kwh:
                raise ValueError(f"{name} is above capacity_kwh")
        return self


class CarWish(Store, Timed):
    arrival_kwh: Amount
    target_kwh: Amount
    discharge_kw: Range = [0, 0]


class BatteryWish(Store):
    midnight_kwh: Amount | None = None
    discharge_kw: Range | None = None


class RoomWish(Timed):
    mode: Literal["heat", "cool"] = "heat"
    power_kw: Range
    cop: float = Field(default=3, ge=0.1, le=10)
    loss_w_k: float = Field(ge=1, le=1e5)
    capacity_kwh_k: float = Field(ge=0.01, le=1e4)
    set_c: Celsius
    min_c: Celsius
    max_c: Celsius
    discomfort: Amount = 0.02

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.min_c <= self.set_c <= self.max_c:
            raise ValueError("set_c must lie from min_c to max_c")
        return self


class Home(Part):
    """What the households mechanism plans."""

    breaker_kw: Positive = 14
    export_kw: Amount = 0
    fixed_kw: Hourly = [0] * 24
    pv_peak_kw: Amount = 0
    outdoor_c: Annotated[list[Celsius], BeforeValidator(_every_hour)] | None = None
    solar_w_m2: (
        Annotated[list[Annotated[float, Field(ge=0, le=2000)]], BeforeValidator(_every_hour)] | None
    ) = None
    adjustable: list[AdjustableWish] = []
    appliance: list[ApplianceWish] = []
    ev: list[CarWish] = []
    battery: list[BatteryWish] = []
    room: list[RoomWish] = []

    @property
    def wishes(self) -> list[Named]:
        return [*self.adjustable, *self.appliance, *self.ev, *self.battery, *self.room]

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [wish.name for wish in self.wishes]
        if len(names) > _MAX_DEVICES:
            raise ValueError(f"a home can have {_MAX_DEVICES} devices at most")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two devices are named {twice[0]}")
        return self


class CooperativeWish(Part):
    min_kw: Hourly = [0] * 24
    max_kw: Hourly
    total_kwh: Amount
    shift_cost: HourlyPrice = [0] * 24


class BudgetWish(Part):
    max_kw: Hourly
    value: HourlyPrice
    satiation: Positive


class HubSettings(Home):
    """The contents of HOME.toml."""

    format: Literal[1]
    login: str = Field(min_length=1, pattern=r"^[^\x00]+$")
    zone: Zone
    solver: Literal["fast", "exact"] = "fast"
    cooperative: CooperativeWish | None = None
    budget: BudgetWish | None = None
