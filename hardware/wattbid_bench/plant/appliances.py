"""Washers, dishwashers and dryers: programmes that pause when the power goes, and resume when it returns."""

from dataclasses import dataclass

import numpy as np

STANDBY_W = 2.0

# Minutes and watts of each phase. Only the dryer draws much in its first minutes.
PROGRAMMES = {
    "washer": [(6, 60), (16, 2050), (38, 180), (8, 25), (16, 160), (9, 480)],
    "dishwasher": [(7, 70), (17, 2000), (24, 90), (6, 6), (15, 2000), (6, 40)],
    "dryer": [(38, 2400), (14, 1500), (8, 200)],
}


@dataclass(frozen=True)
class Appliance:
    name: str
    minutes_w: tuple[float, ...]  # its programme, minute by minute
    errands: tuple[tuple[int, int], ...]  # when the member starts it, and by when it must be done
    ready_by: str  # the member's setting that gives those deadlines

    rated_w = 3000


def random_programme(rng: np.random.Generator, name: str) -> tuple[float, ...]:
    phases = [(round(m * rng.uniform(0.8, 1.2)), w * rng.uniform(0.9, 1.1)) for m, w in PROGRAMMES[name]]
    return tuple(watts for minutes, watts in phases for _ in range(minutes))


class RunningAppliance:
    def __init__(self, appliance: Appliance, start: int) -> None:
        self._minutes_w = appliance.minutes_w
        self._errands = [errand for errand in appliance.errands if errand[0] >= start]
        self._elapsed_s = 0
        self._late = 0

    def advance(self, powered: bool, now: int, step_s: int) -> float:
        """The power drawn from `now` for `step_s`, which divides a minute."""
        if not powered:
            return 0.0
        if not self._errands or now < self._errands[0][0]:
            return STANDBY_W
        power_w = self._minutes_w[self._elapsed_s // 60]
        self._elapsed_s += step_s
        if self._elapsed_s >= 60 * len(self._minutes_w):
            self._late += now + step_s > self._errands.pop(0)[1]
            self._elapsed_s = 0
        return power_w

    def missed_deadlines(self, now: int) -> int:
        return self._late + sum(deadline <= now for _, deadline in self._errands)
