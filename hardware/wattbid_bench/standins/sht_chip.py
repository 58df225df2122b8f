"""`machine.I2C`, with an SHT3x or SHT4x at address 0x44. See machine.py."""

import time

import machine

wired = [False, None, None, 2]  # whether it is an SHT4x; the GPIOs of its clock and its data; the buses


class I2C:
    def __init__(self, id: int, *, scl: machine.Pin, sda: machine.Pin, freq: int = 400_000) -> None:
        if not 0 <= id < wired[3]:
            raise ValueError
        self.found = [scl.gpio, sda.gpio] == wired[1:3]
        self.started = None

    def acknowledge(self, address: int, willing: bool) -> None:
        if address != 0x44 or not self.found or not willing or machine.read("unplugged", 0):
            raise OSError(19)  # ENODEV

    def writeto(self, address: int, command: bytes) -> None:
        self.acknowledge(address, command == (b"\xfd" if wired[0] else b"\x24\x00"))
        self.started = time.ticks_ms()

    def readfrom(self, address: int, count: int) -> bytes:
        self.acknowledge(
            address, self.started is not None and time.ticks_diff(time.ticks_ms(), self.started) > 15
        )
        self.started = None
        raw = round((machine.read("room_c", 20) + 45) * 65535 / 175)
        crc = 0xFF
        for bit in range(15, -1, -1):
            crc = (crc << 1 & 255) ^ 0x31 * ((crc >> 7 ^ raw >> bit) & 1)
        return bytes((raw >> 8, raw & 255, crc, 0x80, 0, 0xA2))[:count]
