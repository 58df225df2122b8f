"""From a period's demand to its result: an auction with whole steps, which minds what starts commit."""

import math

import numpy as np

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import MAX_CYCLE_PERIODS
from wattbid_protocol.wire import MAX_TIE, MICRO, clamp_price

from ..feeds.series import Floats
from .auction import TOLERANCE_KW, Orders, break_tie
from .curve import Curve, Steps, settled_kw
from .narrowing import clear_many
from .rules import Outlook, Rules

Cutoff = tuple[int, int]  # the price and the tie-break number of the last step to win

# Starts must leave thermostats this share of their usual load. They can do without the rest for
# as long as a cycle lasts.
_THERMOSTAT_RESERVE = 0.8


def dispatch(demand: Curve, outlook: Outlook, rules: Rules, draw: float) -> Result:
    """`draw` is a uniform random number, for the marginal step."""
    ramps, steps = demand.ramps, demand.steps
    if admission := _admit(demand, outlook):
        steps = steps[np.flatnonzero(steps.within(*admission))]
    fixed_kw = float(outlook.unresponsive_kw[0]) + demand.must_run_w / 1000
    generation_kw = float(outlook.generation_kw[0])
    import_kw = float(outlook.limits_kw[0])
    if math.isinf(import_kw):
        import_kw = max(fixed_kw, 0) + settled_kw(float(ramps.kw.sum() + demand.steps.kw.sum())) + 1
    base = float(round(outlook.supply_price[0] * MICRO))
    top = base + rules.slope * import_kw * MICRO
    supply = Orders.of([(generation_kw, min(base, 0), min(base, 0)), (import_kw, base, top)])

    clearing = clear_many([ramps, steps.orders], supply, fixed_kw)
    floor = min(base, 0) if generation_kw else base
    exact = min(max(clearing.price, floor), top + rules.ceiling(outlook.price_sd) * MICRO)
    price = clamp_price(math.ceil(exact - 1e-6))

    # Steps take, in their order, what the other bids leave at that price.
    others_kw = fixed_kw + settled_kw(ramps.remaining_kw(price, True))
    spare_kw = supply.passed_kw(price, True) - others_kw
    cutoff = _cutoff(steps, price, spare_kw, generation_kw + import_kw - others_kw, draw)
    return Result(outlook.period, price, *stricter(cutoff, admission or cutoff))


def stricter(one: Cutoff, other: Cutoff) -> Cutoff:
    return max(one, other, key=lambda cutoff: (cutoff[0], -cutoff[1]))


def _cutoff(steps: Steps, price: int, spare_kw: float, hard_kw: float, draw: float) -> Cutoff:
    marginal, above_kw = price, settled_kw(steps.orders.sum_kw(steps.price > price))
    if above_kw > spare_kw + TOLERANCE_KW and (above := steps.price > price).any():  # at the price's ceiling
        levels, level = np.unique(-steps.price[above], return_inverse=True)
        taken_kw = np.cumsum(np.bincount(level, steps.kw[above])).round(6)
        fitting = min(int(np.searchsorted(taken_kw, spare_kw + TOLERANCE_KW, "right")), len(levels) - 1)
        marginal, above_kw = int(-levels[fitting]), float(taken_kw[fitting - 1]) if fitting else 0
    tied = np.flatnonzero(steps.price == marginal)
    if not len(tied) or above_kw + settled_kw(float(steps.kw[tied].sum())) <= spare_kw + TOLERANCE_KW:
        return marginal, MAX_TIE
    return marginal, break_tie(steps.kw[tied], steps.tie[tied], spare_kw - above_kw, hard_kw - above_kw, draw)


def _admit(demand: Curve, outlook: Outlook) -> Cutoff | None:
    """The cut-off for the best-ranked steps whose cycles fit under the cap to their end; None if all do.

    A washer draws almost nothing in its first period, so no price in that period holds it back.
    """
    if np.isinf(outlook.limits_kw).all() or not demand.steps.cycle_w.nnz:
        return None
    room_w = 1000 * (_room_kw(demand, outlook).clip(0) + TOLERANCE_KW)
    overfull = np.flatnonzero(demand.steps.cycle_w.sum(axis=0) > room_w)
    if not len(overfull):
        return None
    steps = demand.steps.ranked()
    by_period = steps.cycle_w.tocsc()
    first_out = len(steps.kw)
    for period in overfull:
        own = slice(*by_period.indptr[period : period + 2])
        fitting = np.searchsorted(np.cumsum(by_period.data[own]), room_w[period], "right")
        first_out = min(first_out, int(by_period.indices[own][fitting]))
    return int(steps.price[first_out]), int(steps.tie[first_out]) - 1


def _room_kw(demand: Curve, outlook: Outlook) -> Floats:
    """For new cycles, in each of their periods. The first is the auction's to fill."""
    ahead = slice(1, MAX_CYCLE_PERIODS)
    room_kw = (
        outlook.limits_kw[ahead]
        + outlook.generation_kw[ahead]
        - outlook.unresponsive_kw[ahead]
        - _THERMOSTAT_RESERVE * outlook.thermostat_kw[ahead]
        - demand.running_w[:-1] / 1000
    )
    return np.concatenate([[np.inf], room_kw])
