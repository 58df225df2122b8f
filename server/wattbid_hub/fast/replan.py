"""Dynamic programming over two graphs and one store together, with the rest of the home held still.

The cost to go is kept on a grid of the store's level, and interpolated. Draws are not tied to that grid: they
include the ends of each range and the tariff's kinks.
"""

import numpy as np

from ..household import Floats
from .grid import GRID, lay_grids, list_draws, make_taps, settle
from .jit import Records, kernel
from .lanes import LANES, assign, lower
from .tariff import demand_cost
from .trails import TRAIL, follow, own_cost

_VAST = 1e30


@kernel
def replan(
    tariff: Records, fixed_kwh: Floats, kwh: Floats,
    store_row: int, store: Records, blocks: int, beam: int, firmness: float,
    a_row: int, a_edges: Records, a_nodes: int, a_waiting: Floats,
    b_row: int, b_edges: Records, b_nodes: int, b_waiting: Floats,
) -> None:  # fmt: skip
    """Rewrites three rows of `kwh`: the store's, and those of graphs a and b. A node is a pair of theirs."""
    slots, nodes, steep = len(tariff), a_nodes * b_nodes, 10 * tariff[0].penalty
    grids = np.empty(slots + 1, GRID)
    columns = lay_grids(store, blocks, grids)
    columns += LANES if columns > 1 else 0
    after = np.empty(slots * nodes * columns, np.float32)  # the cost to go, by slot, node and level
    before = np.empty(nodes * columns, np.float32)  # the same, before the draw of one slot
    ramp = np.empty(columns + LANES, np.float32)
    alive = np.empty((slots + 1) * nodes, np.float32)  # whether the day can be finished from a node
    found = np.empty((columns + 16, 3))
    taps = np.empty(4 * len(found), np.float32)
    others = np.empty((slots, 1))
    for n in range(len(ramp)):
        ramp[n] = n
    for n in range(len(alive)):
        alive[n] = n == len(alive) - 1
    before[(nodes - 1) * columns] = 0
    for slot in range(slots):
        kwh[store_row, slot] = kwh[a_row, slot] = kwh[b_row, slot] = 0
        others[slot, 0] = fixed_kwh[slot]
        for row in range(len(kwh)):
            others[slot, 0] += kwh[row, slot]

    for slot in range(slots - 1, -1, -1):
        rate, step, grid, here = tariff[slot], store[slot], grids[slot], slot * nodes
        for node in range(nodes):
            if alive[here + nodes + node]:
                at = (here + node) * columns
                settle(before, node * columns, after, at, store, grids, slot, ramp, firmness * steep)
        listed, count, resting = _VAST, 0, 0.0
        for j in range(len(b_edges)):
            b = b_edges[j]
            if not b.first <= slot < b.end:
                continue
            for i in range(len(a_edges)):
                a = a_edges[i]
                source, target = a.source * b_nodes + b.source, a.target * b_nodes + b.target
                if not (a.first <= slot < a.end and alive[here + nodes + target]):
                    continue
                own = own_cost(a, a_waiting[slot]) + own_cost(b, b_waiting[slot])
                out, start = source * columns, (here + target) * columns + grid.pad + grid.start
                fresh, alive[here + source] = not alive[here + source], True
                if grid.columns == 1:
                    if a.kwh + b.kwh != listed:
                        listed = a.kwh + b.kwh
                        resting = demand_cost(rate, others[slot, 0] + listed)
                    before[out] = min(_VAST if fresh else before[out], own + resting + after[start])
                    continue
                if a.kwh + b.kwh != listed:
                    listed = a.kwh + b.kwh
                    count = list_draws(rate, step, grid.width, 0.0, others[slot, 0] + listed, found)
                    make_taps(found, count, taps)
                if fresh:
                    assign(before, out, ramp, 0, grid.span, 0.0, _VAST)
                for n in range(0, grid.span, LANES):
                    lower(before, out + n, after, start + n, taps, count, own)

    trails = np.empty((slots + 1, beam), TRAIL)
    best = follow(
        trails, tariff, others, store, grids, steep, a_edges, a_waiting, b_edges, b_waiting, b_nodes,
        after, alive, nodes, columns, found,
    )  # fmt: skip
    for slot in range(slots - 1, -1, -1):
        trail = trails[slot + 1, best]
        kwh[a_row, slot], kwh[b_row, slot], kwh[store_row, slot] = trail.a_kwh, trail.b_kwh, trail.store_kwh
        best = trail.parent
