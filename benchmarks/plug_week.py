"""Runs under MicroPython for appliance_learning.py: a plug's whole firmware, on a simulated clock.

The broadcasts come from a file. The client is never connected, so its queue stays full.
"""

import gc
import json
import random

from wattbid_device.mqtt.packets import Message
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings
from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Forecast

DAY_S = 86400
LOADED_S = 8 * 3600
READY_IN_S = 14 * 3600
MINUTES_W = [60] * 6 + [2050] * 20 + [180] * 60 + [3] * 15 + [160] * 30 + [480] * 19
SETTINGS = {
    "format": 1,
    "site": "s",
    "id": "washer",
    "kind": "plug",
    "rated_w": 3000,
    "broker": {"host": "127.0.0.1", "password": "unused"},
    "plug": {"ready_in_s": READY_IN_S},
}


class Week:
    def __init__(self) -> None:
        self.now_s = self.peak_bytes = self.holds = self.on_time = 0
        self.runtime = Runtime(Settings(SETTINGS, random.getrandbits), lambda: self.now_s)
        self._closed = True
        self._power_w = 0.0
        self._left_s = 0
        self._keep_forecast = self.runtime.device.on_forecast
        self.runtime.device.on_forecast = self._on_forecast

    def run_until(self, until_s: int) -> None:
        while self.now_s < until_s:
            closed = self.runtime.device.step(self.now_s, None, self._power_w)
            self.runtime.flush()
            self.holds += self._closed and not closed
            self._closed = closed
            if self.now_s % DAY_S == LOADED_S:
                self._left_s = 60 * len(MINUTES_W) - random.getrandbits(8)
            self._power_w = self._draw_w() if closed else 0.0
            self.now_s += 1

    def measure(self) -> None:
        gc.collect()
        self.peak_bytes = max(self.peak_bytes, gc.mem_alloc())

    def _draw_w(self) -> float:
        if not self._left_s:
            return 1.5
        self._left_s -= 1
        self.on_time += not self._left_s and self.now_s % DAY_S < LOADED_S + READY_IN_S
        return MINUTES_W[-1 - self._left_s // 60] * (0.9 + random.getrandbits(8) / 1280)

    def _on_forecast(self, forecast: Forecast) -> None:
        self.measure()  # the payload, the new forecast and the old one are all alive here
        self._keep_forecast(forecast)


def main(path: str) -> None:
    random.seed(1)
    week = Week()
    with open(path, "rb") as file:
        while head := file.readline():
            at_s, kind, size = head.decode().split()
            week.run_until(int(at_s))
            week.runtime.on_message(Message(topics.market("s", kind), file.read(int(size))))
            week.measure()
    device = week.runtime.device
    report = {
        "peak_bytes": week.peak_bytes,
        "holds": week.holds,
        "on_time": week.on_time,
        "learned": len(device.load.snapshot()["runs"]),
        "bad_messages": device.bad_messages,
    }
    print(json.dumps(report))
