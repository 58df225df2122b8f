"""The MicroPython side of room_learning.py: a whole thermostat, less its socket, through a simulated week.

The client is never connected, so its queue stays full.
"""

import gc
import json
import math
import random
import time

from wattbid_device.mqtt.packets import Message
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings
from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Call, Result

_BOOT = 1_800_000_000
_WEEK_S = 7 * 86400
_MEAN, _SD = 200_000, 50_000
_SETTINGS = {
    "format": 1,
    "site": "bench",
    "id": "room",
    "kind": "thermostat",
    "rated_w": 3000,
    "broker": {"host": "127.0.0.1", "password": ""},
    "thermostat": {},
}


class Probe:
    """Wraps the learner's slices. Collecting first shows the live heap, and times a pause."""

    def __init__(self, work: object) -> None:
        self.work = work
        self.heap = 0

    def collect(self) -> int:
        start = time.ticks_us()
        gc.collect()
        pause_us = time.ticks_diff(time.ticks_us(), start)
        self.heap = max(self.heap, gc.mem_alloc())
        return pause_us

    def __call__(self) -> None:
        pause_us = self.collect()
        start = time.ticks_us()
        self.work()
        print(time.ticks_diff(time.ticks_us(), start), pause_us)


class Board:
    def __init__(self) -> None:
        self.air_c = 21.0
        self.on = False

    def temperature_c(self) -> float:
        return round(16 * self.air_c + random.uniform(-1.4, 1.4)) / 16

    def power_w(self) -> None:
        return None

    def set_relay(self, on: bool) -> None:
        self.on = on


def main(step_s: int, probed: bool, collecting: bool, state_path: str) -> None:
    """Prints each slice and pause in microseconds if `probed`, and then a summary as JSON."""
    random.seed(1)
    now_s, board = 0, Board()
    runtime = Runtime(Settings(_SETTINGS, random.getrandbits, step_s), lambda: now_s, state_path)
    thermostat = runtime.device.load
    learner = thermostat.room.learner
    probe = Probe(learner.work)
    if probed:
        learner.work = probe
    if not collecting:
        gc.threshold(-1)
    air_c = mass_c = low_c = high_c = 21.0
    outdoor_c, solar_w_m2, bids = 2.0, 0, 0
    for now_s in range(0, _WEEK_S, step_s):
        board.air_c = air_c
        runtime.step(board, now_s)
        if now_s % 300 in (260, 280):
            period = _BOOT + (now_s // 300 + 1) * 300
            if now_s % 300 == 260:
                angle = now_s % 86400 * math.pi / 43200
                outdoor_c, solar_w_m2 = 2 - 4 * math.cos(angle - 0.7), max(round(-400 * math.cos(angle)), 0)
                call = Call(period, 300, _BOOT + now_s, period - 10, _MEAN, _SD, outdoor_c, solar_w_m2)
                runtime.on_message(Message(topics.market("bench", topics.CALL), call.encode()))
                bids += thermostat.offer is not None
            else:
                price = _MEAN + random.randint(-2 * _SD, 2 * _SD)
                result = Result(period, price, price, 0)
                runtime.on_message(Message(topics.market("bench", topics.RESULT), result.encode()))
            if probed:
                probe.collect()
        to_mass_w, free_w = 4000 * (air_c - mass_c), 300 + 2.5 * solar_w_m2
        air_c += (250 * (outdoor_c - air_c) + free_w - to_mass_w + 10_000 * board.on) * (step_s / 1.7e6)
        mass_c += (to_mass_w + free_w) * (step_s / 7e6)
        low_c, high_c = min(low_c, air_c), max(high_c, air_c)
    summary = {"heap": probe.heap, "bids": bids, "faults": learner.faults, "models": thermostat.revision}
    print(json.dumps(dict(summary, low_c=low_c, high_c=high_c)))
