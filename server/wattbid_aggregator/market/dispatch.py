"""From a period's bids to its result: an auction with whole steps, which minds what starts commit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import MAX_CYCLE_PERIODS, Bid
from wattbid_protocol.wire import MAX_TIE, MICRO, clamp_price

from ..feeds.series import Floats
from .auction import TOLERANCE_KW, Orders, break_tie, clear
from .rules import Outlook, Rules

# Starts must leave thermostats this share of their usual load. They can do without the rest for
# as long as a cycle lasts.
_THERMOSTAT_RESERVE = 0.8


@dataclass(frozen=True)
class Step:
    price: int
    tie: int
    kw: float
    later_w: Sequence[int]


def committed_kw(bids: Sequence[Bid], result: Result | None) -> Floats:
    """Load that running cycles, and those that `result` starts, bring to the periods after this one."""
    total_w = np.zeros(MAX_CYCLE_PERIODS)
    for bid in bids:
        if bid.later_w and (bid.step is None or (result and bid.wins(result))):
            total_w[: len(bid.later_w)] += bid.later_w
    return total_w / 1000


def dispatch(bids: Sequence[Bid], outlook: Outlook, rules: Rules, draw: float) -> Result:
    """`draw` is a uniform random number, for the marginal step."""
    steps = [Step(b.step[0], b.tie or 0, b.step[1] / 1000, b.later_w or ()) for b in bids if b.step]
    steps.sort(key=lambda step: (-step.price, step.tie))
    admitted = _admit(steps, bids, outlook)
    ramps = Orders.of(
        [((a[1] - b[1]) / 1000, a[0], b[0]) for bid in bids for a, b in pairwise(bid.curve or ())]
    )
    fixed_kw = float(outlook.unresponsive_kw[0]) + sum(bid.must_run_w for bid in bids) / 1000
    generation_kw = float(outlook.generation_kw[0])
    import_kw = float(outlook.limits_kw[0])
    if math.isinf(import_kw):
        import_kw = max(fixed_kw, 0) + float(ramps.kw.sum()) + sum(step.kw for step in steps) + 1
    base = float(round(outlook.supply_price[0] * MICRO))
    top = base + rules.slope * import_kw * MICRO
    supply = Orders.of([(generation_kw, min(base, 0), min(base, 0)), (import_kw, base, top)])

    step_prices = np.array([step.price for step in admitted], dtype=np.float64)
    demand = Orders(
        np.concatenate([ramps.kw, [step.kw for step in admitted]]),
        np.concatenate([ramps.low, step_prices]),
        np.concatenate([ramps.high, step_prices]),
    )
    clearing = clear(demand, supply, fixed_kw)
    floor = min(base, 0) if generation_kw else base
    exact = min(max(clearing.price, floor), top + rules.ceiling(outlook.price_sd) * MICRO)
    price = clamp_price(math.ceil(exact - 1e-6))

    # Steps take, in their order, what the other bids leave at that price.
    others_kw = fixed_kw + ramps.remaining_kw(price, True)
    spare_kw = supply.passed_kw(price, True) - others_kw
    hard_kw = generation_kw + import_kw - others_kw
    cutoff = _cutoff([step for step in admitted if step.price >= price], price, spare_kw, hard_kw, draw)
    if len(admitted) < len(steps):
        first_out = steps[len(admitted)]
        cutoff = max(cutoff, (first_out.price, first_out.tie - 1), key=lambda c: (c[0], -c[1]))
    return Result(outlook.period, price, *cutoff)


def _cutoff(steps: list[Step], price: int, spare_kw: float, hard_kw: float, draw: float) -> tuple[int, int]:
    """The price and tie-break number of the last of the ranked `steps` to win."""
    taken_kw = np.cumsum([0.0] + [step.kw for step in steps])
    fitting = int(np.searchsorted(taken_kw[1:], spare_kw + TOLERANCE_KW, side="right"))
    if fitting == len(steps):
        return price, MAX_TIE
    marginal = steps[fitting].price
    tied = [step for step in steps if step.price == marginal]
    above_kw = float(taken_kw[sum(step.price > marginal for step in steps)])
    kw, ties = np.array([step.kw for step in tied]), np.array([step.tie for step in tied])
    return marginal, break_tie(kw, ties, spare_kw - above_kw, hard_kw - above_kw, draw)


def _admit(steps: list[Step], bids: Sequence[Bid], outlook: Outlook) -> list[Step]:
    """The best-ranked steps whose cycles fit under the cap to their end.

    A washer draws almost nothing in its first period, so no price in that period holds it back.
    """
    if np.isinf(outlook.limits_kw).all():
        return steps
    ahead = slice(1, MAX_CYCLE_PERIODS + 1)
    room_kw = (
        outlook.limits_kw[ahead]
        + outlook.generation_kw[ahead]
        - outlook.unresponsive_kw[ahead]
        - _THERMOSTAT_RESERVE * outlook.thermostat_kw[ahead]
        - committed_kw(bids, None)
    )
    for count, step in enumerate(steps):
        later_kw = np.array(step.later_w) / 1000
        room_kw[: len(later_kw)] -= later_kw
        if np.any((room_kw[: len(later_kw)] < -TOLERANCE_KW) & (later_kw > 0)):
            return [s for s in steps[:count] if (s.price, s.tie) != (step.price, step.tie)]
    return steps
