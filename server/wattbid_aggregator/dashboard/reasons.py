"""Why a member's device is on or waiting, and when it should start."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from wattbid_protocol.broadcasts import Forecast, Result
from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MAX_TIME

from ..kinds import THERMOSTAT

Why = Literal[
    "problem",
    "asked",  # by run-now
    "off",
    "never_waits",
    "idle",
    "frost",  # it heats although its mode is not "heat"
    "window",
    "running",
    "won",  # its start is in the period that has been cleared
    "price",
    "cap",
    "first_bid",
    "no_market",
    "comfort",  # towards the set point
    "storing",  # beyond the set point, as power is cheap
    "content",
    "due",  # the room is short of its set point, and the device has not yet switched on
]

_NOTICEABLE_C = 0.5
_THAWED_C = 12  # in a warmer room, heating in another mode is only finishing its minimum run


class State(BaseModel):
    """What a device says of itself; see docs/protocol.md#state."""

    model_config = ConfigDict(allow_inf_nan=False, str_max_length=255)

    role: str
    mode: str
    modes: list[str] = Field(max_length=10)
    activity: str
    on: bool = False
    run_now: bool = False
    window_open: bool | None = None  # firmware that says this also protects against frost
    problem: str = ""
    temperature_c: float | None = None
    power_w: float | None = None
    set_c: float | None = None
    comfort: float | None = None
    schedule: str | None = None
    ready_by: str | None = None
    ready_in_s: int | None = Field(default=None, ge=0, le=MAX_TIME)
    start_by: int | None = Field(default=None, ge=0, le=MAX_TIME)


@dataclass(frozen=True)
class Trade:
    """The last auction, as it concerns one device."""

    result: Result
    bid: Bid | None
    forecast: Forecast | None


@dataclass(frozen=True)
class Reason:
    why: Why
    starts: int | None = None  # an estimate


def reason(state: State, trade: Trade | None) -> Reason:
    if state.problem:
        return Reason("problem")
    return _room(state, trade) if state.role == THERMOSTAT else _appliance(state, trade)


def _appliance(state: State, trade: Trade | None) -> Reason:
    if state.activity == "running":
        return Reason("running")
    if state.activity != "waiting":
        return Reason("asked" if state.run_now else "never_waits" if state.mode == "on" else "idle")
    if trade is None:
        return Reason("no_market")
    if trade.bid is None or trade.bid.step is None:
        bound = trade.bid and (trade.bid.must_run_w or trade.bid.later_w)  # by its deadline
        return Reason("won", trade.result.period) if bound else Reason("first_bid")
    if trade.bid.wins(trade.result):
        return Reason("won", trade.result.period)
    limit_micro, first_w = trade.bid.step
    starts = None
    if trade.forecast and state.start_by is not None:
        cycle_w = [first_w, *(trade.bid.later_w or ())]
        starts = cheapest_start(trade.forecast, cycle_w, trade.result.period, state.start_by)
    return Reason("cap" if limit_micro >= trade.result.price_micro else "price", starts)


def cheapest_start(forecast: Forecast, cycle_w: list[int], after: int, latest: int) -> int:
    """Where the device's own rule leads if the forecast comes true."""
    costs = np.correlate(np.pad(forecast.mean_micro, (0, len(cycle_w) - 1), "edge"), cycle_w, "valid")
    starts = forecast.period + forecast.period_s * np.arange(len(costs))
    allowed = (starts > after) & (starts <= latest)
    return int(starts[allowed][costs[allowed].argmin()]) if allowed.any() else latest


def _room(state: State, trade: Trade | None) -> Reason:
    cold = state.temperature_c is not None and state.temperature_c < _THAWED_C
    if cold and state.activity == "heating" and state.mode != "heat":
        return Reason("frost")
    if state.mode == "off":
        return Reason("off")
    if state.window_open:
        return Reason("window")
    if state.run_now:
        return Reason("asked")
    short_c = 0.0  # of the set point
    if state.temperature_c is not None and state.set_c is not None:
        short_c = (state.set_c - state.temperature_c) * (-1 if state.mode == "cool" else 1)
    if state.on:
        return Reason("storing" if short_c < -_NOTICEABLE_C else "comfort")
    if short_c < _NOTICEABLE_C:
        return Reason("content")
    if trade is None or trade.bid is None:
        return Reason("due")
    if trade.bid.awarded_w(trade.result):
        return Reason("won", trade.result.period)
    if not trade.bid.curve:  # resting, or not yet far enough out to start at any price
        return Reason("due")
    limit_micro, forecast, starts = trade.bid.curve[-1][0], trade.forecast, None
    if forecast:
        times = forecast.period + forecast.period_s * np.arange(len(forecast.mean_micro))
        cheap = times[(times > trade.result.period) & (np.array(forecast.mean_micro) < limit_micro)]
        starts = int(cheap[0]) if len(cheap) else None
    return Reason("price", starts)
