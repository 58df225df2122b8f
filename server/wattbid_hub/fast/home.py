"""A household in the form that the kernels take, and the steps by which a draft of its day changes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid_protocol.questions import Question

from ..household import Adjustable, Climate, Device, Floats, Household, Schedule, Storage
from .graphs import Graph, adjustable_graph, appliance_graph, idle_graph, path_discomfort
from .jit import Records
from .polish import polish
from .replan import replan
from .stores import appraise, climate_store, idle_store, storage_store
from .tariff import make_tariff

NO_BAR = 1e300


class Draft(NamedTuple):
    rank: tuple[float, float]  # how far limits are broken, then the whole cost: the lesser rank is better
    kwh: Floats  # the stores' rows, the graphs' rows, and a spare one
    discomforts: list[float]  # of each graph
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
    """Devices are known by their rows. `work` counts the steps, weighed by about how long each takes."""

    def __init__(self, household: Household) -> None:
        self._household = household
        self.fixed_kwh = np.array(household.fixed_kwh, float)
        self.slots = slots = len(self.fixed_kwh)
        used = [(n, d) for n, d in enumerate(household.devices) if d.first < d.end and not hopeless(d)]
        used.sort(key=lambda item: not isinstance(item[1], Storage | Climate))
        self._places, self.devices = [n for n, _ in used], [device for _, device in used]
        stores = []  # with an idle slot after the day, for the last slot to look ahead to
        self.graphs: dict[int, Graph] = {}
        for row, device in enumerate(self.devices):
            if isinstance(device, Storage):
                stores.append(storage_store(device, slots + 1))
            elif isinstance(device, Climate):
                stores.append(climate_store(device, slots + 1))
            elif isinstance(device, Adjustable):
                self.graphs[row] = adjustable_graph(device, slots)
            else:
                self.graphs[row] = appliance_graph(device, slots)
        all_stores = np.array([*stores, idle_store(slots + 1)])
        self.stores, self._store_rows = all_stores[:-1], list(all_stores)
        self._idle = -1, idle_graph(slots)
        self.has_battery = any(isinstance(d, Storage) and d.final_kwh <= d.initial_kwh for d in self.devices)
        self.work = 0.0
        self.firmness = 1.0  # how firmly the cost to go shuns a store's limits

        graphs = self.graphs.values()
        self.discomfort_per_kwh = float(10 * all_stores["weight"].max()) + float(
            max((graph.edges["discomfort"].max() + graph.waiting.max() for graph in graphs), default=0)
        )
        # Limits that cannot be reached are brought near, to keep the numbers in scale.
        reach_kwh = 1 + np.abs(self.fixed_kwh).max() + household.pv_kwh.max()
        reach_kwh += sum(graph.edges["kwh"].max() for graph in graphs)
        reach_kwh += np.maximum(all_stores["up_most"], all_stores["down_most"]).max(axis=1).sum()
        self._limits_kwh = -min(household.export_kwh, reach_kwh), min(household.breaker_kwh, reach_kwh)

    def tariff(self, question: Question) -> Records:
        return make_tariff(question, self._household.pv_kwh, *self._limits_kwh, self.discomfort_per_kwh)

    def rows(self, schedule: Schedule | None) -> Floats:
        kwh = np.zeros((len(self.devices) + 1, self.slots))
        if schedule is not None:
            kwh[:-1] = schedule.device_kwh[self._places]
        return kwh

    def schedule(self, draft: Draft) -> Schedule:
        device_kwh = np.zeros((len(self._household.devices), self.slots))
        device_kwh[self._places] = draft.kwh[:-1]
        return Schedule(device_kwh, draft.net_kwh + 0.0, draft.discomfort)

    def draft(self, tariff: Records, kwh: Floats, like: Draft | None = None) -> Draft:
        """Appraises `kwh`. A draft `like` it saves work."""
        discomforts = [
            like.discomforts[n]
            if like and kwh[row].tobytes() == like.kwh[row].tobytes()
            else path_discomfort(*graph, kwh[row])
            for n, (row, graph) in enumerate(self.graphs.items())
        ]
        net_kwh = np.empty(self.slots)
        broken, cost, discomfort = appraise(tariff, self.fixed_kwh, self.stores, kwh, net_kwh)
        discomfort += sum(discomforts)
        self.work += 60
        broken = round(broken, 8) if discomfort < 1e29 and math.isfinite(cost) else math.inf
        return Draft((broken, cost + discomfort), kwh, discomforts, discomfort, net_kwh)

    def replan(
        self,
        tariff: Records,
        kwh: Floats,
        store: int | None,
        graphs: Sequence[tuple[int, Graph]],
        blocks: int,
    ) -> None:
        """Plans afresh, and together, a store and up to two graphs, each given with its row."""
        (a_row, a), (b_row, b), *_ = *graphs, self._idle, self._idle
        # Of a one-node graph's edges, only a few serve in any slot.
        edges = (len(a.edges) if a.nodes > 1 else min(len(a.edges), 5)) * len(b.edges)
        row, beam = (-1, 1) if store is None else (store, 2 * blocks)
        self.work += 30 + (min(edges, 800) / 2 if store is None else blocks * (30 + 4 * edges))
        replan(
            tariff,
            self.fixed_kwh,
            kwh,
            row,
            self._store_rows[row],
            blocks,
            beam,
            self.firmness,
            a_row,
            *a,
            b_row,
            *b,
        )

    def polish(self, tariff: Records, kwh: Floats, relaxed: bool, bar: float = NO_BAR) -> Floats | None:
        """The worth of energy in the home and in each store; None if `kwh` stays as it was."""
        worth = np.empty((len(self.stores) + 1, self.slots))
        done = polish(tariff, self.fixed_kwh, self.stores, kwh, relaxed, bar, worth)
        self.work += 20 + (60 if done else 25) * len(self.stores)
        return worth if done else None
