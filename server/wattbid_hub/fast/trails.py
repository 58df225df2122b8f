"""The forward pass of `replan`, which follows the store's true level.

Least powers put steps in the cost to go, and interpolation blurs them, so a beam of the best trails is kept.
"""

import math

import numpy as np

from ..household import Floats
from .grid import Singles, between, list_draws
from .jit import Record, Records, part, small
from .stores import outside, rise
from .tariff import SLACK

# One way to the end of a slot: its true `cost` so far, and its `outlook` with the cost to go.
TRAIL = np.dtype(
    [(name, float) for name in ("level", "cost", "outlook", "a_kwh", "b_kwh", "store_kwh")]
    + [(name, np.int64) for name in ("a_node", "b_node", "parent")]
)


@small
def own_cost(edge: Record, waiting: float) -> float:
    return float(edge.discomfort + edge.running * waiting)


@small
def _rival(trails: Records, row: int, kept: int, worst: int, level: float, a_node: int, b_node: int) -> int:
    """A new trail competes with the one that ends in the same state, or else with the worst."""
    for n in range(kept):
        trail = trails[row, n]
        if abs(trail.level - level) < 1e-9 and trail.a_node == a_node and trail.b_node == b_node:
            return n
    return worst


@small
def _worst(trails: Records, row: int) -> int:
    worst = 0
    for n in range(trails.shape[1]):
        worst = n if trails[row, n].outlook > trails[row, worst].outlook else worst
    return worst


@part
def follow(
    trails: Records, tariff: Records, others: Floats, store: Records, grids: Records, steep: float,
    a_edges: Records, a_waiting: Floats, b_edges: Records, b_waiting: Floats, b_nodes: int,
    after: Singles, alive: Singles, nodes: int, columns: int, found: Floats,
) -> int:  # fmt: skip
    """Fills `trails`, a row for the start and one for each slot. Returns the best trail of the last row."""
    trails[0, 0].level = trails[0, 0].cost = trails[0, 0].a_node = trails[0, 0].b_node = 0
    slots, kept = len(tariff), 1
    for slot in range(slots):
        rate, step, grid, here = tariff[slot], store[slot], grids[slot], slot * nodes
        for n in range(trails.shape[1]):
            trails[slot + 1, n].outlook = math.inf
        parents, kept, worst = kept, 0, 0
        for parent in range(parents):
            trail = trails[slot, parent]
            level = step.keep * trail.level + step.drift
            phase = (level - step.low) / grid.width
            for j in range(len(b_edges)):
                b = b_edges[j]
                if b.source != trail.b_node or not b.first <= slot < b.end:
                    continue
                for i in range(len(a_edges)):
                    a = a_edges[i]
                    if a.source != trail.a_node or not a.first <= slot < a.end:
                        continue
                    target = here + a.target * b_nodes + b.target
                    if not alive[target + nodes]:
                        continue
                    own = trail.cost + own_cost(a, a_waiting[slot]) + own_cost(b, b_waiting[slot])
                    demand = others[slot, 0] + a.kwh + b.kwh
                    for draw in range(list_draws(rate, step, grid.width, phase, demand, found)):
                        cost = own + found[draw, 2]
                        to_go = between(after, target * columns, grid.columns, grid.pad + found[draw, 1])
                        if cost + to_go >= trails[slot + 1, worst].outlook:
                            continue
                        reached = level + rise(step, found[draw, 0])
                        if outside(step, reached) > SLACK:
                            cost += steep * outside(step, reached)
                        place = _rival(trails, slot + 1, kept, worst, reached, a.target, b.target)
                        child = trails[slot + 1, place]
                        if cost + to_go < child.outlook:
                            child.outlook, child.level, child.parent = cost + to_go, reached, parent
                            child.cost = cost + step.weight * (reached - step.comfort) ** 2
                            child.a_node, child.b_node = a.target, b.target
                            child.a_kwh, child.b_kwh, child.store_kwh = a.kwh, b.kwh, found[draw, 0]
                            kept, worst = max(kept, place + 1), _worst(trails, slot + 1)
    best = 0
    for n in range(kept):
        best = n if trails[slots, n].outlook < trails[slots, best].outlook else best
    return best
