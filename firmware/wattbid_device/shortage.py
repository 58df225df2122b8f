"""Tells a lack of memory that lasts from one that has passed."""

NO_MEMORY = "no_memory"

_OVER_S = 660  # without a failure: more than two periods, so that one failed bid in each still counts


class Shortage:
    def __init__(self) -> None:
        self._first_s = self._last_s = -_OVER_S

    def note(self, now_s: int) -> None:
        """Something has just failed for lack of memory."""
        if not self.active(now_s):
            self._first_s = now_s
        self._last_s = now_s

    def active(self, now_s: int) -> bool:
        return now_s - self._last_s < _OVER_S

    def lasted_s(self, now_s: int) -> int:
        """From its first failure to its latest, or 0 if it is over."""
        return self._last_s - self._first_s if self.active(now_s) else 0
