"""A cleared period's supply and demand curves, drawn again from its stored bids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.wire import MICRO

from ..market.auction import Orders
from ..market.curve import Curve

_MOST_PRICES = 300

Point = tuple[float, float]  # kW, and currency per kWh


@dataclass(frozen=True)
class Demand:
    points: list[Point]  # as the price falls
    fixed_kw: float  # wanted at any price
    held_kw: float  # starts that offered more than the price, but whose cycles had no room under the cap


def demand_curve(feeders: Sequence[tuple[Curve, Result]], result: Result, unresponsive_kw: float) -> Demand:
    """From each feeder's bids, and what it was told.

    Held starts are left out, as is what a sub-feeder's cap kept back, so that the curves meet where the
    auction did.
    """
    parts, held_kw, fixed_kw = [Orders.of([])], 0.0, unresponsive_kw
    for curve, told in feeders:
        curve = curve.held_to(told) if told.price_micro > result.price_micro else curve
        held = (curve.steps.price > result.price_micro) & ~curve.steps.won(told)
        parts += [curve.ramps, curve.steps.orders[np.flatnonzero(~held)]]
        held_kw += curve.steps.orders.sum_kw(held)
        fixed_kw += curve.must_run_w / 1000
    orders = Orders.join(parts)
    prices = np.unique(np.concatenate([orders.low, orders.high]))
    if len(prices) > _MOST_PRICES:
        prices = prices[np.linspace(0, len(prices) - 1, _MOST_PRICES).round().astype(int)]
    points = [
        (round(fixed_kw + orders.remaining_kw(price, with_steps), 3), price / MICRO)
        for price in np.union1d(prices, [result.price_micro])[::-1].tolist()
        for with_steps in (False, True)
    ]
    return Demand(list(dict.fromkeys(points)), round(fixed_kw, 3), round(held_kw, 3))


def supply_curve(generation_kw: float, import_kw: float, first_price: float, slope: float) -> list[Point]:
    """Free local generation, then up to `import_kw` at a price that rises by `slope` for each."""
    free = min(first_price, 0)
    points = [(0.0, free), (generation_kw, free)] if generation_kw else []
    points += [(generation_kw, first_price), (generation_kw + import_kw, first_price + slope * import_kw)]
    return [(round(kw, 3), round(price, 6)) for kw, price in points]
