"""The hardware that board.json describes. Only the drivers that it names are imported."""

import time

import machine

from .drivers.button import Button

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PRESS = 1
LONG_PRESS = 2
SWITCH = 3

# The LED in the eight half-seconds of a round, lowest bit first.
OK = 0b11111111
WAITING = 0b00001111
OFFLINE = 0b00000001
SETUP = 0b00000101
FAULT = 0b01010101

_MEASURE_MS = 2000  # well over any sensor's conversion time, and too seldom to warm it


class Board:
    def __init__(self, values: "dict[str, Any]") -> None:
        """Leaves the relay as it is."""
        if values["format"] != 1:
            raise ValueError("board.json: format must be 1")
        self._relay = values["relay"]
        self._mode: str = list(self._relay["modes"])[0]
        self._on: bool | None = None
        self._switched: tuple[str, bool] | None = None
        self._button = Button(values["button"])
        gpio, self._lit = values["led"]
        self._led = machine.Pin(gpio, machine.Pin.OUT, value=not self._lit)
        self._pattern = OFFLINE
        self._switch = self._meter = None
        self._sensor: Any = None
        self._celsius: float | None = None
        self._measured = time.ticks_add(time.ticks_ms(), -_MEASURE_MS)
        if "switch" in values:
            from .drivers.wall_switch import WallSwitch

            self._switch = WallSwitch(values["switch"])
        if "meter" in values:
            from .drivers.cse7766 import PowerMeter

            self._meter = PowerMeter(values["meter"], values["max_a"])
        if sensor := values.get("sensor"):
            if sensor["chip"] == "ds18b20":
                from .drivers.ds18b20 import Probe

                self._sensor = Probe(sensor)
            else:
                from .drivers.sht import Sht

                self._sensor = Sht(sensor)

    def poll(self) -> int:
        """Call a few times a second. Returns PRESS, LONG_PRESS, SWITCH or 0."""
        slot = time.ticks_ms() >> 9 & 7  # type: ignore[operator]
        self._led.value((self._pattern >> slot & 1) == self._lit)
        if self._meter:
            self._meter.poll()
        return self._button.presses() or (SWITCH if self._switch and self._switch.moved() else 0)

    def show(self, pattern: int) -> None:
        self._pattern = pattern

    def temperature_c(self) -> float | None:
        """Never waits: each measurement is begun at one call and collected at a later one."""
        now = time.ticks_ms()
        if self._sensor and not 0 <= time.ticks_diff(now, self._measured) < _MEASURE_MS - 100:
            self._measured, self._celsius = now, None
            self._celsius = self._sensor.measure()
        return self._celsius

    def power_w(self) -> float | None:
        """The mean since the last call."""
        return self._meter.power_w() if self._meter else None

    def current_a(self) -> float | None:
        return self._meter.current_a() if self._meter else None

    def set_mode(self, mode: str) -> None:
        """Ignored during a call, and by a plug. In a mode that the system lacks, the relay stays open."""
        if self._mode and not self._on:
            self._mode = mode

    def set_relay(self, on: bool) -> None:
        relay = self._relay
        on = self._on = on and self._mode in relay["modes"]
        if (self._mode, on) == self._switched:
            return
        self._switched = None  # unknown, if what follows is interrupted
        if "coils" in relay:
            from .drivers.latching import pulse

            pulse(relay["coils"], on)
        else:
            from .drivers.contacts import set_contacts

            set_contacts(relay, self._mode, on)
        self._switched = self._mode, on
