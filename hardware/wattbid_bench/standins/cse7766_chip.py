"""`machine.UART`, with a CSE7766 that sends a frame every 105 ms. See machine.py."""

import time

import machine

# Its GPIO; a plain relay's GPIO and closed level, or None behind a latching one; the chip's last UART.
wired = [None, None, None, 2]


class UART:
    def __init__(self, id: int, *framing: int, rx: int = 9, tx: int = 10, rxbuf: int = 256) -> None:
        if not 0 < id <= wired[3] or rxbuf <= 128:
            raise ValueError("invalid UART")
        machine.Pin(rx, 1)
        machine.Pin(tx, 3, value=1)
        self.heard = framing == (4800, 8, 0, 1) and rx == wired[0]  # baud, bits, even parity, stop bits
        self.room = rxbuf
        self.sent = time.ticks_ms()
        self.millijoules = self.pulses = self.at = self.waiting = 0
        self.frame = b""

    def read(self, count: int) -> bytes | None:
        """The bytes that wait are copies of one frame, so that they take no heap."""
        frames = time.ticks_diff(time.ticks_ms(), self.sent) // 105
        if frames and self.heard and not self.waiting:
            self.sent = time.ticks_add(self.sent, 105 * frames)
            self.frame = self.measure(frames)
            self.at, self.waiting = 0, min(24 * frames, self.room)
        count = min(count, self.waiting, 24 - self.at)
        data = self.frame[self.at : self.at + count]
        self.at, self.waiting = (self.at + count) % 24, self.waiting - count
        return data or None

    def measure(self, frames: int) -> bytes:
        latching = wired[1] is None
        closed = machine.read("latched", 0) if latching else machine.levels.get(wired[1]) == wired[2]
        watts = machine.read("load_w", 0) if closed else 0
        volts = machine.read("volts", 230) if closed or not latching else 0
        pulses, self.millijoules = divmod(self.millijoules + round(watts * 105) * frames, 5364)
        self.pulses += pulses
        status = 0x55 if watts > 0.4 else 0xF2 if volts else 0xFE
        body = b""
        for coefficient, value in ((191200, volts), (16140, watts / (volts or 1) or 0.05), (5364000, watts)):
            period = min(round(coefficient / max(value, 0.001)), 0xFFFFFF)
            body += coefficient.to_bytes(3, "big") + period.to_bytes(3, "big")
        body += (b"\x71" if status == 0x55 else b"\x61") + (self.pulses & 0xFFFF).to_bytes(2, "big")
        return bytes((status, 0x5A)) + body + bytes((sum(body) & 255,))
