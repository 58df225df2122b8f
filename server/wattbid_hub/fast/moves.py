"""The ways in which the search changes a draft's rows. Each frees devices that hold each other in place."""

import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from ..household import Appliance, Floats
from .graphs import Graph, appliance_graph, bargain_graph
from .home import Home
from .jit import Records
from .tariff import soft_tariff

Move = Callable[[Floats], None]

_MOST_EDGES = 1500  # of the graphs in one joint plan, multiplied together
_STORE_EDGES = 12  # what a store counts for in that product


class Moves:
    """`unit` is roughly the price of a kWh. It scales the noise."""

    def __init__(self, home: Home, tariff: Records, rng: random.Random) -> None:
        self._home, self._tariff, self._rng = home, tariff, rng
        self.unit = 1.0
        self._appliances = [row for row, graph in home.graphs.items() if graph.nodes > 1]
        self._adjustables = [row for row, graph in home.graphs.items() if graph.nodes == 1]
        self._intricate = [
            r for r in self._appliances if _STORE_EDGES * len(home.graphs[r].edges) > _MOST_EDGES
        ]
        # The store that can give most, which is the battery if there is one, comes first.
        giving = np.count_nonzero(home.stores["down_most"], axis=1)
        self._stores: list[int] = np.argsort(-giving, kind="stable").tolist()
        self._runs: dict[int, Floats] = {}
        self._shifts: dict[bytes, Graph] = {}

    def bag(self) -> list[Move]:
        """The moves that suit this home, shuffled."""
        moves: list[Move] = [self.adjust]
        if self._appliances:
            moves += [self.shift, self.rebuild]
        if len(self._appliances) > 1:
            moves += [self.swap, self.swap, self.reinsert]
        moves += [self.reshape] * len(self._intricate)
        if self._stores:
            moves += [self.refine, self.trim]
        if self._adjustables and self._home.has_battery:
            moves += [self.indulge, self.indulge]
        if len(self._stores) > 1:
            moves += [self.bargain, self.bargain, self.give_way]
        self._rng.shuffle(moves)
        return moves

    def sweep(self, kwh: Floats) -> None:
        """Each device alone."""
        for row in self._appliances + self._adjustables:
            self._plan(kwh, None, [row])
        if len(self._stores) > 1:
            self._home.polish(self._tariff, kwh, relaxed=True)
        for store in reversed(self._stores):
            self._plan(kwh, store, blocks=2)

    def shift(self, kwh: Floats) -> None:
        """An appliance with a store."""
        self._plan(kwh, self._store(), self._some(self._appliances, 1))

    def swap(self, kwh: Floats) -> None:
        """Two appliances at once, with a store or with all their runs."""
        self._plan(kwh, self._store() if self._rng.random() < 0.7 else None, self._some(self._appliances, 2))

    def reinsert(self, kwh: Floats) -> None:
        """Takes two appliances out, and puts them back one by one."""
        rows, store = self._lift(kwh, self._some(self._appliances, 2)), self._store()
        for row in rows:
            self._plan(kwh, store, [row])

    def rebuild(self, kwh: Floats) -> None:
        """Takes all appliances out, and puts the first back at random prices before the rest."""
        rows, store = self._lift(kwh, self._some(self._appliances)), self._store()
        self._plan(kwh, store, rows[:1], whim=self._whim())
        for row in rows[1:] + rows[:1]:
            self._plan(kwh, store, [row])

    def reshape(self, kwh: Floats) -> None:
        """An appliance with too many runs for joint plans picks one at the home's inner prices."""
        row, store = self._rng.choice(self._intricate), self._store()
        if (soft := self._soft(kwh)) is not None:
            self._home.replan(soft, kwh, None, [(row, self._home.graphs[row])], 1)
            self._plan(kwh, store, [row])
        self._plan(kwh, None, [row])

    def adjust(self, kwh: Floats) -> None:
        """Adjustable devices with a store, whose least power they can make usable."""
        self._plan(kwh, self._store(), self._some(self._adjustables, 2), blocks=2)

    def indulge(self, kwh: Floats) -> None:
        """Makes another move while the adjustable devices are full on, which lets a battery serve them."""
        for row in self._adjustables:
            edge = self._home.graphs[row].edges[-1]
            kwh[row, edge["first"] : edge["end"]] = edge["kwh"]
        moves = [self.shift, self.reinsert, self.rebuild] if self._appliances else [self.refine]
        self._rng.choice(moves + [self.give_way] * (len(self._stores) > 1))(kwh)
        self.adjust(kwh)

    def refine(self, kwh: Floats) -> None:
        """A store alone, on a fine grid."""
        self._plan(kwh, self._rng.choice(self._stores), blocks=self._rng.randint(3, 5))

    def trim(self, kwh: Floats) -> None:
        """Rests a store in a slot in which it draws its least, for polishing to make up elsewhere."""
        stores = self._home.stores[:, :-1]
        draws = kwh[: len(stores)]
        least = np.where(draws > 0, stores["up_least"], stores["down_least"])
        if places := np.argwhere((draws != 0) & (np.abs(draws) < least + 1e-4)).tolist():
            kwh[tuple(self._rng.choice(places))] = 0

    def bargain(self, kwh: Floats) -> None:
        """Two stores at once, the level of one of them being only priced; then each repairs its own day."""
        home, rng = self._home, self._rng
        worth = home.polish(self._tariff, kwh.copy(), relaxed=True)
        if worth is None:
            return
        store = self._store()
        other = rng.choice([row for row in self._stores if row != store])
        slope = 0.03 * self.unit * self._about()
        extra_kwh = rng.uniform(-1, 1) * 24 / home.slots
        graphs = [(other, bargain_graph(home.stores[other], kwh[other], worth[1 + other], slope, extra_kwh))]
        for row in self._some(list(home.graphs), rng.randint(0, 1)):
            graphs.append((row, self._graph(kwh, row, shifting=len(home.graphs[row].edges) > 40)))
        home.replan(self._tariff, kwh, store, graphs, 3 - len(graphs))
        self._plan(kwh, other, blocks=2)
        self._plan(kwh, store, self._some(self._adjustables, 2), blocks=2)

    def give_way(self, kwh: Floats) -> None:
        """One store does as the home's inner prices tell it, and the others make way."""
        if (soft := self._soft(kwh)) is not None:
            first, *others = self._some(self._stores)
            self._home.replan(soft, kwh, first, (), 2)
            for store in (*others, first):
                self._plan(kwh, store, blocks=2)

    def _soft(self, kwh: Floats) -> Records | None:
        home, tariff = self._home, self._tariff
        worth = home.polish(tariff, kwh.copy(), relaxed=True)
        slope = 0.03 * self.unit * self._about() * home.slots / 24 + tariff["slope"].mean()
        return (
            None if worth is None else soft_tariff(tariff, home.fixed_kwh + kwh.sum(axis=0), worth[0], slope)
        )

    def _plan(
        self,
        kwh: Floats,
        store: int | None,
        rows: Sequence[int] = (),
        blocks: int = 1,
        whim: Floats | None = None,
    ) -> None:
        """Where all runs of the appliances would take too long to try, their present ones are moved."""
        home, weight = self._home, 1 if store is None else _STORE_EDGES
        shifting = weight * math.prod(len(home.graphs[row].edges) for row in rows) > _MOST_EDGES
        graphs = [
            (row, self._graph(kwh, row, shifting and (store is not None or len(rows) > 1))) for row in rows
        ]
        if whim is not None:
            graphs = [(row, graph._replace(waiting=graph.waiting + whim)) for row, graph in graphs]
        if len(rows) > 1 and weight * math.prod(len(graph.edges) for _, graph in graphs) > 4 * _MOST_EDGES:
            for graph in graphs:
                home.replan(self._tariff, kwh, store, [graph], blocks)
        else:
            home.replan(self._tariff, kwh, store, graphs, blocks)

    def _graph(self, kwh: Floats, row: int, shifting: bool) -> Graph:
        device = self._home.devices[row]
        if not shifting or not isinstance(device, Appliance) or device.shape_kwh:
            return self._home.graphs[row]
        drawn = kwh[row] if kwh[row].any() else self._runs[row]
        run = drawn[drawn > 0]
        key = bytes([row]) + run.tobytes()
        if key not in self._shifts:
            self._home.work += 60
            self._shifts[key] = appliance_graph(device, self._home.slots, run.tolist())
        return self._shifts[key]

    def _lift(self, kwh: Floats, rows: list[int]) -> list[int]:
        for row in rows:
            self._runs[row], kwh[row] = kwh[row].copy(), 0
        return rows

    def _some(self, rows: list[int], count: int | None = None) -> list[int]:
        return self._rng.sample(rows, len(rows) if count is None else min(count, len(rows)))

    def _store(self) -> int | None:
        if not self._stores:
            return None
        return self._stores[0] if self._rng.random() < 0.85 else self._rng.choice(self._stores)

    def _about(self) -> float:
        """A factor from 0.1 to 10."""
        return float(10 ** self._rng.uniform(-1, 1))

    def _whim(self) -> Floats:
        slots = self._home.slots
        size = 0.7 * self.unit * self._about() * 24 / slots
        return (np.frombuffer(self._rng.randbytes(slots), np.int8) + 0.5) * (size / 128)
