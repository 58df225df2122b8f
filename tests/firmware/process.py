"""A whole device as a MicroPython process: the real runtime, on a board made of arithmetic."""

import asyncio
import json
import random

from wattbid_device.clock import Uptime
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings


class Board:
    """A room on the cool side of its set point, and an appliance that is switched on after three seconds."""

    def __init__(self, uptime):
        self.uptime = uptime
        self.on = None

    def temperature_c(self):
        return 20.9

    def power_w(self):
        return 1500 if self.on and self.uptime() >= 3 else 0

    def set_relay(self, on):
        if on != self.on:
            self.on = on
            print("closed" if on else "open")


def main(path):
    with open(path) as file:
        settings = Settings(json.load(file), random.getrandbits)
    uptime = Uptime()
    asyncio.run(Runtime(settings, uptime).run(Board(uptime)))
