"""A wall switch that stays where it is put. Either movement counts, and its position at boot does not."""

import machine


class WallSwitch:
    def __init__(self, gpio: int) -> None:
        self._pin = machine.Pin(gpio, machine.Pin.IN, machine.Pin.PULL_UP)
        self._last: int | None = None  # not read yet: the pull-up may need a moment to charge a long wire
        self._settled: int | None = None

    def moved(self) -> bool:
        """True once two polls in a row have found it in a new position."""
        last, self._last = self._last, self._pin.value()
        if last != self._last or last == self._settled:
            return False
        settled, self._settled = self._settled, last
        return settled is not None
