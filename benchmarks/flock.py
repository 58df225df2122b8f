"""Devices that are the firmware's runtime, with its own MQTT client and back-off, on a board that is idle."""

import asyncio
import random
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import wattbid_device
from wattbid_device.home import Home
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings

KINDS = ("thermostat", "thermostat", "plug")


class Board:
    def temperature_c(self) -> float:
        return 20.0

    def power_w(self) -> float:
        return 2.0

    def set_relay(self, on: bool) -> None:
        pass


class Flock:
    def __init__(self, settings: list[dict[str, Any]]) -> None:
        self._began = time.monotonic()
        self.runtimes = [Runtime(Settings(values, random.getrandbits), self._uptime) for values in settings]
        data = str(Path(wattbid_device.__file__).with_name("data"))
        for runtime in self.runtimes:
            runtime.after_step.append(Home(runtime, data, "1").step)

    def run(self, each_second: Callable[[], None] = lambda: None) -> None:
        """For ever."""
        asyncio.run(self._run(each_second))

    async def _run(self, each_second: Callable[[], None]) -> None:
        board = Board()
        async with asyncio.TaskGroup() as tasks:
            for runtime in self.runtimes:
                tasks.create_task(runtime.client.run())
            while True:
                for runtime in self.runtimes:
                    runtime.step(board, self._uptime())
                each_second()
                await asyncio.sleep(1 - (time.monotonic() - self._began) % 1)

    def _uptime(self) -> int:
        return int(time.monotonic() - self._began)


def wait_until(done: Callable[[], object], seconds: float, pause_s: float = 0.1) -> bool:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause_s)
    return True
