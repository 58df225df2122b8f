"""The linear programme that mixes each member's replies into the cheapest plan."""

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...feeds.series import Floats
from .schedules import Schedules
from .tariff import Tariff


class Master:
    """A column is a weight on one reply's difference from the member's first; its weights sum to 1 at most.

    Energy is in units of a mean schedule's slot and prices in units of the largest surcharge, so the solver's
    tolerances mean the same in any currency.
    """

    def __init__(self, tariff: Tariff, first: Schedules) -> None:
        self._tariff, self._first = tariff, first
        members, slots = first.kwh.shape
        self._unit_kwh = float(first.kwh.mean()) or 1.0
        self._unit_price = float(tariff.surcharge.max()) or 1.0
        self._owner = np.zeros(0, dtype=np.intp)
        self._changes = np.zeros((0, slots + 1))  # kWh in each slot, then shifting cost
        self._weights = np.zeros(0)
        self._lp = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off"}.items():
            self._lp.setOptionValue(option, value)
        room = np.append((tariff.threshold_kwh - first.load_kwh) / self._unit_kwh, np.ones(members))
        self._lp.addRows(len(room), np.full(len(room), -np.inf), room, 0, [], [], [])
        self._add_columns(tariff.surcharge / self._unit_price, -sparse.eye(slots, format="csr"))

    def add(self, offered: Schedules, chosen: NDArray[np.bool_]) -> None:
        rows = np.flatnonzero(chosen)
        kwh = (offered.kwh - self._first.kwh)[rows]
        own_cost = (offered.own_cost - self._first.own_cost)[rows]
        cost = (kwh @ self._tariff.low_price + own_cost) / (self._unit_kwh * self._unit_price)
        owners = sparse.eye(len(chosen), format="csr")[rows]
        self._add_columns(cost, sparse.hstack([sparse.csr_matrix(kwh / self._unit_kwh), owners], "csr"))
        self._owner = np.append(self._owner, rows)
        self._changes = np.vstack([self._changes, np.column_stack([kwh, own_cost])])
        self._weights = np.append(self._weights, np.zeros(len(rows)))

    def solve(self, free: NDArray[np.bool_]) -> tuple[Schedules, Floats] | None:
        """The best mix, in which only `free` members change, and its marginal prices."""
        slots, count = len(self._tariff.low_price), len(self._weights)
        held = ~free[self._owner]
        columns = np.arange(slots, slots + count, dtype=np.int32)
        low, high = np.where(held, self._weights, 0), np.where(held, self._weights, np.inf)
        self._lp.changeColsBounds(count, columns, low, high)
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._lp.getSolution()
        weights = np.maximum(solution.col_value[slots:], 0)
        weights /= np.maximum(np.bincount(self._owner, weights, len(free)), 1)[self._owner]
        self._weights = weights
        change = np.zeros((len(free), slots + 1))
        np.add.at(change, self._owner, weights[:, None] * self._changes)
        mixed = Schedules(
            np.maximum(self._first.kwh + change[:, :-1], 0), self._first.own_cost + change[:, -1]
        )
        premium = -np.array(solution.row_dual[:slots]) * self._unit_price
        return mixed, self._tariff.low_price + np.clip(premium, 0, self._tariff.surcharge)

    def _add_columns(self, cost: Floats, columns: sparse.csr_matrix) -> None:
        count = len(cost)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(
            count, cost, *bounds, columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        )
