"""A mixed-integer program with a separable quadratic cost, written for no solver in particular."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..household import Floats

Terms = list[tuple[int, float]]  # variables and their coefficients


@dataclass
class Program:
    """Minimise `constant` + Σ cost·v + Σ weight·v², with each variable and row from its low to its high."""

    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    binaries: list[int] = field(default_factory=list)
    weights: dict[int, float] = field(default_factory=dict)
    switches: dict[int, tuple[int, float]] = field(default_factory=dict)  # a binary, and the least when on
    rows: list[tuple[float, Terms, float]] = field(default_factory=list)
    constant: float = 0

    def variable(self, low: float, high: float, cost: float = 0, weight: float = 0) -> int:
        index = len(self.cost)
        self.low.append(float(low))
        self.high.append(float(high))
        self.cost.append(float(cost))
        if weight:
            self.weights[index] = float(weight)
        return index

    def binary(self, cost: float = 0) -> int:
        self.binaries.append(self.variable(0, 1, cost))
        return self.binaries[-1]

    def off_or_within(self, low: float, high: float) -> tuple[int, int]:
        """A variable that is zero or in the range, and the binary that says which."""
        variable, on = self.variable(0, high), self.binary()
        self.require([(variable, 1), (on, -low)], low=0)
        self.require([(variable, 1), (on, -high)], high=0)
        self.switches[variable] = on, low
        return variable, on

    def require(
        self, terms: Iterable[tuple[int, float]], low: float = -math.inf, high: float = math.inf
    ) -> None:
        self.rows.append((float(low), [(v, float(factor)) for v, factor in terms if factor], float(high)))

    def equal(self, terms: Iterable[tuple[int, float]], value: float = 0) -> None:
        self.require(terms, value, value)

    def value(self, values: Floats, variables: range | None = None) -> float:
        """The cost of all `values`, or of some variables without the constant."""
        if variables is None:
            return self.constant + self.value(values, range(len(self.cost)))
        return float(sum((self.cost[v] + self.weights.get(v, 0) * values[v]) * values[v] for v in variables))

    def tidy(self, values: Iterable[float]) -> Floats:
        """A solver's values, without the noise that its tolerances allow."""
        tidied = np.clip(list(values), self.low, self.high)
        tidied[self.binaries] = tidied[self.binaries].round()
        return tidied


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats | None  # the best found
    bound: float  # nothing costs less


def scaled(terms: Terms, factor: float) -> Terms:
    return [(variable, coefficient * factor) for variable, coefficient in terms]
