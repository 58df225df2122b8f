"""A whole device in a flat: its runtime, home topics and state file, with a market and mains that can fail.

Only the socket and the pins are left out. It runs under MicroPython too.
"""

import json
import os
import random

from laundry import DEAR, WASH
from rig import BOOT, Dice, House, call_at, collect_seldom, flat_forecast, settings_file
from wattbid_device.home import Home
from wattbid_device.mqtt.packets import Message
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings
from wattbid_protocol.broadcasts import Result

HOUR = 3600
WASH_S = sum(seconds for seconds, _ in WASH)
SET, STATE = "wattbid/s/home/d/d/set", "wattbid/s/home/d/d/state"


class Outbox:
    """In the client's place. It keeps the last message on each topic."""

    max_queued = 24

    def __init__(self):
        self.connected, self.connections = True, 1
        self.last = {}
        self.streamed = []

    def publish(self, message):
        self.last[message.topic] = message

    def stream(self, topic, pieces, retain):
        self.streamed.append((topic, pieces, retain))


class Flat:
    """Use it in `with`. It is its own device's board."""

    def __init__(self, kind, step_s=10, seed=1, top=None, **section):
        self.values = settings_file(kind, **section)
        self.values.update(top or {})
        self.path = f"/tmp/wattbid-flat-{random.getrandbits(30)}"
        self.dice, self.step_s = Dice(seed), step_s
        self.house = House(9000, 0, 20.5)
        self.now_s = 0  # true time, as seconds since BOOT
        self.price = DEAR  # None is no market
        self.on = False
        self.amps = 0
        self.mode = None
        self.left_s = 0  # of the programme
        self.finished_s = None
        self.switched = []  # time and new state of the relay
        self.sensor = True
        self.boot()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for ending in ("", ".new", ".bad"):
            try:
                os.remove(self.path + ending)
            except OSError:
                pass

    def boot(self):
        self.booted_s = self.now_s
        self.runtime = self.home = None
        settings = Settings(self.values, self.dice.bits, self.step_s)
        collect_seldom()
        self.runtime = Runtime(settings, self.new_uptime(), self.path)
        self.client = self.runtime.client = Outbox()
        self.home = Home(self.runtime, "", "test")
        self.runtime.after_step.append(self.home.step)

    def power_cut(self, seconds=0):
        self.set_relay(False)
        self.house.advance(False, seconds)
        self.now_s += seconds
        self.boot()

    def new_uptime(self):
        return lambda: self.now_s - self.booted_s

    def temperature_c(self):
        return self.house.air_c if self.sensor else None

    def power_w(self):
        if self.runtime.settings.controls.role != "plug":
            return None
        done_s = WASH_S - self.left_s
        for seconds, watts in WASH:
            done_s -= seconds
            if done_s < 0 and self.on:
                return watts
        return 0

    def current_a(self):
        return self.amps if self.on else 0

    def set_mode(self, mode):
        assert mode == self.mode or not self.on, "the mode changed under a running compressor"
        self.mode = mode
        self.house.hvac_w = 9000 if mode == "heat" else -9000

    def set_relay(self, on):
        if on != self.on:
            self.switched.append((self.now_s, on))
        self.on = on

    def load(self):
        """Start the washer. Returns the time."""
        self.left_s, self.finished_s = WASH_S, None
        return self.now_s

    def wait(self, seconds):
        for _ in range(seconds // self.step_s):
            self.step()

    def step(self):
        self.runtime.step(self, self.runtime.uptime())
        if self.price is not None:
            self.trade()
        self.house.advance(self.on, self.step_s)
        self.now_s += self.step_s
        if self.on and self.left_s:
            self.left_s -= self.step_s
            if not self.left_s:
                self.finished_s = self.now_s

    def trade(self):
        call = call_at(self.now_s) if self.now_s % 300 in (260, 290) else None
        if call and self.now_s % 300 == 260:
            self.hear("wattbid/s/market/forecast", flat_forecast(call.period).encode())
            self.hear("wattbid/s/market/call", call.encode())
        elif call:
            self.hear("wattbid/s/market/result", Result(call.period, self.price, self.price, 0).encode())

    def hear(self, topic, payload, retain=False):
        self.runtime.on_message(Message(topic, payload, 0, retain))

    def wish(self, **wishes):
        """Returns the state that the device answers with."""
        self.hear(SET, json.dumps(dict(wishes, v=1)).encode())
        self.step()
        return self.state()

    def state(self):
        return json.loads(self.client.last[STATE].payload)

    def utc(self):
        return BOOT + self.now_s


def washer(**section):
    """A flat whose plug has seen its washer quiet, and knows how long a wash takes."""
    flat = Flat("plug", cycle_w=[600] * (WASH_S // 300), learn=False, **section)
    flat.wait(1800)
    return flat
