"""What each board's diagrams show: boxes in columns, and wires along the rows between their terminals."""

from dataclasses import dataclass, field

from .profile import TERMINALS, Profile

_BY_NAME = "Connections are shown by name, not by position."


@dataclass(frozen=True)
class Box:
    """A terminal on the right is wired to the next one on a left side in the same row."""

    title: str
    column: int
    left: dict[int, str] = field(default_factory=dict)
    right: dict[int, str] = field(default_factory=dict)

    @property
    def rows(self) -> list[int]:
        return sorted([*self.left, *self.right])


@dataclass(frozen=True)
class Part:
    """A part in the wire that leaves `column` in `row`. A pull-up joins that wire to the one below."""

    kind: str  # "fuse", "resistor" or "pull-up"
    label: str
    column: int
    row: int


@dataclass(frozen=True)
class Diagram:
    title: str
    warning: str
    note: str
    boxes: list[Box]
    parts: list[Part] = field(default_factory=list)


def diagrams_of(profile: Profile) -> dict[str, Diagram]:
    """By file name."""
    found = {}
    if profile.mains:
        found[f"{profile.name}-serial.svg"] = _serial(profile)
    if not profile.plugs_in:
        found[f"{profile.name}.svg"] = _mains(profile) if profile.mains else _low_voltage(profile)
    return found


def _rows(first: int, *labels: str) -> dict[int, str]:
    return dict(enumerate(labels, first))


def _serial(profile: Profile) -> Diagram:
    adapter, pads = ["3V3", "TX", "RX", "GND"], ["3V3", "RX", "TX", "GND"]
    how = "Hold the button while you plug the adapter in."
    if profile.boot_gpio is not None:
        adapter, pads = [*adapter, "GND"], [*pads, f"GPIO{profile.boot_gpio}"]
        how = f"GPIO{profile.boot_gpio} must be low at power-up."
    return Diagram(
        f"{profile.title}: flashing",
        "Disconnect mains: GND and every pad are live while it is on.",
        f"{how} {_BY_NAME}",
        [
            Box("USB serial adapter, 3.3 V", 0, right=_rows(0, *adapter)),
            Box(profile.title, 1, _rows(0, *pads)),
        ],
    )


def _mains(profile: Profile) -> Diagram:
    pins = profile.pins
    inputs, outputs, cable = _rows(0, "L in", "N"), _rows(0, "L out", "N"), _rows(0, "L", "N", "Earth")
    boxes = []
    # Earth passes below the device, so what hangs on the device is drawn above.
    if pins.sensor_data and pins.sensor_power:
        outputs |= _rows(
            -5, f"power, GPIO{pins.sensor_power.gpio}", f"data, GPIO{pins.sensor_data.gpio}", "GND"
        )
        boxes.append(Box("DS18B20 probe, insulated", 2, _rows(-5, "VDD", "DQ", "GND")))
    if pins.switch:
        inputs |= _rows(-4, f"S2, GPIO{pins.switch.gpio}", "S1, GND")
        boxes.append(Box("Wall switch, mains-rated", 0, right=_rows(-4, "contact", "common")))
    load = "Appliance" if "plug" in profile.kinds else "Load, with its own cut-out"
    return Diagram(
        f"{profile.title}: load",
        "Isolate the circuit first. Every terminal, socket and probe wire is at mains potential.",
        f"{_BY_NAME} Follow the markings on the case. Earth is joined straight through.",
        [
            Box(
                f"Mains, fused at {profile.max_a:g} A or less",
                0,
                right=cable,
            ),
            Box(profile.title, 1, inputs, outputs),
            Box(load, 2, cable),
            *boxes,
        ],
    )


def _low_voltage(profile: Profile) -> Diagram:
    pins = profile.pins.present()
    gpio = {role: f"GPIO{pin.gpio}" for role, pin in pins.items()}
    neighbours = [
        ("5 V supply, isolated", {"+5 V": "5V", "0 V": "GND"}),
        ("Push button", {"contact": gpio["button"], "common": "GND"}),
        (
            "LED",
            {"cathode": gpio["led"], "anode": "3V3"}
            if pins["led"].active_low
            else {"anode": gpio["led"], "cathode": "GND"},
        ),
    ]
    if "sensor_data" in gpio:
        neighbours.append(
            ("DS18B20", {"VDD": gpio.get("sensor_power", "3V3"), "DQ": gpio["sensor_data"], "GND": "GND"})
        )
    if "sda" in gpio:
        neighbours.append(
            ("or SHT3x, SHT4x", {"VCC": "3V3", "SDA": gpio["sda"], "SCL": gpio["scl"], "GND": "GND"})
        )
    inputs: dict[int, str] = {}
    boxes, parts, row = [], [], 0
    for title, wires in neighbours:
        boxes.append(Box(title, 0, right=_rows(row, *wires)))
        inputs |= _rows(row, *wires.values())
        if title == "LED":
            parts.append(Part("resistor", "330 Ω", 0, row))
        elif title == "DS18B20":
            parts.append(Part("pull-up", "4.7 kΩ", 0, row))
        row += len(wires) + 1
    roles = [role for role in TERMINALS if role in pins]
    numbers = range(1, len(roles) + 1)
    level = "low" if any(pins[role].active_low for role in roles) else "high"
    return Diagram(
        profile.title,
        "24 VAC only, never mains. Never join C to R. See that all relays stay open, then connect R.",
        f"{_BY_NAME} Take the JD-VCC jumper off. Leave out the terminals that your system lacks.",
        [
            *boxes,
            Box(
                profile.chip.upper() + " dev kit",
                1,
                inputs,
                _rows(0, "5V", "3V3", "GND", *map(gpio.__getitem__, roles)),
            ),
            Box(
                f"Relay module, active {level}",
                2,
                _rows(0, "JD-VCC", "VCC", "GND", *(f"IN{number}" for number in numbers)),
                {1: "every COM"} | _rows(3, *(f"NO{number}" for number in numbers)),
            ),
            Box("Equipment", 3, {1: "R"} | _rows(3, *("/".join(role.upper()) for role in roles))),
        ],
        [*parts, Part("fuse", f"{profile.max_a:g} A", 2, 1)],
    )
