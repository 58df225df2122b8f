"""Dynamic programming over two graphs and one store together, with the rest of the home held still.

The cost to go is kept on a grid of the store's level, and interpolated. Draws are not tied to that grid: they
include the ends of each range and the tariff's kinks, and the forward pass follows the true level.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..household import Floats
from .jit import Record, Records, kernel, part
from .stores import rise
from .tariff import demand_cost

Singles = NDArray[np.float32]
_VAST = 1e30
_LANES = 32  # loops of a multiple of this length are wholly vectorised
# For the level after a slot: cell n of `cells` is at low + n·width, and is kept at column n + `pad`.
# Before the slot's draw, the level lies in the `span` cells from `start` on.
_GRID = np.dtype([("width", float)] + [(name, np.int64) for name in ("cells", "pad", "start", "span")])


@part
def _lay_grids(store: Records, points: int, grids: Records) -> int:
    """Returns the columns needed."""
    widest = reach = 1e-3
    for step in store:
        widest = max(widest, step.high - step.low)
        reach = max(reach, rise(step, step.up_most), -rise(step, -step.down_most))
    width = max(min(widest / (points - 1), reach * 6 / points), max(widest, reach) / (12 * points))
    columns, low, high = 1, 0.0, 0.0
    for slot in range(len(store) - 1):
        step, grid = store[slot], grids[slot]
        gaps = int((step.high - step.low) / width + 0.5)
        grid.cells, grid.width = gaps + 1, (step.high - step.low) / gaps if gaps else width
        one = (step.keep * low + step.drift - step.low) / grid.width
        other = (step.keep * high + step.drift - step.low) / grid.width
        grid.start = math.floor(min(one, other) + 1e-6)
        grid.span = math.ceil(max(one, other) - 1e-6) - grid.start + 1
        if grid.span > 1:
            grid.span += -grid.span % _LANES
        grid.pad = max(int(-rise(step, -step.down_most) / grid.width) + 2 - grid.start, 1)
        top = grid.start + grid.span + int(rise(step, step.up_most) / grid.width)
        columns = max(columns, grid.pad + max(top, grid.cells) + 2)
        low, high = step.low, step.high
    return columns


@part
def _draws(slot: Record, step: Record, width: float, phase: float, demand: float, found: Floats) -> int:
    """Lists the draws worth trying from `phase` cells up the grid, as rows of kWh, cell reached and cost."""
    found[0, 0], count = 0.0, 1
    for sign in (1.0, -1.0):
        low, high = (step.up_least, step.up_most) if sign > 0 else (-step.down_most, -step.down_least)
        if low == high == 0:
            continue
        found[count, 0], found[count + 1, 0] = low, high
        count += 2
        low, high = max(low, slot.least - demand), min(high, slot.most + slot.pv - demand)
        for kink in (slot.ideal, slot.threshold, slot.least, slot.most):
            for kwh in (kink - demand, kink + slot.pv - demand):
                if low <= kwh <= high and kwh != found[count - 1, 0]:
                    found[count, 0] = kwh
                    count += 1
        cell_kwh = width / (step.up_gain if sign > 0 else step.down_gain)
        for cell in range(math.ceil(phase + low / cell_kwh), math.floor(phase + high / cell_kwh) + 1):
            found[count, 0] = (cell - phase) * cell_kwh
            count += 1
    for n in range(count):
        found[n, 1] = phase + rise(step, found[n, 0]) / width + 1e-9
        found[n, 2] = demand_cost(slot, demand + found[n, 0])
    return count


@part
def _between(values: Singles, row: int, column: float) -> float:
    cell = min(max(int(column + 1e-9), 0), values.shape[1] - 2)
    share = column - cell
    if share < 1e-7:
        return float(values[row, cell])
    return float((1 - share) * values[row, cell] + share * values[row, cell + 1])


@part
def _relax(
    best: Singles, row: int, later: Singles, target: int, column: float, cost: float, span: int
) -> None:
    # Unsigned indices spare numba's test for negative ones, which would stop the loop being vectorised.
    first, one = np.uint64(column), np.uint64(1)
    share, add = np.float32(column - first), np.float32(cost)
    rest = np.float32(1) - share
    if share < 1e-7:
        for n in range(np.uint64(span)):
            best[row, n] = min(best[row, n], later[target, first + n] + add)
    else:
        for n in range(np.uint64(span)):
            value = rest * later[target, first + n] + share * later[target, first + n + one] + add
            best[row, n] = min(best[row, n], value)


@part
def _settle(
    best: Singles, node: int, later: Singles, store: Records, grids: Records, slot: int, steep: float
) -> None:
    """Turns the cost to go before the draw of `slot` + 1 into that after `slot`."""
    step, grid, next_step, next_grid = store[slot], grids[slot], store[slot + 1], grids[slot + 1]
    row = slot * len(best) + node
    start = (next_step.keep * step.low + next_step.drift - next_step.low) / next_grid.width - next_grid.start
    stride = next_step.keep * grid.width / next_grid.width
    if start == 0 and stride == 1 and step.weight == 0:
        for n in range(np.uint64(grid.cells)):
            later[row, np.uint64(grid.pad) + n] = best[node, n]
    else:
        for n in range(grid.cells):
            discomfort = step.weight * (step.low + n * grid.width - step.comfort) ** 2
            later[row, grid.pad + n] = _between(best, node, start + n * stride) + discomfort
    if step.up_most or step.down_most or grid.span > 1 or grid.start:
        top, slope = grid.pad + grid.cells - 1, steep * grid.width
        bottom_cost, top_cost = later[row, grid.pad], later[row, top]
        for n in range(np.uint64(grid.pad)):
            later[row, n] = bottom_cost + slope * (grid.pad - np.int64(n))
        for n in range(np.uint64(top + 1), np.uint64(later.shape[1])):
            later[row, n] = top_cost + slope * (np.int64(n) - top)


@kernel
def replan(
    tariff: Records, fixed_kwh: Floats, kwh: Floats, store_row: int, store: Records, points: int,
    a_row: int, a_edges: Records, a_nodes: int, a_waiting: Floats,
    b_row: int, b_edges: Records, b_nodes: int, b_waiting: Floats,
) -> None:  # fmt: skip
    """Rewrites three rows of `kwh`, for the store and for graphs a and b."""
    slots, nodes, steep = len(tariff), a_nodes * b_nodes, 10 * tariff[0].penalty
    grids = np.empty(slots + 1, _GRID)
    columns = _lay_grids(store, points, grids)
    later = np.empty((slots * nodes, columns), np.float32)
    best = np.empty((nodes, columns), np.float32)
    alive = np.empty((slots + 1, nodes), np.bool_)
    found = np.empty((columns + 24, 3))
    others = np.empty((1, slots))[0]
    for slot in range(slots):
        kwh[store_row, slot] = kwh[a_row, slot] = kwh[b_row, slot] = 0
        others[slot] = fixed_kwh[slot]
        for row in range(len(kwh)):
            others[slot] += kwh[row, slot]
    for node in range(nodes):
        alive[slots, node] = node == nodes - 1
    for n in range(columns):
        best[nodes - 1, n] = 0
    grids[slots].width, grids[slots].start = 1, 0

    for slot in range(slots - 1, -1, -1):
        step, grid = store[slot], grids[slot]
        for node in range(nodes):
            if alive[slot + 1, node]:
                _settle(best, node, later, store, grids, slot, steep)
            alive[slot, node] = False
        listed, count = -1.0, 0
        for a in a_edges:
            if not a.first <= slot < a.end:
                continue
            for b in b_edges:
                source, target = a.source * b_nodes + b.source, a.target * b_nodes + b.target
                if not (b.first <= slot < b.end and alive[slot + 1, target]):
                    continue
                if not alive[slot, source]:
                    alive[slot, source] = True
                    for n in range(np.uint64(grid.span + 1)):
                        best[source, n] = _VAST
                if a.kwh + b.kwh != listed:
                    listed = a.kwh + b.kwh
                    count = _draws(tariff[slot], step, grid.width, 0.0, others[slot] + listed, found)
                own = a.discomfort + b.discomfort + a.running * a_waiting[slot] + b.running * b_waiting[slot]
                for draw in range(count):
                    column, cost = found[draw, 1] + grid.start + grid.pad, found[draw, 2] + own
                    _relax(best, source, later, slot * nodes + target, column, cost, grid.span)

    level, a_node, b_node = 0.0, 0, 0
    for slot in range(slots):
        step, grid = store[slot], grids[slot]
        level = step.keep * level + step.drift
        least, a_next, b_next = math.inf, 0, 0
        for a in a_edges:
            if a.source != a_node or not a.first <= slot < a.end:
                continue
            for b in b_edges:
                target = a.target * b_nodes + b.target
                if b.source != b_node or not (b.first <= slot < b.end and alive[slot + 1, target]):
                    continue
                own = a.discomfort + b.discomfort + a.running * a_waiting[slot] + b.running * b_waiting[slot]
                phase = (level - step.low) / grid.width
                for draw in range(
                    _draws(tariff[slot], step, grid.width, phase, others[slot] + a.kwh + b.kwh, found)
                ):
                    cost = (
                        own
                        + found[draw, 2]
                        + _between(later, slot * nodes + target, found[draw, 1] + grid.pad)
                    )
                    if cost < least:
                        least, a_next, b_next = cost, a.target, b.target
                        kwh[a_row, slot], kwh[b_row, slot], kwh[store_row, slot] = (
                            a.kwh,
                            b.kwh,
                            found[draw, 0],
                        )
        level, a_node, b_node = level + rise(step, kwh[store_row, slot]), a_next, b_next
