"""An interior-point method for a network with gains and convex costs.

Each arc's flow lies from `low` to `high`, costs price·x + slope/2·x², and adds `gain`·x to one node and
`far_gain`·x to a `far` node at most `band` further on. Each node's sum must equal its need. The normal
equations are then banded, so a step takes time in proportion to the slots.
"""

import numpy as np

from ..household import Floats
from .jit import Records, part

_NUMBERS = "low high price slope gain far_gain flow below above push_up push_down ease pull move"
ARC = np.dtype([(name, float) for name in _NUMBERS.split()] + [("node", np.uint64), ("far", np.uint64)])
_STEPS = 40


@part
def _factor(matrix: Floats, nodes: int, band: int) -> None:
    """LDL' in place. Row n holds the inverse pivot, then the entries to the right of the diagonal."""
    for n in range(nodes):
        inverse = 1 / matrix[n, 0] if matrix[n, 0] > 1e-30 else 0.0
        matrix[n, 0] = inverse
        for i in range(1, band + 1):
            if matrix[n, i]:
                factor = matrix[n, i] * inverse
                for j in range(i, band + 1):
                    matrix[n + i, j - i] -= factor * matrix[n, j]


@part
def _substitute(matrix: Floats, nodes: int, band: int, vector: Floats) -> None:
    for n in range(nodes):
        for i in range(1, band + 1):
            vector[n + i] -= matrix[n, i] * matrix[n, 0] * vector[n]
    for n in range(nodes - 1, -1, -1):
        total = vector[n]
        for i in range(1, band + 1):
            total -= matrix[n, i] * vector[n + i]
        vector[n] = total * matrix[n, 0]


@part
def solve_network(
    arcs: Records, needs: Floats, band: int, bar: float, matrix: Floats, prices: Floats, change: Floats
) -> bool:
    """Leaves the flows in `arcs`, and the nodes' `prices`. Gives up once they prove a cost above `bar`.

    Costs should be of the order of 1. The last three arrays start at zero, `band` longer than `needs`.
    """
    nodes = len(needs)
    for n in range(len(arcs)):
        arc = arcs[n]
        arc.below = arc.above = (arc.high - arc.low) / 2
        arc.flow = arc.low + arc.below
        gradient = arc.price + arc.slope * arc.flow
        arc.push_up, arc.push_down = (
            0.3 / (0.1 + arc.below) + max(gradient, 0.0),
            0.3 / (0.1 + arc.below) + max(-gradient, 0.0),
        )
    centring, unmet = 0.2, 1.0
    for _ in range(_STEPS):
        gap = bound = 0.0
        for n in range(nodes):
            bound += prices[n] * needs[n]
        for n in range(len(arcs)):
            arc = arcs[n]
            arc.pull = arc.gain * prices[arc.node] + arc.far_gain * prices[arc.far] - arc.price
            best = arc.pull / arc.slope if arc.slope else arc.pull * 1e30
            best = min(max(best, arc.low), arc.high)
            bound += (arc.slope / 2 * best - arc.pull) * best
            gap += arc.below * arc.push_up + arc.above * arc.push_down
        if bound > bar or gap > 1e9:
            return False
        if gap < 1e-6 and unmet < 1e-9:
            break
        aim = centring * gap / (2 * len(arcs))
        for n in range(nodes):
            change[n] = needs[n]
            for i in range(band + 1):
                matrix[n, i] = 0
        for n in range(len(arcs)):
            arc = arcs[n]
            to_low, to_high = 1 / arc.below, 1 / arc.above
            arc.ease = 1 / (arc.slope + arc.push_up * to_low + arc.push_down * to_high + 1e-9)
            arc.pull += aim * (to_low - to_high) - arc.slope * arc.flow
            change[arc.node] -= arc.gain * (arc.flow + arc.ease * arc.pull)
            change[arc.far] -= arc.far_gain * (arc.flow + arc.ease * arc.pull)
            matrix[arc.node, 0] += arc.ease * arc.gain**2
            matrix[arc.far, 0] += arc.ease * arc.far_gain**2
            matrix[arc.node, arc.far - arc.node] += arc.ease * arc.gain * arc.far_gain
        _factor(matrix, nodes, band)
        _substitute(matrix, nodes, band, change)
        primal = dual = 0.995
        for n in range(len(arcs)):
            arc = arcs[n]
            arc.move = arc.ease * (arc.pull + arc.gain * change[arc.node] + arc.far_gain * change[arc.far])
            down, up = arc.move / arc.below, arc.move / arc.above
            primal = max(primal, -down, up)
            dual = max(
                dual, 1 + down - aim / (arc.below * arc.push_up), 1 - up - aim / (arc.above * arc.push_down)
            )
        primal, dual = 0.995 / primal, 0.995 / dual
        for n in range(len(arcs)):
            arc = arcs[n]
            arc.push_up += dual * ((aim - arc.push_up * arc.move) / arc.below - arc.push_up)
            arc.push_down += dual * ((aim + arc.push_down * arc.move) / arc.above - arc.push_down)
            arc.flow += primal * arc.move
            arc.below += primal * arc.move
            arc.above -= primal * arc.move
        for n in range(nodes):
            prices[n] += dual * change[n]
        unmet *= 1 - primal
        centring = min(max((1 - min(primal, dual)) ** 2, 0.02), 0.5)
    return True
