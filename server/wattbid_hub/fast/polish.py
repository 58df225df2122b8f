"""The best draws of all stores together, with every other device held still: a convex problem."""

import numpy as np

from ..household import Floats
from .jit import Records, kernel, small
from .network import ARC, solve_network
from .tariff import SLACK


@small
def _add(
    arcs: Records, count: int, needs: Floats, low: float, high: float, price: float, slope: float,
    node: int, gain: float, far: int, far_gain: float,
) -> int:  # fmt: skip
    """Returns the new count. An arc with no room to move only changes the needs."""
    if high - low < 1e-9:
        needs[node] -= gain * low
        needs[far] -= far_gain * low
        return count
    arc = arcs[count]
    arc.low, arc.high, arc.price, arc.slope = low, high, price, slope
    arc.node, arc.gain, arc.far, arc.far_gain = node, gain, far, far_gain
    return count + 1


@kernel
def polish(
    tariff: Records, fixed_kwh: Floats, stores: Records, kwh: Floats, relaxed: bool, bar: float, worth: Floats
) -> bool:
    """Rewrites the stores' rows, which come first in `kwh`. Each slot keeps its rest, charge or discharge.

    If `relaxed`, any draw up to the most is allowed instead. It returns False, and changes nothing, if import
    and the rooms must cost more than `bar`. A slot has a node for the home's balance, and then one for each
    store's level; `worth` receives their prices.
    """
    slots, band = len(tariff), len(stores) + 1
    unit = tariff[0].penalty / 1000
    arcs = np.empty(slots * 3 * band, ARC)
    scratch = np.zeros((3, (slots + 1) * band))
    needs, zero = scratch[0], np.float64(0)
    count = int(np.int64(0))  # not the literal, for which numba would compile `_add` once more
    for slot in range(slots):
        home = slot * band
        demand = fixed_kwh[slot]
        for row in range(len(stores), len(kwh)):
            demand += kwh[row, slot]
        least = most = needs[home] = demand
        for row in range(len(stores)):
            step, node, draw = stores[row, slot], home + 1 + row, kwh[row, slot]
            needs[node] += step.drift
            if draw > 0 or relaxed:
                low = 0.0 if relaxed else step.up_least
                count = _add(
                    arcs, count, needs, low, step.up_most, zero, zero, home, -1.0, node, -step.up_gain
                )
                most += step.up_most
            if draw < 0 or relaxed:
                high = 0.0 if relaxed else -step.down_least
                count = _add(
                    arcs, count, needs, -step.down_most, high, zero, zero, home, -1.0, node, -step.down_gain
                )
                least -= step.down_most
            if step.up_most or step.down_most:
                bar -= step.weight * step.comfort**2
                keep = stores[row, slot + 1].keep if slot + 1 < slots else 0.0
                low, high, curve = step.low - SLACK / 4, step.high + SLACK / 4, 2 * step.weight / unit
                count = _add(
                    arcs, count, needs, low, high, -curve * step.comfort, curve, node, 1.0, node + band, -keep
                )
        rate = tariff[slot]
        bar += rate.ideal_cost
        low, high = max(rate.least, least - rate.pv - 1), min(rate.most, most + 1)
        price, slope = rate.price / unit, rate.slope / unit
        split = min(max(rate.threshold, low), high) if rate.surcharge else high
        count = _add(
            arcs, count, needs, low - SLACK / 4, split + SLACK / 4, price, slope, home, 1.0, home, zero
        )
        price += rate.surcharge / unit + slope * split
        count = _add(arcs, count, needs, zero, high - split, price, slope, home, 1.0, home, zero)
        count = _add(arcs, count, needs, zero, rate.pv, zero, zero, home, 1.0, home, zero)
    matrix = np.zeros(((slots + 1) * band, band + 1))
    if not solve_network(
        arcs[:count], needs[: slots * band], band, bar / unit, matrix, scratch[1], scratch[2]
    ):
        return False

    for slot in range(slots):
        for row in range(band):
            worth[row, slot] = scratch[1, slot * band + row] * unit
        for row in range(len(stores)):
            step, draw = stores[row, slot], kwh[row, slot]
            if relaxed:
                kwh[row, slot] = 0
            elif draw > 0:
                kwh[row, slot] = step.up_most if step.up_most - step.up_least < 1e-9 else 0.0
            elif draw < 0:
                kwh[row, slot] = -step.down_most if step.down_most - step.down_least < 1e-9 else 0.0
    for arc in arcs[:count]:
        if arc.gain < 0:
            node = int(np.int64(arc.far))
            kwh[node % band - 1, node // band] += arc.flow
    return True
