"""Notices an open window: the room suddenly falls, and faster than it did.

After the heating stops a room falls quickly too, but ever more slowly. So the fall of those first minutes is
taken as usual, unless it is far steeper than after earlier stops. Only what comes on top counts as a drop.
A fall is in K a minute, and negative while the room warms.
"""

from .relay import GuardedRelay

_DROP_C = 0.4
_MOST_STEP_C = 0.3  # that one minute can add, so that a single jump is no window
_DROP_KEPT = 0.75  # from one minute to the next
_USUAL_KEPT = 0.85  # the same for the usual fall, while the heating runs
_STOPPING_S = 420  # in which a sensor's lag may still hide how fast the room falls
_STEEPEST = 2.1  # times the mean fall of such minutes is still usual
_STOPPING_MEMORY = 15  # such minutes
_CLOSED_C = -0.11  # a room that recovers like this without heating has had its window closed
_PAUSE_S = 1500
_SPACING_S = 5400  # from the start of one pause to the next
_COLDEST_C = 10


class Window:
    def __init__(self) -> None:
        self.open = False
        self._last_c = self._usual_c = self._drop_c = 0.0
        self._steepest_c: float = 2  # the most that is usual after a stop; it starts high
        self._opened_s = self._stopped_s = -_SPACING_S

    def judge(self, mean_c: float, relay: GuardedRelay, heating: bool, now_s: int) -> None:
        """Take in a minute's mean. `heating` says that there is heating to pause."""
        fall_c, usual_c = max(self._last_c - mean_c, -_MOST_STEP_C), self._usual_c
        if not relay.on:
            self._stopped_s = relay.changed_s
        if now_s - self._stopped_s < _STOPPING_S:
            usual_c = self._steepest_c
            self._steepest_c += (_STEEPEST * max(fall_c, 0) - usual_c) / _STOPPING_MEMORY
        usual_c = min(usual_c, fall_c)
        self._drop_c = self._drop_c * _DROP_KEPT + min(fall_c - usual_c, _MOST_STEP_C) if fall_c > 0 else 0
        self._usual_c = usual_c * _USUAL_KEPT if relay.on else max(usual_c, 0)
        self._last_c = mean_c
        since_s = now_s - self._opened_s
        if not heating or mean_c < _COLDEST_C:
            self.open = False
        elif self.open:
            self.open = since_s < _PAUSE_S and (relay.on or fall_c > _CLOSED_C)
        elif self._drop_c > _DROP_C and since_s >= _SPACING_S:
            self.open, self._opened_s = True, now_s
