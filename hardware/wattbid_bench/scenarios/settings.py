"""The built-in scenarios, and what a TOML file or --set may change in them (docs/bench.md)."""

import re
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, model_serializer, model_validator

from wattbid_aggregator.errors import InputError, did_you_mean
from wattbid_aggregator.feeds.dates import read_day
from wattbid_aggregator.feeds.options import ReadOptions
from wattbid_aggregator.settings import Price, ZoneName
from wattbid_aggregator.toml import FileName, Section, read_toml, validate

from ..baselines import FOR_APPLIANCES, FOR_THERMOSTATS, MARKET, UNCOORDINATED

_FILES = ("weather", "prices", "load", "generation")
_TYPICAL_YEAR = 2026  # for a day given without one


def _one_of(*names: str) -> BeforeValidator:
    def check(value: object) -> str:
        """Also takes the papers' longer names, such as "naive bids" and "price pass-through"."""
        name = re.sub(r"^price-|-bids?$", "", re.sub(r"[ _]", "-", str(value).lower()))
        if name not in names:
            raise ValueError(f"{value!r} is not known here; {did_you_mean(name, names)}")
        return name

    return BeforeValidator(check)


def _day(value: object) -> date:
    text = f"{_TYPICAL_YEAR}-{value}" if re.fullmatch(r"\d\d-\d\d", str(value)) else str(value)
    if (day := read_day(text)) and day.year >= 1972:
        return day
    raise ValueError(f"{value!r} is not a day such as 2024-08-16 or 08-16")


class DataFile(Section):
    """A file's name, or a table of its name and how to read it."""

    file: FileName
    zone: ZoneName | None = None
    column: str | None = None
    unit: str | None = None
    dates: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    stamps: Literal["start", "end"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | DataFile) else {"file": value}

    @model_serializer
    def _as_text(self) -> str:
        return ", ".join(filter(None, vars(self).values()))

    @property
    def path(self) -> Path:
        return Path(self.file)

    def zone_or(self, scenario_zone: ZoneInfo | None) -> ZoneInfo | None:
        return ZoneInfo(self.zone) if self.zone else scenario_zone

    def options(self, key: str) -> ReadOptions:
        """`key` is the setting that holds this file."""
        return ReadOptions(
            self.column, self.unit, self.dates, self.decimal, self.stamps, key + ".{}", bare_price=True
        )


class _Common(Section):
    facilitator: Annotated[str, _one_of("live", "clairvoyant")] = "live"
    share_jobs: bool = True


class DeferrableDay(_Common):
    devices: int = Field(default=1200, ge=1, le=20_000)
    uncertainty: float = Field(default=1e-5, ge=0, le=10)
    strategy: Annotated[str, _one_of(MARKET, UNCOORDINATED, *FOR_APPLIANCES)] = MARKET
    history_days: int = Field(default=2, ge=0, le=7)
    wind_share: float = Field(default=0.3, ge=0.05, le=0.9)
    wind_error: float = Field(default=0, ge=0, le=1)


class StreetDay(_Common):
    mode: Literal["heat", "cool"] = "heat"
    houses: int = Field(default=1000, ge=0, le=20_000)
    devices: int = Field(default=0, ge=0, le=20_000)
    models: Annotated[str, _one_of("learned", "known")] = "learned"
    strategy: Annotated[str, _one_of(MARKET, UNCOORDINATED, *FOR_APPLIANCES, *FOR_THERMOSTATS)] = MARKET
    uncertainty: float = Field(default=0, ge=0, le=10)
    cap_kw: float | None = Field(default=None, gt=0, le=1e6)
    cap_share: float = Field(default=0.8, gt=0, le=10)
    message_loss: float = Field(default=0, ge=0, le=1)
    day: Annotated[date, BeforeValidator(_day)] | None = None
    zone: ZoneName | None = None
    weather: DataFile | None = None
    prices: DataFile | None = None
    load: DataFile | None = None
    generation: DataFile | None = None
    adder: Price = 0


class HouseholdsDay(Section):
    households: int = Field(default=160, ge=1, le=10_000)
    distinct: bool = True
    slot_minutes: Literal[15, 30, 60] = 60
    algorithm: Literal["default", "paper"] = "default"
    bound: bool = True
    cap_kw: float | None = Field(default=None, gt=0, le=1e6)
    prices: DataFile | None = None
    day: Annotated[date, BeforeValidator(_day)] | None = None
    zone: ZoneName | None = None
    adder: Price = 0


RealTime = DeferrableDay | StreetDay
Scenario = RealTime | HouseholdsDay

BUILT_IN: dict[str, tuple[type[Scenario], dict[str, Any]]] = {
    "deferrable-day": (DeferrableDay, {}),
    "cooling-day": (StreetDay, {"mode": "cool"}),
    "heating-day": (StreetDay, {"mode": "heat"}),
    "mixed-day": (StreetDay, {"mode": "cool"}),
    "households-day": (HouseholdsDay, {}),
}


def load_scenario(name: str, changes: Sequence[str]) -> tuple[str, Scenario]:
    """`name` is built in or a TOML file; `changes` are KEY=VALUE. Returns its base and its settings."""
    values: dict[str, Any] = {}
    base = name if Path(name).is_file() else name.lower()
    if base not in BUILT_IN:
        if not (name.lower().endswith(".toml") or Path(name).is_file()):
            raise InputError(f"no scenario {name!r}; {did_you_mean(name, BUILT_IN)}")
        base, values = _read_file(Path(name))
    model, defaults = BUILT_IN[base]
    validate(model, values, name)
    values = defaults | values
    for key, value in map(_change, changes):
        values[key] = values.get(key, {}) | value if key in _FILES else value
    if base == "mixed-day" and isinstance(houses := values.get("houses", StreetDay().houses), int):
        values.setdefault("devices", houses // 2)
    return base, validate(model, values, "--set")


def _read_file(path: Path) -> tuple[str, dict[str, Any]]:
    values = read_toml(path)
    if values.pop("format", 1) not in (1, "1"):
        raise InputError(f"{path}: format must be 1: the file is for another version of wattbid")
    base = str(values.pop("scenario", "mixed-day")).strip().lower()
    if base not in BUILT_IN:
        raise InputError(f"{path}: scenario: no {base!r}; {did_you_mean(base, BUILT_IN)}")
    for key in values.keys() & _FILES:
        given = values[key] = values[key] if isinstance(values[key], dict) else {"file": values[key]}
        if given.get("file") and isinstance(given["file"], str):
            given["file"] = str(path.parent / given["file"])
    return base, values


def _change(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {text}: write it as KEY=VALUE")
    key = key.lower().replace("-", "_")
    name, _, option = key.partition(".")
    if name in _FILES:
        return name, {option or "file": value}
    if value.lower() in ("true", "false"):
        return key, value.lower() == "true"
    try:
        return key, tomllib.loads(f"value = {'0' * value.startswith('.')}{value}")["value"]
    except (ValueError, RecursionError):
        return key, value
