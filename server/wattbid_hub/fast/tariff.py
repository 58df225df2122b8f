"""What a slot's demand costs under a question, once PV is curtailed as best it can be."""

import numpy as np

from wattbid_protocol.questions import Question

from ..household import Floats
from .jit import Record, Records, small

SLACK = 1e-7  # kWh by which a limit may be missed

_FIELDS = "price slope threshold surcharge pv least most ideal ideal_cost penalty"
_SLOT = np.dtype([(name, float) for name in _FIELDS.split()])


def make_tariff(
    question: Question, pv_kwh: Floats, least_kwh: float, most_kwh: float, discomfort_per_kwh: float
) -> Records:
    """A record for each slot. `ideal` is the cheapest net import, and `penalty` a price that none can pay."""
    price = np.array(question.price, float)
    slope = np.full(len(price), float(question.pull))
    tariff = np.zeros(len(price), _SLOT)
    tariff["threshold"] = most_kwh
    if question.threshold_kwh is not None and question.high_price is not None:
        tariff["threshold"] = question.threshold_kwh
        tariff["surcharge"] = np.maximum(question.high_price - price, 0)
    if question.slope is not None:
        slope += np.maximum(question.slope, 0)
    if question.standing_kwh is not None:
        price -= np.multiply(question.pull, question.standing_kwh)
    threshold, surcharge = tariff["threshold"], tariff["surcharge"]
    curve = np.maximum(slope, 1e-100)
    ideal = np.minimum(-price / curve, np.maximum(threshold, -(price + surcharge) / curve))
    ideal = np.minimum(np.maximum(ideal, least_kwh), most_kwh)
    tariff["price"], tariff["slope"], tariff["pv"] = price, slope, pv_kwh
    tariff["least"], tariff["most"], tariff["ideal"] = least_kwh, most_kwh, ideal
    tariff["ideal_cost"] = (price + slope / 2 * ideal) * ideal + surcharge * np.maximum(ideal - threshold, 0)
    steepest = np.abs(price) + surcharge + slope * max(most_kwh, -least_kwh)
    tariff["penalty"] = 1000 * (steepest.max() + discomfort_per_kwh + 1e-6)
    return tariff


def soft_tariff(tariff: Records, demand_kwh: Floats, worth: Floats, slope: float) -> Records:
    """Energy at `worth` near the present demand, as if other devices would make way, whatever the limits."""
    soft = np.zeros(len(tariff), _SLOT)
    soft["price"], soft["slope"], soft["penalty"] = worth - slope * demand_kwh, slope, tariff["penalty"]
    soft["least"], soft["most"] = -1e9, 1e9
    return soft


@small
def net_import(slot: Record, demand: float) -> float:
    return float(min(max(slot.ideal, demand - slot.pv), demand))


@small
def excess(slot: Record, net: float) -> float:
    """By how much `net` breaks the breaker's or the export limit."""
    beyond = max(net - slot.most, slot.least - net)
    return beyond if beyond > SLACK else 0.0


@small
def import_cost(slot: Record, net: float) -> float:
    cost = (slot.price + slot.slope / 2 * net) * net + slot.surcharge * max(net - slot.threshold, 0.0)
    return float(cost - slot.ideal_cost)


@small
def demand_cost(slot: Record, demand: float) -> float:
    net = net_import(slot, demand)
    beyond = excess(slot, net)
    return import_cost(slot, net) + (slot.penalty * (beyond + 0.05) if beyond else 0.0)
