"""Batteries, cars and rooms, all as stores: a level that each slot's draw x moves to

    keep·level + drift + gain·x,

where x is zero, or in the `up` range, or in the `down` range (negative), each with its own gain. The level
must end within `low` and `high`, and costs weight·(level - comfort)². Outside the window it is zero.
If it can only move in whole steps, `lattice` is their size.
"""

import math

import numpy as np

from ..household import Climate, Floats, Storage
from .jit import Record, Records, kernel, small
from .tariff import SLACK, excess, import_cost, net_import

_FIELDS = "keep drift low high comfort weight up_least up_most up_gain down_least down_most down_gain"
STEP = np.dtype([(name, float) for name in (*_FIELDS.split(), "lattice")])


def idle_store(slots: int) -> Records:
    store = np.zeros(slots, STEP)
    store["up_gain"] = store["down_gain"] = 1
    return store


def storage_store(device: Storage, slots: int) -> Records:
    store = idle_store(slots)
    window = store[device.first : device.end]
    window["keep"][1:], window["drift"][:1] = 1, device.initial_kwh
    needed_kwh = max(device.min_kwh, device.final_kwh)
    emptiest_kwh = device.initial_kwh - len(window) * device.discharge_kwh[1] / device.discharge_efficiency
    fullest_kwh = device.initial_kwh + len(window) * device.charge_kwh[1] * device.charge_efficiency
    window["high"] = high_kwh = min(device.max_kwh, max(fullest_kwh, needed_kwh))
    window["low"] = max(device.min_kwh, min(emptiest_kwh, high_kwh))
    window["low"][-1] = max(window["low"][-1], needed_kwh)
    window["up_least"], window["up_most"] = device.charge_kwh
    window["down_least"], window["down_most"] = device.discharge_kwh
    window["up_gain"], window["down_gain"] = device.charge_efficiency, 1 / device.discharge_efficiency
    if device.charge_kwh[0] == device.charge_kwh[1] > 0 == device.discharge_kwh[1]:  # an on-off charger
        size = window["lattice"] = device.charge_kwh[1] * device.charge_efficiency
        fewest = np.ceil((window["low"] - device.initial_kwh - SLACK / 2) / size)
        most = math.floor((high_kwh - device.initial_kwh + SLACK / 2) / size)
        if fewest.max() <= most:
            window["low"], window["high"] = (device.initial_kwh + size * n for n in (fewest, most))
    return store


def climate_store(device: Climate, slots: int) -> Records:
    """The level is the room's temperature, counted in kWh of draw."""
    store = idle_store(slots)
    span = slice(device.first, device.end)
    gain = device.gain_c_per_kwh or 1.0
    window = store[span]
    window["keep"][1:] = 1 - device.leak
    window["drift"] = device.leak * device.outdoor_c[span] / gain
    window["drift"][:1] += (1 - device.leak) * device.initial_c / gain
    window["comfort"], window["weight"] = device.comfort_c / gain, device.discomfort * gain**2
    if device.gain_c_per_kwh:
        window["up_least"], window["up_most"] = device.draw_kwh
    limits = np.sort([device.min_c[span] / gain, device.max_c[span] / gain], axis=0)
    low = high = 0.0
    for step, (least, most) in zip(window, limits.T, strict=True):
        reach = step["keep"] * np.array([low, high]) + step["drift"]
        low = step["low"] = min(max(reach.min(), least), most)
        high = step["high"] = min(max(reach.max() + step["up_most"], least), most)
    return store


@small
def rise(step: Record, kwh: float) -> float:
    return float(kwh * (step.up_gain if kwh > 0 else step.down_gain))


@small
def outside(step: Record, level: float) -> float:
    return float(max(step.low - level, level - step.high, 0.0))


@kernel
def appraise(
    tariff: Records, fixed_kwh: Floats, stores: Records, kwh: Floats, net_kwh: Floats
) -> tuple[float, float, float]:
    """How far limits are broken, the cost of import, and the rooms' discomfort. Fills `net_kwh`.

    The stores' rows come first in `kwh`.
    """
    broken = cost = discomfort = 0.0
    for slot in range(len(tariff)):
        demand = fixed_kwh[slot]
        for row in range(len(kwh)):
            demand += kwh[row, slot]
        net_kwh[slot] = net_import(tariff[slot], demand)
        broken += excess(tariff[slot], net_kwh[slot])
        cost += import_cost(tariff[slot], net_kwh[slot])
        net_kwh[slot] = min(max(net_kwh[slot], tariff[slot].least), tariff[slot].most)
    for row in range(len(stores)):
        level = 0.0
        for slot in range(len(tariff)):
            step, draw = stores[row, slot], kwh[row, slot]
            level = step.keep * level + step.drift + rise(step, draw)
            least, most = (step.up_least, step.up_most) if draw > 0 else (step.down_least, step.down_most)
            beyond = max(outside(step, level), least - abs(draw) if draw else 0.0, abs(draw) - most)
            broken += 10 * beyond if beyond > SLACK else 0.0
            discomfort += step.weight * (level - step.comfort) ** 2
    return broken, cost, discomfort
