"""The grid on which a store's cost to go is kept, and the draws worth trying on it."""

import math

import numpy as np
from numpy.typing import NDArray

from ..household import Floats
from .jit import Record, Records, part, small
from .lanes import LANES, assign
from .stores import rise
from .tariff import demand_cost

Singles = NDArray[np.float32]

# After a slot the level has `cells`: cell n is at low + n·width, and kept in column `pad` + n of `columns`.
# Before the slot's draw, the level lies among the `span` cells from `start` on.
GRID = np.dtype(
    [("width", float)] + [(name, np.int64) for name in ("cells", "pad", "columns", "start", "span")]
)


@part
def lay_grids(store: Records, blocks: int, grids: Records) -> int:
    """More `blocks` make a finer grid. Returns the most columns that a slot needs."""
    widest = reach = 1e-3
    for slot in range(len(store)):
        step = store[slot]
        widest = max(widest, step.high - step.low)
        reach = max(reach, rise(step, step.up_most), -rise(step, -step.down_most))
    blocks *= min(math.ceil(widest / reach / 8), 12)  # a slot at full power should cross a few cells
    width = max(widest, reach / 4) / (blocks * LANES - 2)
    columns, low, high = 1, 0.0, 0.0
    for slot in range(len(store)):
        step, grid = store[slot], grids[slot]
        width = step.lattice or width
        gaps = int((step.high - step.low) / width + 0.5)
        grid.cells, grid.width = gaps + 1, (step.high - step.low) / gaps if gaps else width
        one = (step.keep * low + step.drift - step.low) / grid.width
        other = (step.keep * high + step.drift - step.low) / grid.width
        # A level far off the grid is as hopeless as one a little way off.
        far = grid.cells + 4 * reach / grid.width + blocks * LANES
        grid.start = math.floor(min(max(min(one, other), -far), far) + 1e-6)
        grid.span = math.ceil(min(max(one, other, -far), far) - 1e-6) - grid.start + 1
        grid.pad, grid.columns = 0, 1
        if step.up_most or step.down_most or grid.start or max(grid.span, grid.cells) > 1:
            grid.pad = max(int(-rise(step, -step.down_most) / grid.width) + 2 - grid.start, 1)
            top = grid.start + grid.span + -grid.span % LANES + int(rise(step, step.up_most) / grid.width)
            grid.columns = grid.pad + max(top, grid.cells) + 2
        columns, low, high = max(columns, grid.columns), step.low, step.high
    return columns


@part
def list_draws(slot: Record, step: Record, width: float, phase: float, demand: float, found: Floats) -> int:
    """Fills `found` with kWh, cell reached and cost, starting from cell `phase`. Returns how many."""
    found[0, 0], count = 0.0, 1
    for side in range(2):
        low, high = (-step.down_most, -step.down_least) if side else (step.up_least, step.up_most)
        if low == high == 0:
            continue
        # Of the draws that break the home's limits, only the least bad is tried.
        top = min(max(slot.most + slot.pv - demand, low), high)
        low, high = min(max(slot.least - demand, low), high), top
        found[count, 0], found[count + 1, 0] = low, high
        count += 2
        for kink in range(4 if slot.surcharge else 2):
            kwh = (slot.ideal if kink < 2 else slot.threshold) + kink % 2 * slot.pv - demand
            found[count, 0] = kwh
            count += low < kwh < high
        cell_kwh = width / (step.down_gain if side else step.up_gain)
        for cell in range(math.ceil(phase + low / cell_kwh), math.floor(phase + high / cell_kwh) + 1):
            found[count, 0] = (cell - phase) * cell_kwh
            count += 1
    per_kwh = 1 / width
    for n in range(count):
        found[n, 1] = phase + rise(step, found[n, 0]) * per_kwh + 1e-12
        found[n, 2] = demand_cost(slot, demand + found[n, 0])
    return count


@small
def make_taps(found: Floats, count: int, taps: Singles) -> None:
    for n in range(count):
        cell = np.floor(found[n, 1])
        share = found[n, 1] - cell
        taps[4 * n], taps[4 * n + 1], taps[4 * n + 2], taps[4 * n + 3] = cell, 1 - share, share, found[n, 2]


@small
def between(values: Singles, at: int, count: int, column: float) -> float:
    """Interpolates among the `count` values from `at` on."""
    column = min(max(column, 0.0), count - 1.0)
    cell = int(column + 1e-9)
    share, value = column - cell, values[at + cell]
    return float(value if share < 1e-7 else (1 - share) * value + share * values[at + cell + 1])


@small
def settle(
    before: Singles, start: int, after: Singles, at: int, store: Records, grids: Records, slot: int,
    ramp: Singles, steep: float,
) -> None:  # fmt: skip
    """Turns the cost to go `before` the next slot's draw into that `after` this slot.

    Beyond the store's limits it climbs by `steep` per kWh, so that a narrow way through is still found.
    """
    step, grid, next_step, next_grid = store[slot], grids[slot], store[slot + 1], grids[slot + 1]
    if grid.columns == 1 and next_grid.span == 1:
        after[at] = before[start] + step.weight * (step.low - step.comfort) ** 2
        return
    first = (next_step.keep * step.low + next_step.drift - next_step.low) / next_grid.width - next_grid.start
    stride, slope = next_step.keep * grid.width / next_grid.width, steep * grid.width
    bottom = between(before, start, next_grid.span, first) + step.weight * (step.low - step.comfort) ** 2
    assign(after, at, ramp, 0, grid.pad, -slope, bottom + slope * grid.pad)
    at += grid.pad
    if first == 0 and stride == 1 and step.weight == 0:
        assign(after, at, before, start, grid.cells, 1.0, 0.0)
    else:
        for n in range(grid.cells):
            discomfort = step.weight * (step.low + n * grid.width - step.comfort) ** 2
            after[at + n] = between(before, start, next_grid.span, first + n * stride) + discomfort
    assign(
        after,
        at + grid.cells,
        ramp,
        1,
        grid.columns - grid.pad - grid.cells,
        slope,
        after[at + grid.cells - 1],
    )
