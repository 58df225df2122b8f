"""An SHT3x or SHT4x. Only the command differs: their replies hold the temperature alike."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESS = 0x44


def decode_reply(reply: bytes) -> float | None:
    """°C, or None if either word fails its CRC."""
    for at in (0, 3):
        crc = 0xFF
        for byte in reply[at : at + 3]:
            crc ^= byte
            for _ in range(8):
                crc = crc << 1 ^ (0x131 if crc & 0x80 else 0)
        if crc:
            return None
    return -45 + 175 * (reply[0] << 8 | reply[1]) / 65535


class Sht:
    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._bus = machine.I2C(
            0, scl=machine.Pin(wiring["scl"]), sda=machine.Pin(wiring["sda"]), freq=100_000
        )
        self._command = b"\xfd" if wiring["chip"] == "sht4x" else b"\x24\x00"

    def measure(self) -> float | None:
        """Collect the last measurement and begin the next. The chip does not answer when it has none."""
        celsius = None
        try:
            celsius = decode_reply(self._bus.readfrom(_ADDRESS, 6))
        except OSError:
            pass
        try:
            self._bus.writeto(_ADDRESS, self._command)
        except OSError:
            pass
        return celsius
