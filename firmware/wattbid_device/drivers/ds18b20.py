"""One three-wire DS18B20. It is not addressed by its ROM, so every measurement looks for a probe afresh."""

import machine
import onewire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MARK = b"\x77\x62"  # kept in the alarm registers, which a loss of power resets
_MISSES = 3  # in a row, before the probe's power is cycled


def decode_scratchpad(pad: bytes | bytearray, converted: bool) -> float | None:
    """°C, or None for a false reading. `converted` says that the probe was seen to begin a conversion."""
    crc = 0
    for byte in pad:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    raw = ((pad[1] << 8 | pad[0]) ^ 0x8000) - 0x8000
    # A line that is stuck low passes the CRC, but has no configuration byte. 85 °C is the power-on value.
    if crc or pad[4] & 0x9F != 0x1F or not -55 * 16 <= raw <= 125 * 16 or raw == 85 * 16:
        return None
    if raw == 25 * 16 and not (converted and pad[2:4] == _MARK):  # some clones' power-on value
        return None
    return raw / 16


class Probe:
    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._data, self._power = wiring["data"], wiring.get("power")
        self._begun = self._converted = False
        self._misses = 0
        self._power_up()

    def measure(self) -> float | None:
        """Collect the last conversion and begin the next. Call at most once a second."""
        if self._misses < 0:
            self._power_up()
            return None
        bus, pad = self._bus, bytearray(9)
        if self._send(b"\xcc\xbe"):
            bus.readinto(pad)
        celsius = decode_scratchpad(pad, self._converted) if self._begun else None
        self._misses = self._misses + 1 if celsius is None else 0
        if self._misses > _MISSES and self._power is not None:
            for gpio in (self._data, self._power):  # the data line too, or the probe would live on it
                machine.Pin(gpio, machine.Pin.OUT, value=0)
            self._misses = -1
        else:
            self._begun = self._send(b"\xcc\x4e" + _MARK + b"\x7f") and self._send(b"\xcc\x44")
            self._converted = self._begun and not bus.readbit()  # type: ignore[no-untyped-call]
        return celsius

    def _power_up(self) -> None:
        if self._power is not None:
            machine.Pin(self._power, machine.Pin.OUT, value=1)
        self._bus = onewire.OneWire(machine.Pin(self._data, value=1))
        self._begun = False
        self._misses = 0

    def _send(self, command: bytes) -> bool:
        present = bool(self._bus.reset())
        if present:
            self._bus.write(command)
        return present
