"""A quantity over time, at any step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

DAY_S = 86400


@dataclass(frozen=True)
class Series:
    """`values[i]` holds from `edges[i]` to `edges[i + 1]`, so a gap keeps the value before it.

    Beyond either end, the nearest day repeats.
    """

    edges: Ints
    values: Floats
    notes: tuple[str, ...] = ()  # what was assumed in reading it

    @staticmethod
    def constant(value: float) -> "Series":
        return Series.regular(0, DAY_S, [value])

    @staticmethod
    def regular(start: int, step_s: int, values: ArrayLike) -> "Series":
        array = np.asarray(values, dtype=np.float64)
        return Series(start + step_s * np.arange(len(array) + 1), array)

    @property
    def timeless(self) -> bool:
        """Whether it was made by `constant`."""
        return self.start == 0

    @property
    def start(self) -> int:
        return int(self.edges[0])

    @property
    def end(self) -> int:
        return int(self.edges[-1])

    def over(self, start: int, step_s: int, count: int) -> Floats:
        """The time-weighted mean over each of `count` steps."""
        begins = self._inside(start + step_s * np.arange(count))
        first = self._index(begins)
        last = self._index(begins + step_s - 1)
        total = self._integral(begins + step_s, last) - self._integral(begins, first)
        return np.where(first == last, self.values[first], total / step_s)

    def smooth(self, times: Ints) -> Floats:
        """Values on the line through the intervals' middles, for quantities that do not jump."""
        return np.asarray(np.interp(self._inside(times), (self.edges[:-1] + self.edges[1:]) / 2, self.values))

    def first_gap(self, start: int, end: int) -> int | None:
        """The first time from `start` to `end` for which the series only holds over or repeats a value."""
        if start < self.start:
            return start
        steps_s = np.diff(self.edges)
        longest_s = max(int(np.median(steps_s)), 3600)
        held = np.flatnonzero((steps_s > longest_s) & (self.edges[1:] > start))
        gap = max(int(self.edges[held[0]]) + longest_s if len(held) else self.end, start)
        return gap if gap < end else None

    def _inside(self, times: Ints) -> Ints:
        times = np.where(times < self.start, self.start + (times - self.start) % DAY_S, times)
        return np.where(times >= self.end, self.end - DAY_S + (times - self.end) % DAY_S, times)

    def _index(self, times: Ints) -> Ints:
        return np.clip(np.searchsorted(self.edges, times, side="right") - 1, 0, len(self.values) - 1)

    def _integral(self, times: Ints, index: Ints) -> Floats:
        return self._before[index] + self.values[index] * (times - self.edges[index])

    @cached_property
    def _before(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.values * np.diff(self.edges))])
