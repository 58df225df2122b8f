"""Devices with modes, as graphs: a day is a path from node 0 to the last node, one edge a slot."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..household import Adjustable, Appliance, Floats
from .jit import Records, kernel

# An edge serves from slot `first` up to `end`. If `running`, it also costs that slot's `waiting`.
_EDGE = np.dtype(
    [("kwh", float), ("discomfort", float)]
    + [(name, np.int32) for name in ("running", "source", "target", "first", "end")],
    align=True,
)
_WIDEST = 120  # nodes for one slot of a run
_DONE = -1


class Graph(NamedTuple):
    edges: Records  # in order of kWh
    nodes: int
    waiting: Floats


def _graph(edges: Sequence[tuple[float, ...]], nodes: int, waiting: Floats) -> Graph:
    return Graph(np.array(sorted(edges), _EDGE), nodes, waiting)


def idle_graph(slots: int) -> Graph:
    return _graph([(0, 0, 0, 0, 0, 0, slots)], 1, np.zeros(slots))


def adjustable_graph(device: Adjustable, slots: int) -> Graph:
    modes = [(0, device.off_discomfort), *zip(device.modes_kwh, device.modes_discomfort, strict=True)]
    edges = [(kwh, discomfort, 0, 0, 0, device.first, device.end) for kwh, discomfort in modes]
    edges += [(0, 0, 0, 0, 0, 0, device.first), (0, 0, 0, 0, 0, device.end, slots)]
    return _graph(edges, 1, np.zeros(slots))


def appliance_graph(device: Appliance, slots: int, shape_kwh: Sequence[float] = ()) -> Graph:
    """With `shape_kwh`, only that run is placed."""
    shape_kwh = shape_kwh or device.shape_kwh
    if shape_kwh:
        steps = [(kwh, n, n + 1, n, len(shape_kwh) - n) for n, kwh in enumerate(shape_kwh)]
        done = len(shape_kwh)
    else:
        steps, done = _runs(device)
    edges = [(0.0, 0, 0, 0, 0, 0, device.end), (0.0, 0, 0, done, done, device.first, slots)]
    for kwh, source, target, before, left in steps:
        edges.append((kwh, 0, 1, source, target, device.first + before, device.end + 1 - left))
    slot = np.arange(slots)
    waiting = device.early_discomfort * np.maximum(device.preferred_first - slot, 0.0)
    waiting += device.late_discomfort * np.maximum(slot + 1 - device.preferred_end, 0.0)
    return _graph(edges, done + 1, waiting)


def _needs(device: Appliance, modes: list[float], longest: int) -> list[list[float]]:
    """The energies that can be left to use after each slot of a run, thinned if there are too many."""
    layers = [[max(device.energy_kwh, 0)]]
    for step in range(1, longest):
        left = {max(round(need - kwh, 10), 0) for need in layers[-1] for kwh in modes}
        layer = sorted(need for need in left if need <= (longest - step) * modes[-1] + 1e-7)
        if len(layer) > _WIDEST:
            layer = [layer[n * (len(layer) - 1) // (_WIDEST - 1)] for n in range(_WIDEST)]
        layers.append(layer)
    return layers


def _runs(device: Appliance) -> tuple[list[tuple[float, int, int, int, int]], int]:
    """Edges as (kWh, source, target, fewest slots before it, fewest from it on), and the last node.

    States from which the same runs are possible share a node.
    """
    modes = sorted({kwh for kwh in device.modes_kwh if kwh > 0})
    layers = _needs(device, modes, min(device.max_slots, device.end - device.first))
    nodes: dict[tuple[tuple[float, int], ...], int] = {}
    before, left = {}, {_DONE: 0}
    later_needs: list[float] = []
    later_nodes: list[int] = []
    for step in reversed(range(len(layers))):
        here = []
        for need in layers[step]:
            moves = []
            for kwh in modes:
                if step + 1 >= device.min_slots and need - kwh <= 1e-7:
                    moves.append((kwh, _DONE))
                nearest = bisect.bisect_left(later_needs, need - kwh - 1e-9)
                if nearest < len(later_needs):
                    moves.append((kwh, later_nodes[nearest]))
            node = nodes.setdefault(tuple(moves), len(nodes) + 1)
            before[node], left[node] = step, 1 + min((left[target] for _, target in moves), default=0)
            here.append(node)
        later_needs, later_nodes = layers[step], here
    # The start's runs are the longest, so it shares no node and was numbered last: it swaps with `done`.
    done = len(nodes)
    return [
        (kwh, node % done, done if target == _DONE else target, before[node], 1 + left[target])
        for moves, node in nodes.items()
        for kwh, target in moves
    ], done


def bargain_graph(store: Records, kwh: Floats, worth: Floats, slope: float, extra: float) -> Graph:
    """A store whose level is only priced, at `worth`, so that it can be planned along with another.

    In each slot it may keep its draw, rest, use its least or most power, or change by `extra` kWh. A change
    costs `slope`/2 times its square.
    """
    store = store[: len(kwh)]
    up, down = (store["up_least"], store["up_most"]), (-store["down_most"], -store["down_least"])
    draws = np.array([kwh, 0 * kwh, *up, down[1], np.clip(kwh + extra, *up)])
    gains = np.where(draws > 0, store["up_gain"], store["down_gain"])
    choices, slots = np.nonzero((draws != kwh) | (np.arange(len(draws)) == 0)[:, None])
    edges = np.zeros(len(slots), _EDGE)
    edges["kwh"] = draws[choices, slots]
    edges["discomfort"] = (worth * gains * draws + slope / 2 * (draws - kwh) ** 2)[choices, slots]
    edges["first"], edges["end"] = slots, slots + 1
    return Graph(edges, 1, np.zeros(len(kwh)))


@kernel
def path_discomfort(edges: Records, nodes: int, waiting: Floats, kwh: Floats) -> float:
    """The least discomfort with which the graph draws `kwh`; vast if it cannot."""
    best = np.full((len(kwh) + 1, nodes), 1e30)
    best[0, 0] = 0
    for slot in range(len(kwh)):
        for edge in edges:
            if abs(edge.kwh - kwh[slot]) < 1e-7 and edge.first <= slot < edge.end:
                total = best[slot, edge.source] + edge.discomfort + edge.running * waiting[slot]
                best[slot + 1, edge.target] = min(best[slot + 1, edge.target], total)
    return float(best[len(kwh), nodes - 1])
