"""An appliance's recent runs, and what they say about the next one."""

from wattbid_protocol import wire
from wattbid_protocol.reports import MAX_CYCLE_PERIODS

from .cycle import Cycle

LONG_RUN_S = 4 * 3600  # an eco programme

_KEPT_RUNS = 7
_ENOUGH_RUNS = 3  # fewer say too little about the programmes that a member uses
_MARGIN_S = 300  # on top of a tenth
_MAX_RUN_S = 86400


class History:
    """`cycle` is the shape to bid with, and `allowance_s` the time to leave before the deadline."""

    def __init__(self, rated_w: int, guess: Cycle | None, learn: bool) -> None:
        self.rated_w = rated_w
        self.cycle = guess or Cycle([rated_w // 2] * 24)
        self.allowance_s = guess.duration_s if guess else LONG_RUN_S + _MARGIN_S
        self._first = (self.cycle, self.allowance_s)
        self._learn = learn
        self._runs: list[tuple[int, Cycle]] = []  # duration and shape, oldest first

    def add(self, duration_s: int, cycle: Cycle, replace: bool = False) -> bool:
        """Returns whether the run was kept. It can `replace` the last, if that went on after a pause."""
        self._keep((self._runs[:-1] if replace else self._runs) + [(min(duration_s, _MAX_RUN_S), cycle)])
        return self._learn

    def snapshot(self) -> list[object]:
        return [[duration_s, list(cycle.slots_w)] for duration_s, cycle in self._runs]

    def restore(self, saved: object) -> None:
        """Raises ValueError, and changes nothing, unless `saved` is a snapshot within the rating."""
        runs = []
        for run in wire.items(saved, "runs", 0, _KEPT_RUNS):
            duration_s, slots = wire.items(run, "a run", 2, 2)
            slots = wire.items(slots, "a run's shape", 1, MAX_CYCLE_PERIODS)
            slots_w = [wire.whole(watts, "a run's power", 0, self.rated_w) for watts in slots]
            runs.append((wire.whole(duration_s, "a run's duration", 0, _MAX_RUN_S), Cycle(slots_w)))
        self._keep(runs)

    def _keep(self, runs: list[tuple[int, Cycle]]) -> None:
        runs = self._runs = runs[-_KEPT_RUNS:] if self._learn else []
        self.cycle, self.allowance_s = self._first
        if not runs:
            return
        # The run of median energy: a mean of several would smear the heater's peaks.
        self.cycle = sorted((cycle for _, cycle in runs), key=lambda c: sum(c.slots_w))[len(runs) // 2]
        longest_s = max(duration_s for duration_s, _ in runs)
        needed_s = longest_s + longest_s // 10 + _MARGIN_S
        self.allowance_s = needed_s if len(runs) >= _ENOUGH_RUNS else max(needed_s, self.allowance_s)
