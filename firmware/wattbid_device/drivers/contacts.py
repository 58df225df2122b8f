"""Plain relays: a plug's one, or a 24 VAC thermostat's W, Y, G and O/B."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def set_contacts(relay: "dict[str, Any]", mode: str, on: bool) -> None:
    """Opens before it closes, and closes in the mode's order: valve, fan, then compressor or heat."""
    closed = relay["modes"].get(mode, ((), ()))[on]
    for gpio in [gpio for gpio in relay["pins"] if gpio not in closed] + list(closed):
        machine.Pin(gpio, machine.Pin.OUT, value=(gpio in closed) == relay["level"])
