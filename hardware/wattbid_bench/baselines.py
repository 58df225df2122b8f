"""The simpler ways of bidding that the papers compare with, as changes to a device's own bid."""

import math
from typing import TYPE_CHECKING, Any

from wattbid_device.thermostat.comfort import PriceResponse
from wattbid_device.thermostat.offer import Offer
from wattbid_device.thermostat.plan import Plan
from wattbid_protocol.broadcasts import Call, Forecast
from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MAX_PRICE_MICRO, clamp_price

if TYPE_CHECKING:
    from collections.abc import Callable

    from wattbid_device.device import Device

MARKET = "market"
UNCOORDINATED = "uncoordinated"
LATEST_START, NAIVE, POINT_FORECAST = FOR_APPLIANCES = ("latest-start", "naive", "point-forecast")
PASS_THROUGH, TEMPERATURE_ONLY, MIDPOINT = FOR_THERMOSTATS = ("pass-through", "temperature-only", "midpoint")


def apply_strategy(strategy: str, device: "Device", random_bits: "Callable[[int], int]") -> None:
    """Make the device bid in that way, if the strategy concerns its kind."""
    load: Any = device.load
    own_bid = load.bid

    def appliance_bid(call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        bid: Bid = own_bid(call, forecast, now_s, start_s)
        if bid.step and forecast:
            job = load.job
            waited, slack = (
                s // call.period_s for s in (start_s - job.loaded_s, job.latest_start_s - start_s)
            )
            expected = forecast.mean_micro[:slack]
            # Abdelghany's section 3.4: from the lowest expected price to the highest, as time runs out.
            naive = min(expected) + (max(expected) - min(expected)) * waited / max(waited + slack - 1, 1)
            bid.step = (clamp_price(naive) if strategy == NAIVE else -MAX_PRICE_MICRO, bid.step[1])
        return bid

    def thermostat_bid(call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        bid: Bid = own_bid(call, forecast, now_s, start_s)
        offer = load.offer
        if offer is None:
            return bid
        _leave_to_hysteresis(offer)
        if (
            strategy == TEMPERATURE_ONLY
        ):  # Li's section II: the price whose set point is the room's temperature
            step = (
                _price_for(offer.response, load.comfort.direction, load.room.state()[0]),
                round(load.power_w),
            )
            return Bid(call.period, step=step, tie=random_bits(30))
        if strategy == MIDPOINT and bid.curve:  # Li's figure 9
            step = ((bid.curve[0][0] + bid.curve[-1][0]) // 2, bid.curve[0][1])
            return Bid(call.period, bid.must_run_w, step, random_bits(30))
        return bid

    if strategy in (LATEST_START, NAIVE) and load.uses_forecast:
        load.bid = appliance_bid
    elif strategy in FOR_THERMOSTATS and not load.uses_forecast:
        load.bid = thermostat_bid


def _price_for(response: PriceResponse, direction: int, set_c: float) -> int:
    """The price that gives this set point, or the nearest that there is."""
    stance = response.stance_for(set_c)
    if stance is None:
        stance = math.copysign(1, direction * (response.set_c(0) - set_c))
    return clamp_price(response.price_micro(stance))


def _leave_to_hysteresis(offer: Offer) -> None:
    """As in the paper, the price only moves the set point."""
    own_plan = offer.plan

    def plan(price_micro: int, step_s: int) -> Plan:
        planned = own_plan(price_micro, step_s)
        planned.switch_s = None
        return planned

    offer.plan = plan  # type: ignore[method-assign]
