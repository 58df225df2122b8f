"""Caps that hold for a time. Where several apply, the lowest does."""

import math
from dataclasses import dataclass

import numpy as np

from ..feeds.series import Floats
from .timetable import Timetable


@dataclass(frozen=True)
class Cap:
    start: int
    end: int | None  # None until it is lifted
    kw: float
    source: str = "api"  # or schedule, or openadr
    note: str = ""
    id: int | None = None  # of one that was set through the API


@dataclass(frozen=True)
class Caps:
    timed: tuple[Cap, ...] = ()
    schedule: Timetable | None = None  # infinite where it sets no cap

    def kw(self, standing_kw: float | None, start: int, step_s: int, count: int) -> Floats:
        """For each step, the lowest cap that touches it; infinity if there is none."""
        kw = np.full(count, math.inf if standing_kw is None else standing_kw, dtype=np.float64)
        for cap in self.timed:
            first = max((cap.start - start) // step_s, 0)
            steps = slice(first, count if cap.end is None else max(-((start - cap.end) // step_s), 0))
            kw[steps] = np.minimum(kw[steps], cap.kw)
        if self.schedule and count:
            kw = np.minimum(kw, self.schedule.lowest(start, step_s, count))
        return kw
