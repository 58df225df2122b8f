"""Stands in for MicroPython's `onewire`, with one three-wire DS18B20 on the bus. See machine.py."""

import time

import machine

wired = [None, None]  # the GPIOs of its data and its power


class OneWire:
    def __init__(self, pin: machine.Pin) -> None:
        self.pin = pin
        self.pad = None  # the scratchpad's first eight bytes, while it has power
        self.heard = b""
        self.started = None

    def reset(self) -> bool:
        self.heard = b""
        powered = wired[1] is None or machine.levels.get(wired[1])
        if machine.read("unplugged", 0) or not powered or self.pin.gpio != wired[0]:
            self.pad = self.started = None
        elif not self.pad:
            self.pad = bytearray(b"\x50\x05\x4b\x46\x7f\xff\x0c\x10")
        elif self.started is not None and time.ticks_diff(time.ticks_ms(), self.started) >= 750:
            self.started = None
            raw = round(machine.read("room_c", 20) * 16)
            self.pad[:2] = bytes((raw & 255, raw >> 8 & 255))
        return bool(self.pad)

    def write(self, data: bytes) -> None:
        heard = self.heard = self.heard + data
        if self.pad and heard == b"\xcc\x44":
            self.started = time.ticks_ms()
        elif self.pad and heard[:2] == b"\xcc\x4e" and len(heard) == 5:
            self.pad[2:5] = heard[2:]

    def readbit(self) -> int:
        return int(self.started is None)

    def readinto(self, buffer: bytearray) -> None:
        reply = b""
        if self.pad and self.heard == b"\xcc\xbe":
            crc = 0
            for bit in range(64):
                crc = crc >> 1 ^ 0x8C * ((crc ^ self.pad[bit >> 3] >> (bit & 7)) & 1)
            reply = bytes(self.pad) + bytes((crc,))
        buffer[:] = (reply + b"\xff" * len(buffer))[: len(buffer)]
