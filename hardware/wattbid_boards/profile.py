"""A board as data: one TOML file in profiles/, checked, and turned into the device's board.json."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from wattbid_aggregator.errors import InputError, did_you_mean
from wattbid_aggregator.toml import Section, read_toml, validate

FOLDER = Path(__file__).parent / "profiles"
BOARD_FORMAT = 1

SENSOR_PINS = {"ds18b20": ("sensor_data",), "sht3x": ("sda", "scl"), "sht4x": ("sda", "scl")}
TERMINALS = ("w", "y", "g", "ob")

_COILS = ("coil_on", "coil_off")
_INPUTS = ("button", "switch", "meter_rx")
# The GPIOs that exist and do not lead to the flash chip.
_USABLE = {
    "esp32": {*range(6), *range(12, 20), 21, 22, 23, 25, 26, 27, *range(32, 40)},
    "esp32c3": {*range(11), *range(18, 22)},
}
_FIRST_INPUT_ONLY = 34
_CONSOLE_RX = {"esp32": 3, "esp32c3": 20}


class Pin(Section):
    gpio: int
    active_low: bool = False
    source: str  # a key of the profile's sources
    why: str = ""  # for a pin that is our own choice


class Pins(Section):
    relay: Pin | None = Field(None, title="Relay")
    coil_on: Pin | None = Field(None, title="Latching relay, on coil")
    coil_off: Pin | None = Field(None, title="Latching relay, off coil")
    w: Pin | None = Field(None, title="W: heat")
    y: Pin | None = Field(None, title="Y: compressor")
    g: Pin | None = Field(None, title="G: fan")
    ob: Pin | None = Field(None, title="O/B: reversing valve")
    button: Pin = Field(title="Button")
    switch: Pin | None = Field(None, title="Wall switch")
    led: Pin = Field(title="Status LED")
    meter_rx: Pin | None = Field(None, title="Meter data")
    meter_tx: Pin | None = Field(None, title="Meter UART's idle TX")
    sensor_data: Pin | None = Field(None, title="DS18B20 data")
    sensor_power: Pin | None = Field(None, title="DS18B20 power")
    sda: Pin | None = Field(None, title="SHT data")
    scl: Pin | None = Field(None, title="SHT clock")

    def present(self) -> dict[str, Pin]:
        return {role: pin for role, pin in self if pin}


class Mode(Section):
    hold: list[str] = []  # outputs that are closed throughout the mode
    call: list[str] = Field(min_length=1)  # those that close after them, in this order, to run


class System(Section):
    """The equipment behind a thermostat's outputs."""

    title: str
    compressor: bool
    fixed_heating: bool = False  # by its nature, so that it can never be a portable heater
    heat: Mode | None = None
    cool: Mode | None = None

    def modes(self) -> dict[str, Mode]:
        return {name: mode for name, mode in (("heat", self.heat), ("cool", self.cool)) if mode}

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if not self.modes():
            raise ValueError("needs heat or cool")
        if self.fixed_heating and not self.heat:
            raise ValueError("is fixed_heating, so it needs heat")
        if self.cool and "w" in self.cool.call:
            raise ValueError("must not call for heat (w) while it cools")
        for mode in self.modes().values():
            if set(mode.hold) - {"ob"}:
                raise ValueError("may hold only the reversing valve (ob)")
            if "ob" in mode.call:
                raise ValueError("must hold the reversing valve (ob), so that it is set before a call")
            if "y" in mode.call and not self.compressor:
                raise ValueError("calls y, so compressor must be true")
        return self


class Source(Section):
    title: str
    url: Annotated[str, Field(pattern=r"^https://\S+$")]


class Profile(Section):
    format: Literal[1]
    name: str  # the file's
    title: str
    chip: Literal["esp32", "esp32c3"]
    kinds: list[Literal["plug", "thermostat"]] = Field(min_length=1)
    mains: bool  # whether the load's own current goes through the board
    plugs_in: bool = False  # so that there is nothing to wire
    max_a: float = Field(gt=0, le=1000)
    boot_gpio: int | None = None  # to be held low for flashing, where no button does it
    flash_steps: list[str] = Field(min_length=1)
    parts: list[str] = []
    notes: list[str] = []
    sensors: list[Literal["ds18b20", "sht3x", "sht4x"]] = []  # the first is the default
    default_system: str | None = None
    sources: dict[str, Source]
    pins: Pins
    systems: dict[str, System] = {}

    @property
    def metered(self) -> bool:
        return self.pins.meter_rx is not None

    @property
    def latching(self) -> bool:
        return self.pins.coil_on is not None

    def with_swapped_coils(self) -> Self:
        """The same two pins with their jobs exchanged, so each is still only ever pulsed."""
        if not self.latching:
            raise InputError(f"{self.name} has no latching relay, so no coils to swap")
        coils = {"coil_on": self.pins.coil_off, "coil_off": self.pins.coil_on}
        return self.model_copy(update={"pins": self.pins.model_copy(update=coils)})

    def modes(self, system: str | None = None) -> tuple[str, ...]:
        """Which of "heat" and "cool" the system can do. A plug has none."""
        return tuple(self._system(system).modes()) if self.systems or system else ()

    def has_compressor(self, system: str | None = None) -> bool:
        return bool(self.systems or system) and self._system(system).compressor

    def board_file(self, kind: str, system: str | None = None, sensor: str | None = None) -> dict[str, Any]:
        """The content of board.json, for main.py and wattbid_device.board."""
        if kind not in self.kinds:
            raise InputError(f"{self.name} can be a {' or a '.join(self.kinds)}, not a {kind}")
        if kind == "plug" and (system is not None or sensor is not None):
            raise InputError(f"{self.name} as a plug takes no {'sensor' if system is None else 'system'}")
        pins = self.pins
        values: dict[str, Any] = {
            "format": BOARD_FORMAT,
            "name": self.name,
            "chip": self.chip,
            "max_a": self.max_a,
            "boot": self._boot(kind),
            "button": pins.button.gpio,
            "led": [pins.led.gpio, int(not pins.led.active_low)],
            "relay": self._relay(
                {"": Mode(call=["relay"])} if kind == "plug" else self._system(system).modes()
            ),
        }
        if pins.switch:
            values["switch"] = pins.switch.gpio
        if pins.meter_rx and pins.meter_tx:
            values["meter"] = {"rx": pins.meter_rx.gpio, "tx": pins.meter_tx.gpio}
        if kind == "thermostat":
            values["sensor"] = self._sensor(self.sensors[0] if sensor is None else sensor)
        return values

    def _present(self, roles: Collection[str]) -> dict[str, Pin]:
        return {role: pin for role, pin in self.pins.present().items() if role in roles}

    def _boot(self, kind: str) -> dict[str, Any]:
        """Off, but for a plug with a meter, whose relay is left for the application to decide once."""
        pins, off = self.pins, kind == "thermostat" or not self.metered
        safe = self._present((*_COILS, "relay", *TERMINALS) if off else _COILS)
        return {
            "pins": [[pin.gpio, int(pin.active_low)] for pin in safe.values()],
            "pulse": pins.coil_off.gpio if off and pins.coil_off else None,
            "quiet_console": pins.meter_rx is not None and pins.meter_rx.gpio == _CONSOLE_RX[self.chip],
        }

    def _relay(self, modes: dict[str, Mode]) -> dict[str, Any]:
        """For each mode, the GPIOs that are active while idle and while running. A plug's one mode is ""."""
        if coils := self._present(_COILS):
            return {"coils": [pin.gpio for pin in coils.values()], "modes": list(modes)}
        outputs = self._present(("relay", *TERMINALS))
        return {
            "pins": [pin.gpio for pin in outputs.values()],
            "level": int(not any(pin.active_low for pin in outputs.values())),
            "modes": {
                name: [[outputs[role].gpio for role in roles] for roles in (mode.hold, mode.hold + mode.call)]
                for name, mode in modes.items()
            },
        }

    def _sensor(self, sensor: str) -> dict[str, Any]:
        if sensor not in self.sensors:
            raise InputError(f"{self.name} takes no sensor {sensor!r}; {did_you_mean(sensor, self.sensors)}")
        roles = ("sensor_data", "sensor_power") if sensor == "ds18b20" else SENSOR_PINS[sensor]
        gpios = {role.removeprefix("sensor_"): pin.gpio for role, pin in self._present(roles).items()}
        return {"chip": sensor, **gpios}

    def _system(self, system: str | None) -> System:
        if not self.systems:
            raise InputError(f"{self.name} as a plug takes no system")
        name = self.default_system if system is None else system
        if name is None:
            raise InputError(f"{self.name} needs a system: one of {', '.join(self.systems)}")
        if name not in self.systems:
            raise InputError(f"{self.name} has no system {name!r}; {did_you_mean(name, self.systems)}")
        return self.systems[name]

    @model_validator(mode="after")
    def _pins_are_usable(self) -> Self:
        roles: dict[int, str] = {}
        for role, pin in self.pins.present().items():
            if pin.gpio not in _USABLE[self.chip]:
                raise ValueError(f"pins.{role}: the {self.chip} has no free GPIO{pin.gpio}")
            if pin.gpio >= _FIRST_INPUT_ONLY and role not in _INPUTS:
                raise ValueError(f"pins.{role}: GPIO{pin.gpio} can only be an input")
            if roles.setdefault(pin.gpio, role) != role:
                raise ValueError(f"pins.{role}: GPIO{pin.gpio} is also pins.{roles[pin.gpio]}")
            if pin.source not in self.sources:
                raise ValueError(f"pins.{role}: unknown source; {did_you_mean(pin.source, self.sources)}")
            if role not in ("led", "relay", *TERMINALS) and pin.active_low != (role in ("button", "switch")):
                raise ValueError(f"pins.{role}: the drivers need active_low = {not pin.active_low}".lower())
        if (self.pins.meter_rx is None) != (self.pins.meter_tx is None):
            raise ValueError("pins: meter_rx and meter_tx go together, as a UART always claims a TX pin")
        return self

    @model_validator(mode="after")
    def _has_one_relay(self) -> Self:
        outputs = self._present(("relay", *_COILS, *TERMINALS))
        terminals = self._present(TERMINALS)
        if set(outputs) not in ({"relay"}, set(_COILS)) and not (terminals and terminals == outputs):
            raise ValueError("pins: needs either relay, or coil_on and coil_off, or some of w, y, g and ob")
        if len({pin.active_low for pin in outputs.values()}) > 1:
            raise ValueError("pins: the outputs must be all active low or all active high")
        if terminals and "plug" in self.kinds:
            raise ValueError("kinds: a board with thermostat terminals cannot be a plug")
        for name, system in self.systems.items():
            for mode in system.modes().values():
                if unknown := set(mode.hold + mode.call) - set(terminals or ["relay"]):
                    raise ValueError(f"systems.{name}: the board has no output {min(unknown)}")
            if system.heat and system.cool and system.heat == system.cool:
                raise ValueError(f"systems.{name}: heat and cool must switch different outputs")
        return self

    @model_validator(mode="after")
    def _suits_a_thermostat(self) -> Self:
        if "thermostat" in self.kinds and not (self.sensors and self.systems):
            raise ValueError("a thermostat needs sensors and systems")
        for sensor in self.sensors:
            if missing := set(SENSOR_PINS[sensor]) - set(self.pins.present()):
                raise ValueError(f"sensors: {sensor} needs pins.{min(missing)}")
        if self.default_system is not None and self.default_system not in self.systems:
            raise ValueError(f"default_system: {did_you_mean(self.default_system, self.systems)}")
        return self


def profile_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_profile(name: str) -> Profile:
    """One of `profile_names()`, or the path of a profile of the user's own."""
    if name.endswith(".toml"):
        path = Path(name)
    elif name.lower() in profile_names():
        path = FOLDER / f"{name.lower()}.toml"
    else:
        raise InputError(f"unknown board {name!r}; {_hint(name.lower())}")
    return validate(Profile, read_toml(path) | {"name": path.stem}, str(path))


def _hint(name: str) -> str:
    """People leave out the maker: thr320 is no close match for sonoff-thr320."""
    containing = [known for known in profile_names() if name in known]
    return f"did you mean {containing[0]}?" if len(containing) == 1 else did_you_mean(name, profile_names())
