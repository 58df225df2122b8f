"""An active-low push button. Its interrupt catches the presses that begin and end between two polls."""

import time

import machine

_BOUNCE_MS = 30
_LONG_MS = 5000


class Button:
    def __init__(self, gpio: int) -> None:
        self._pin = machine.Pin(gpio, machine.Pin.IN, machine.Pin.PULL_UP)
        self._down = self._spent = not self._pin.value()  # held at boot, or stuck: that is no press
        self._since = time.ticks_ms()
        self._event = 0
        self._pin.irq(self._look)

    def presses(self) -> int:
        """1 after a short press, 2 once it has been held for five seconds, and otherwise 0."""
        self._look(None)
        event, self._event = self._event, 0
        return event

    def _look(self, edge: object) -> None:
        """Only a level counts. An edge that is over when its handler runs may be a relay's spike."""
        was, now = self._down, time.ticks_ms()
        down = not self._pin.value()
        held_ms = time.ticks_diff(now, self._since)
        if was and not self._spent and held_ms >= (_LONG_MS if down else _BOUNCE_MS):
            self._event = 2 if down else 1
            self._spent = True
        if down != was:
            self._down, self._since, self._spent = down, now, False
