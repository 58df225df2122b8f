"""Stands in for MicroPython's `machine` on an ESP32, in a process on the host.

The stand-ins share the firmware's heap, so compile them to .mpy files and keep them small. To wire them up:

    sys.path.insert(0, STANDINS)     # first, or the unix port's own `machine` is found
    import machine
    machine.wire(folder, board)      # board: the parsed board.json, of which nothing is kept

`wire` imports the models of this board's chips and no others. `folder` is a writable host folder, by the path
at which the process will see it from then on. Each value is a small file in it. The host's side of them is
wattbid_bench.pins.Pins, whose `power_off` is due whenever the process has ended.

    In     room_c (20), unplugged (0), load_w (0; it flows while the relay is closed), volts (230),
           switch (the wall switch's level, 1), press (ms; taken, and set to 0, when the button is next read),
           reset_cause (1), system_taken (0; bytes of ESP-IDF's heap, for the esp32 stand-in)
    Out    gpio<N> (an output's level), latched (a latching relay's position; it outlives the process),
           fed (the watchdog's timeout in ms, rewritten at every feed), rtc, rtc_memory, reset (1),
           overheated (1)

`reset()` prints "machine: reset" and raises SystemExit(3). From then on no output changes, as a chip runs no
`finally`. A watchdog that is fed too late resets; one that is never fed again shows only in the age of `fed`.
A launcher that can end the process on the spot may put its own function in place of `machine.reset`.
"""

import time

PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3

folder = "."
roles = {}  # by GPIO: "press", "switch", or a coil's other coil
levels = {}  # by GPIO, of the outputs
_state = [0, -1, False]  # the GPIOs that the chip offers, as bytes; the on coil; whether it was reset


def wire(path: str, board: dict) -> None:
    relay, sensor, meter = board["relay"], board.get("sensor"), board.get("meter")
    names = globals()
    names["folder"] = path
    levels.clear()
    roles.clear()
    roles.update({board["button"]: "press", board.get("switch"): "switch"})
    on, off = relay.get("coils", (-1, -1))
    roles.update({on: off, off: on})
    esp32 = b"\0\1\2\3\4\5\14\15\16\17\20\21\22\23\25\26\27\31\32\33 !\"#$%&'"
    _state[:] = esp32 if board["chip"] == "esp32" else b"\0\1\2\3\4\5\6\7\10\11\12\24\25", on, False
    buses = 2 if board["chip"] == "esp32" else 1  # I2C, and as many UARTs beside the console's
    if meter:
        import cse7766_chip

        cse7766_chip.wired[:] = meter["rx"], relay.get("pins", (None,))[0], relay.get("level"), buses
        names["UART"] = cse7766_chip.UART
    if sensor and "data" in sensor:
        import onewire

        onewire.wired[:] = sensor["data"], sensor.get("power")
    elif sensor:
        import sht_chip

        sht_chip.wired[:] = sensor["chip"] == "sht4x", sensor["scl"], sensor["sda"], buses
        names["I2C"] = sht_chip.I2C
    names.pop("wire", None)  # once for each boot: its heap is the firmware's now


def read(name: str, default: float) -> float:
    try:
        with open(folder + "/" + name) as file:
            return float(file.read())
    except (OSError, ValueError):
        return default


def write(name: str, value: object) -> None:
    if not _state[2]:
        with open(folder + "/" + name, "w") as file:
            print(value, file=file)


def reset() -> None:
    write("reset", 1)
    _state[2] = True
    print("machine: reset")
    raise SystemExit(3)


def reset_cause() -> int:
    return int(read("reset_cause", PWRON_RESET))


class Pin:
    IN, OUT, PULL_UP = 1, 3, 2

    def __init__(self, gpio: int, mode: int = 0, pull: int = 0, *, value: int | None = None) -> None:
        if gpio not in list(_state[0]) or (gpio > 33 and mode == 3):
            raise ValueError("invalid pin")
        self.gpio = gpio
        self.mode = pull if mode == 1 else None  # an input without a pull-up reads low
        self.until = None
        if mode == 3:
            level = levels.setdefault(gpio, None)
            self.value((level or 0) if value is None else value)

    def value(self, level: int | None = None) -> int | None:
        gpio = self.gpio
        role = roles.get(gpio)
        if level is None:
            if role == "press" and (held_ms := read(role, 0)):
                write(role, 0)
                self.until = time.ticks_add(time.ticks_ms(), int(held_ms))
            if self.until is not None and time.ticks_diff(self.until, time.ticks_ms()) <= 0:
                self.until = None
            if role == "switch" and not read(role, 1):
                return 0
            return levels.get(gpio, int(self.mode == 2 and self.until is None))
        level = int(bool(level))
        if levels.get(gpio, level) != level:  # only an output drives anything
            levels[gpio] = level
            write("gpio" + str(gpio), level)
            if level and isinstance(role, int):
                write(*(("overheated", 1) if levels.get(role) else ("latched", int(gpio == _state[1]))))
        return None

    def irq(self, handler: object) -> None:
        """No edge interrupts a process: a test calls `handler` itself."""
        self.handler = handler


class WDT:
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id or timeout <= 0:
            raise ValueError
        self.timeout = timeout
        self.fed = time.ticks_ms()
        self.feed()

    def feed(self) -> None:
        if time.ticks_diff(time.ticks_ms(), self.fed) > self.timeout:
            reset()
        self.fed = time.ticks_ms()
        write("fed", self.timeout)


class RTC:
    def memory(self, data: bytes | str | None = None) -> bytes | None:
        with open(folder + "/rtc_memory", "a+b" if data is None else "wb") as file:
            if data is not None:
                file.write(data)
                return None
            file.seek(0)
            return file.read()

    def datetime(self, moment: tuple) -> None:
        """The host's clock is not ours to set, so this only notes the year, month, day, weekday and time."""
        if len(moment) != 8:
            raise ValueError("requested length 8")
        if any(type(field) is float for field in moment):
            raise TypeError
        write("rtc", moment)
