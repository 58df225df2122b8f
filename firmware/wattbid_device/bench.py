"""The firmware on the test bench (docs/bench.md): its clock, sensors and socket come over the console.

The rig asks and the board answers, a line each. A request that is repeated is answered again, not done again.
"""

import asyncio
import binascii
import json
import os
import random
import sys
import time

import machine

from .board import Board
from .home import Home
from .runtime import Runtime
from .settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PROTOCOL = 1
_STATE = "/bench.json"
# asyncio's C half stamps a task that is ready with the real ticks, so ours must always be ahead of those.
_LEAD_MS = 86_400_000
_VOLTS = 230


def main(boot: "Any") -> None:
    """`boot` is the loader's. Ctrl-C ends it, and so does the watchdog once the rig has fallen silent."""
    bench = Bench(boot)
    boot.board = None
    try:
        asyncio.run(bench.serve())
    except Exception as error:
        print("wattbid bench stopped:", repr(error))
        raise
    finally:
        bench.hardware.set_relay(False)
        _forget()


def _forget() -> None:
    for suffix in ("", ".new", ".bad"):
        try:
            os.remove(_STATE + suffix)
        except OSError:
            pass


class FedBoard:
    """The board's own relay driver, with the rig's readings."""

    def __init__(self, values: "dict[str, Any]") -> None:
        self.celsius: float | None = None
        self.watts: float | None = None
        self._asked = False
        self._board = Board({key: values[key] for key in values if key not in ("meter", "sensor")})
        self._pins = [machine.Pin(gpio) for gpio in values["relay"].get("coils") or values["relay"]["pins"]]
        self.set_mode = self._board.set_mode

    def temperature_c(self) -> float | None:
        return self.celsius

    def power_w(self) -> float | None:
        return self.watts

    def current_a(self) -> float | None:
        return None if self.watts is None else self.watts / _VOLTS

    def set_relay(self, on: bool) -> None:
        self._board.set_relay(on)
        self._asked = on

    def outputs(self) -> int:
        """The pins' levels, above one bit for what the driver was asked: a latching relay shows no more."""
        bits = 0
        for pin in self._pins:
            bits = bits << 1 | pin.value()
        return bits << 1 | self._asked


class Socket:
    """What the MQTT client takes for its connection. It always opens, and only the rig makes it answer."""

    def __init__(self) -> None:
        self.opened = 0
        self.inbox = self.outbox = b""
        self.moved = asyncio.Event()

    async def open(self) -> "tuple[Socket, Socket]":
        self.close()
        self.opened += 1
        return self, self

    def close(self) -> None:
        self.inbox = self.outbox = b""

    async def read(self, size: int) -> bytes:
        while not self.inbox:
            self.moved.clear()
            await self.moved.wait()
        data, self.inbox = self.inbox[:size], self.inbox[size:]
        return data

    def write(self, data: bytes) -> None:
        self.outbox += data

    async def drain(self) -> None:
        while self.outbox:
            self.moved.clear()
            await self.moved.wait()


class Bench:
    def __init__(self, boot: "Any") -> None:
        self.hardware = FedBoard(boot.board)
        self._max_a = boot.board["max_a"]
        self._boot = boot
        self._socket = Socket()
        self._now_s = 0

    async def serve(self) -> None:
        fed = time.ticks_ms()
        first = time.ticks_add(fed, _LEAD_MS)
        asyncio.core.ticks = lambda: time.ticks_add(first, self._now_s * 1000)  # type: ignore[attr-defined]
        print("wattbid bench", _PROTOCOL)
        answered, answer = None, b""
        while True:
            line = sys.stdin.buffer.readline().rstrip()
            line = line[line.rfind(b"$") + 1 :]
            if line[-8:] != _checksum(line[:-8]):
                continue
            if not 0 <= time.ticks_diff(time.ticks_ms(), fed) < 1000:
                self._boot.feed(True)
                fed = time.ticks_ms()
            request = json.loads(line[:-8])
            if request[0] != answered:
                answered = request[0]
                seconds = await self._do(request[1], request[2:])
                answer = self._answer(answered, seconds)
            print("$" + (answer + _checksum(answer)).decode())

    def _answer(self, number: int, seconds: int) -> bytes:
        socket = self._socket
        data, socket.outbox = binascii.b2a_base64(socket.outbox).decode().rstrip(), b""
        return f'[{number},{seconds},{self.hardware.outputs()},{socket.opened},"{data}"]'.encode()

    async def _do(self, verb: str, values: "list[Any]") -> int:
        """Returns the seconds that have passed."""
        socket, hardware = self._socket, self.hardware
        if verb == "data":
            socket.inbox += binascii.a2b_base64(values[0])
        elif verb == "start":
            hardware.celsius, hardware.watts = values[2:]
            self._start(values[0], values[1])
        elif verb == "press":
            self._runtime.press()
        elif verb == "switch":
            self._runtime.switch()
        elif verb == "reset":
            self._reset(values[0])
        socket.moved.set()
        await asyncio.sleep_ms(0)  # every other task that is due runs first
        if verb != "run":
            return 0
        hardware.celsius, hardware.watts = values[1:]
        outputs, seconds = hardware.outputs(), 0
        while not seconds or (seconds < values[0] and hardware.outputs() == outputs and not socket.outbox):
            seconds += 1
            self._now_s += 1
            await asyncio.sleep_ms(0)
        return seconds

    def _reset(self, detour: str) -> None:
        """`detour` is the app.py that leads the next boot back here, and removes itself."""
        with open("/bench.new", "w") as file:
            file.write(detour)
        os.rename("/bench.new", self._boot.folder + "/app.py")
        machine.reset()

    def _start(self, seed: int, fresh: bool) -> None:
        """As the application starts, but with the settings that the rig has sent as data."""
        socket = self._socket
        if fresh:
            _forget()
        random.seed(seed)
        settings = Settings(json.loads(socket.inbox), random.getrandbits)
        socket.close()
        settings.breaker.limit(self._max_a)
        runtime = self._runtime = Runtime(settings, lambda: self._now_s, _STATE)
        runtime.transport.open = socket.open  # type: ignore[method-assign]
        runtime.transport.close = socket.close  # type: ignore[method-assign]
        runtime.after_step.append(Home(runtime, self._boot.folder, self._boot.version).step)
        asyncio.create_task(runtime.run(self.hardware))


def _checksum(text: bytes) -> bytes:
    return f"{binascii.crc32(text):08x}".encode()
