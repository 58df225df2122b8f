"""A household in the form that the kernels take, and the steps by which a draft of its day changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..household import Adjustable, Appliance, Climate, Device, Floats, Household, Schedule, Storage
from .graphs import Graph, adjustable_graph, appliance_graph, idle_graph, path_discomfort
from .jit import Records
from .polish import polish
from .replan import replan
from .stores import appraise, climate_store, idle_store, storage_store

_MOST_EDGES = 1500  # in one joint move, in each slot
_STORE_EDGES = 12  # what a store multiplies a move's work by


class Draft(NamedTuple):
    """The lesser of two ranks is the better draft."""

    rank: tuple[float, float]  # how far limits are broken, and the whole cost
    kwh: Floats  # the stores' rows, the graphs' rows, and a spare
    discomforts: list[float]  # by row, with zero for stores
    discomfort: float
    net_kwh: Floats


def hopeless(device: Device) -> bool:
    """Whether its wishes contradict each other outright."""
    window = max(device.end - device.first, 0)
    if isinstance(device, Storage):
        if not window:
            return device.final_kwh > device.initial_kwh
        return max(device.final_kwh, device.min_kwh) > device.max_kwh
    if isinstance(device, Climate):
        return bool((device.min_c > device.max_c)[device.first : device.end].any())
    if isinstance(device, Adjustable):
        return False
    if device.shape_kwh:
        return len(device.shape_kwh) > window
    longest, top_kwh = min(device.max_slots, window), max(device.modes_kwh, default=0)
    return longest < max(device.min_slots, 1) or top_kwh <= 0 or longest * top_kwh < device.energy_kwh - 1e-8


class Home:
    def __init__(self, household: Household) -> None:
        self.slots = slots = len(household.fixed_kwh)
        self.fixed_kwh = np.array(household.fixed_kwh, float)
        self._count = len(household.devices)
        used = [
            (n, device)
            for n, device in enumerate(household.devices)
            if device.first < device.end and not hopeless(device)
        ]
        used.sort(key=lambda item: not isinstance(item[1], Storage | Climate))
        self._places = [n for n, _ in used]
        self.devices = [device for _, device in used]
        stores = []
        self.graphs: dict[int, Graph] = {}
        for row, device in enumerate(self.devices):
            if isinstance(device, Storage):
                stores.append(storage_store(device, slots))
            elif isinstance(device, Climate):
                stores.append(climate_store(device, slots))
            elif isinstance(device, Adjustable):
                self.graphs[row] = adjustable_graph(device, slots)
            else:
                self.graphs[row] = appliance_graph(device, slots)
        # Each store has an idle slot after the day, for the last slot to look ahead to.
        self.stores = np.array([idle_store(slots + 1)] * (len(stores) + 1))
        for row, store in enumerate(stores):
            self.stores[row, :slots] = store
        self._store_rows, self.stores = list(self.stores), self.stores[:-1]
        self._idle = (-1, *idle_graph(slots))
        self.worth = np.zeros(slots)
        graph_costs = [
            graph.edges["discomfort"].max() + graph.waiting.max() for graph in self.graphs.values()
        ]
        self.discomfort_per_kwh = float(
            max(graph_costs, default=0) + 10 * self.stores["weight"].max(initial=0)
        )

    def rows(self, schedule: Schedule | None) -> Floats:
        kwh = np.zeros((len(self.devices) + 1, self.slots))
        if schedule is not None:
            kwh[:-1] = schedule.device_kwh[self._places]
        return kwh

    def schedule(self, draft: Draft) -> Schedule:
        device_kwh = np.zeros((self._count, self.slots))
        device_kwh[self._places] = draft.kwh[:-1]
        return Schedule(device_kwh, draft.net_kwh, draft.discomfort)

    def draft(
        self, tariff: Records, kwh: Floats, like: Draft | None = None, changed: Sequence[int] = ()
    ) -> Draft:
        """Appraises `kwh`, whose graphs' rows are those of `like` but for the `changed`."""
        discomforts = like.discomforts.copy() if like else [0.0] * len(self.devices)
        for row in changed if like else self.graphs:
            if row in self.graphs:
                discomforts[row] = path_discomfort(*self.graphs[row], kwh[row])
        net_kwh = np.empty(self.slots)
        broken, cost, discomfort = appraise(tariff, self.fixed_kwh, self.stores, kwh, net_kwh)
        discomfort += sum(discomforts)
        if discomfort > 1e29:
            broken += 1e9
        return Draft((round(broken, 7), cost + discomfort), kwh, discomforts, discomfort, net_kwh)

    def replan(self, tariff: Records, kwh: Floats, rows: Sequence[int], points: int) -> None:
        """Plans `rows` afresh and together: at most one store and two graphs."""
        store_row, work = -1, 1
        graphs = []
        for row in rows:
            if row in self.graphs:
                graphs.append((row, *self.graphs[row]))
                work *= len(self.graphs[row].edges)
            else:
                store_row, work = row, work * _STORE_EDGES
        if work > _MOST_EDGES and len(rows) > 1:
            graphs = [(row, *self._shifts(row, kwh[row])) for row, *_ in graphs]
        a, b, *_ = *graphs, self._idle, self._idle
        replan(tariff, self.fixed_kwh, kwh, store_row, self._store_rows[store_row], points, *a, *b)

    def _shifts(self, row: int, kwh: Floats) -> Graph:
        """A smaller graph, which moves an appliance's present run as it is."""
        device = self.devices[row]
        if isinstance(device, Appliance) and not device.shape_kwh and kwh.any():
            return appliance_graph(device, self.slots, kwh[kwh > 0].tolist())
        return self.graphs[row]

    def polish(self, tariff: Records, kwh: Floats, relaxed: bool = False) -> None:
        polish(tariff, self.fixed_kwh, self.stores, kwh, relaxed, self.worth)
