"""Prices that are worked out for the time that is asked for, and not kept as a list."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..feeds.series import Floats, Series
from ..market.timetable import Timetable
from .signals import ADDED, CAP, FACTOR, Signal

_NEVER = 1 << 40


@dataclass(frozen=True, kw_only=True)
class Tariff(Series):
    """Time-of-use prices. Like a constant, they never run out."""

    timetable: Timetable

    @staticmethod
    def of(timetable: Timetable) -> "Tariff":
        mean = Series.constant(float(timetable.values.mean()))
        return Tariff(mean.edges, mean.values, timetable=timetable)

    def over(self, start: int, step_s: int, count: int) -> Floats:
        return (
            self.timetable.between(start, start + max(step_s * count, 1)).over(start, step_s, count).round(9)
        )


@dataclass(frozen=True, kw_only=True)
class Signalled(Series):
    """The site's own prices as OpenADR events change them: `base` times `factor`, plus `added`."""

    base: Series
    factor: Series
    added: Series

    @staticmethod
    def of(base: Series, signals: Sequence[Signal]) -> Series:
        """Where events overlap, the one of the highest priority counts, and of those the last to come."""
        ranked = sorted((s for s in signals if s.kind != CAP), key=lambda s: -(s.priority or _NEVER))
        if not ranked:
            return base
        edges = np.unique([1, _NEVER, *(time for s in ranked for time in (s.start, s.end or _NEVER))])
        factor, added = np.ones(len(edges) - 1), np.zeros(len(edges) - 1)
        for signal in ranked:
            part = slice(*np.searchsorted(edges, [signal.start, signal.end or _NEVER]))
            factor[part] = {ADDED: 1, FACTOR: signal.value}.get(signal.kind, 0)
            added[part] = 0 if signal.kind == FACTOR else signal.value
        return Signalled(
            base.edges, base.values, base=base, factor=Series(edges, factor), added=Series(edges, added)
        )

    def over(self, start: int, step_s: int, count: int) -> Floats:
        grid = (start, step_s, count)
        return self.base.over(*grid) * self.factor.over(*grid) + self.added.over(*grid)

    def first_gap(self, start: int, end: int) -> int | None:
        """A price that an event sets is no gap."""
        while start < end and (gap := self.base.first_gap(start, end)) is not None:
            index = int(np.searchsorted(self.factor.edges, gap, side="right")) - 1
            if self.factor.values[index]:
                return gap
            start = int(self.factor.edges[index + 1])
        return None
