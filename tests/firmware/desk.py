"""A Board on the hardware stand-ins, with a clock that the test turns and a dict for the host's files."""

import cse7766_chip
import machine
import onewire
import sht_chip

from wattbid_device import board
from wattbid_device.drivers import button, cse7766, latching

WRAP = 1 << 30

# Typed from the makers' and the community's pin lists. tests/boards compares the profiles with these.
POWR316 = {
    "button": 0,
    "led": [5, 0],
    "max_a": 16,
    "relay": {"pins": [13], "level": 1, "modes": {"": [[], [13]]}},
    "meter": {"rx": 16, "tx": 17},
}
POWR320D = dict(POWR316, max_a=20, relay={"coils": [2, 4], "modes": [""]})
THR316 = {
    "button": 0,
    "led": [15, 0],
    "max_a": 16,
    "relay": {"pins": [21], "level": 1, "modes": {"heat": [[], [21]]}},
    "sensor": {"chip": "ds18b20", "data": 25, "power": 27},
}
THR320 = dict(THR316, max_a=20, relay={"coils": [22, 19], "modes": ["heat"]})
MINIR4 = {
    "button": 0,
    "led": [19, 0],
    "max_a": 10,
    "switch": 27,
    "relay": {"pins": [26], "level": 1, "modes": {"": [[], [26]]}},
}
ATHOM = {
    "chip": "esp32c3",
    "button": 3,
    "led": [6, 0],
    "max_a": 16,
    "relay": {"pins": [5], "level": 1, "modes": {"": [[], [5]]}},
    "meter": {"rx": 20, "tx": 10},
}
W, Y, G, OB = 32, 33, 25, 26
HEAT_PUMP_O = {"heat": [[], [G, Y]], "cool": [[OB], [OB, G, Y]]}
FURNACE_COOLING = {"heat": [[], [W]], "cool": [[], [G, Y]]}


def devkit(modes, sensor="ds18b20"):
    pins = {"data": 18, "power": 19} if sensor == "ds18b20" else {"sda": 21, "scl": 22}
    relay = {"pins": [W, Y, G, OB], "level": 0, "modes": modes}
    return {"button": 27, "led": [23, 1], "max_a": 2, "relay": relay, "sensor": dict(pins, chip=sensor)}


_wire = machine.wire


class Desk:
    """It is also the `time` module. Its ticks wrap four seconds after the start, unless told otherwise."""

    def __init__(self, values, start_ms=WRAP - 4000, **files):
        self.ms = start_ms
        self.files = files
        self.log = []  # (ms, GPIO, level) of each change but the LED's
        self.led = "gpio" + str(values["led"][0])
        for module in (machine, onewire, sht_chip, cse7766_chip, board, button, cse7766, latching):
            module.time = self
        machine.read, machine.write = files.get, self.write
        values = dict({"format": 1, "chip": "esp32"}, **values)
        _wire("", values)
        self.board = board.Board(values)

    def write(self, name, value):
        self.files[name] = value
        if name.startswith("gpio") and name != self.led:
            self.log.append((self.ms, int(name[4:]), value))

    def ticks_ms(self):
        return self.ms % WRAP

    def ticks_add(self, ticks, ms):
        return (ticks + ms) % WRAP

    def ticks_diff(self, later, earlier):
        return (later - earlier + WRAP // 2) % WRAP - WRAP // 2

    def sleep_ms(self, ms):
        self.ms += ms

    def events(self, ms, every_ms=100):
        """Poll for so long, and return what happened."""
        found = []
        for _ in range(ms // every_ms):
            self.ms += every_ms
            found.append(self.board.poll())
        return [event for event in found if event]

    def readings(self, sensor, seconds):
        found = []
        for _ in range(seconds):
            self.events(1000, 250)
            found.append(sensor())
        return found
