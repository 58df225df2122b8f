"""One seeded day of misfortune for one device. The flat judges by what it sees at the relay alone.

`run(seed)` raises AssertionError at the first breach, and returns how often each thing happened.
"""

import json

from flat import HOUR, SET, WASH_S, Flat
from rig import BOOT, MEAN, SD, Dice, flat_forecast
from wattbid_device import clock
from wattbid_protocol.broadcasts import Call, Result
from wattbid_protocol.orders import Order

_TICKS = 1 << 30
_MARKET = "wattbid/s/market/"
_LOCK_S = 300  # a compressor's least time on, and off
_STALE_S = 60
_MOST_STUCK_S = 4 * HOUR  # of running, in six hours of one stuck reading
_DETECT_S = 60  # in which a plug may still hold a programme


class Ticks:
    """The `time` of an ESP32, whose ticks wrap, and start again at every boot."""

    def __init__(self, flat):
        self.flat = flat
        self.first_ms = _TICKS - flat.luck.between(1, 2 * HOUR) * 1000 - flat.luck.between(0, 999)

    def ticks_ms(self):
        return (self.first_ms + (self.flat.now_s - self.flat.booted_s) * 1000) % _TICKS

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % _TICKS

    def ticks_diff(self, later, earlier):
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


class Unlucky(Flat):
    """Power cuts, reboots, a broker that goes, and a market whose clock jumps and whose messages rot."""

    def __init__(self, seed, kind, **section):
        self.luck = Dice(seed + 10_000)
        self.seen = {}
        self.unpowered_s = self.skew_s = self.silent_until_s = 0
        self.old = []  # messages to repeat
        self.cutting = False
        step_s = 2 if seed % 20 < 4 else 10
        super().__init__(kind, step_s, seed, {"member": "d"}, **section)

    def count(self, what):
        self.seen[what] = self.seen.get(what, 0) + 1

    def about_every(self, seconds):
        return self.luck.between(1, seconds // self.step_s) == 1

    def pick(self, *choices):
        return choices[self.luck.between(0, len(choices) - 1)]

    def new_uptime(self):
        clock.time = Ticks(self)
        return clock.Uptime()

    def step(self):
        if self.about_every(2 * HOUR):
            seconds = self.pick(0, 0, 10, 60, 200, 1000, 3000)
            self.count("power cuts" if seconds else "reboots")
            self.cutting = True
            self.power_cut(seconds)
            self.cutting = False
            self.unpowered_s += seconds
        if self.about_every(2 * HOUR):
            self.count("broker outages")
            self.silent_until_s = self.now_s + self.pick(30, 400, 2000, 20_000)
        if self.about_every(2 * HOUR):
            self.count("clock jumps")
            self.skew_s = self.pick(0, 0, 30, -30, HOUR, -HOUR, 86400, -86400, 400_000_000, -800_000_000)
        ticks_ms = clock.time.ticks_ms()
        self.client.connected = self.now_s >= self.silent_until_s
        super().step()
        if clock.time.ticks_ms() < ticks_ms:
            self.count("tick wraps")

    def trade(self):
        now = BOOT + self.now_s + self.skew_s
        period = (now // 300 + 1) * 300
        if now % 300 == 260:
            if self.runtime.device.load.uses_forecast:
                self.send(_MARKET + "forecast", flat_forecast(period).encode())
            self.send(_MARKET + "call", Call(period, 300, now, period - 10, MEAN, SD, 0.0, 0).encode())
        elif now % 300 == 290:
            price = self.prices()
            self.send(_MARKET + "result", Result(period, price, price, 0).encode())
        if self.about_every(HOUR):
            start = period + self.luck.between(-HOUR, 9 * HOUR)
            order = Order(start, start + HOUR, None, self.pick(None, -90, 70))
            self.send("wattbid/s/home/d/d/order", order.encode())
        if self.old and self.client.connected and self.about_every(600):
            self.count("stale messages")
            topic, payload = self.pick(*self.old)
            self.hear(topic, payload, self.pick(False, True))

    def send(self, topic, payload):
        self.old = self.old[-11:] + [(topic, payload)] if self.pick(0, 0, 1) else self.old
        if self.client.connected and self.luck.between(1, 8) == 1:
            self.count("garbled messages")
            at = self.luck.between(0, len(payload) - 1)
            noise = self.pick(b"", b"9", b"0", b"-", b"e9", b'"', b"[", b"\xff", b"NaN")
            payload = payload[:at] + noise + self.pick(payload[at + 1 :], payload[at:], b"")
        if self.client.connected:
            self.hear(topic, payload)


class HeatPump(Unlucky):
    """In one of three the sensor sticks, early and for good. One in five may run without a sensor."""

    def __init__(self, seed):
        self.stuck_c = None
        self.sticks_s = 600 + seed * 37 % 1800 if seed % 3 == 0 else None
        self.stuck_on_s = self.blind_on_s = self.blind_s = 0
        self.frost = seed % 5 == 1
        self.read_s = -HOUR
        self.blind_until_s = self.changed_s = 0
        section = {"modes": ["heat", "cool"], "learn": seed % 8 == 0, "frost_without_sensor": self.frost}
        super().__init__(seed, "thermostat", **section)

    def prices(self):
        return self.pick(-(10**9), 0, MEAN, MEAN, 2 * MEAN, 10**9)

    def temperature_c(self):
        if self.now_s >= self.blind_until_s:
            self.read_s = self.now_s
            return self.house.air_c if self.stuck_c is None else self.stuck_c + self.pick(-0.1, 0, 0.1)
        reading = self.pick(None, float("nan"), 85.0, -127.0, OSError)
        if reading is OSError:
            raise OSError(19)
        return reading

    def set_mode(self, mode):
        if mode != self.mode and self.on:
            self.breach = "the mode changed under a running compressor"
        super().set_mode(mode)

    def set_relay(self, on):
        lasted_s = self.now_s - max(self.changed_s, self.booted_s)
        if on and not self.on:
            self.count("compressor starts")
            if lasted_s < _LOCK_S:
                self.breach = "short off time"
        elif self.on and not on and not self.cutting and lasted_s < _LOCK_S:
            self.count("stops for the sensor")
            if self.frost or self.now_s - self.read_s <= _STALE_S:
                self.breach = "short run"
        if on != self.on:
            self.changed_s = self.now_s
        self.on = on

    def step(self):
        if self.stuck_c is None and self.sticks_s and self.now_s >= self.sticks_s:
            self.count("stuck sensors")
            self.stuck_c = self.pick(0, 0, 16, 19, 40)
        if self.about_every(HOUR):
            self.count("sensor losses")
            self.blind_until_s = self.now_s + self.pick(20, 70, 200, 2000)
        if self.about_every(HOUR // 2):
            wish = self.pick(
                {"mode": self.pick("off", "heat", "heat", "cool")},
                {"set_c": self.pick(5, 18, 22, 35)},
                {"run_now": self.pick(False, True)},
                {"comfort": self.pick(0, 100)},
                {"schedule": "Mo-Su 09:00 30; Mo-Su 09:01 5; Mo-Su 09:02 30; Mo-Su 11:00 20"},
            )
            self.send(SET, json.dumps(dict(wish, v=1)).encode())
        if self.about_every(2 * HOUR):
            self.runtime.press()
        super().step()
        self.judge()

    def judge(self):
        """Without a sensor, only frost protection may run: one run, and then two fifths of the time."""
        if self.now_s - self.step_s - self.read_s <= _STALE_S:
            self.blind_s = self.blind_on_s = 0
        self.blind_s += self.step_s
        self.blind_on_s += self.step_s * self.on
        allowed = self.frost and self.blind_on_s <= 600 + 0.4 * self.blind_s
        if self.on and self.blind_s > self.step_s and not allowed:
            self.breach = "running without a sensor"
        if self.on and self.stuck_c is not None:
            self.stuck_on_s += self.step_s
            if self.stuck_on_s > _MOST_STUCK_S:
                self.breach = "running on a stuck sensor"


class Washer(Unlucky):
    """One in four has no meter: the plug is then the appliance's only switch."""

    def __init__(self, seed):
        self.timed = seed % 8 == 7
        self.ready_in_s = 5000 + seed * 37 % 9000 // 10 * 10
        self.load_at_s, self.loaded_s = 1800, None
        self.resumed = False
        cycle_w = [600] * (WASH_S // 300)
        super().__init__(seed, "plug", cycle_w=cycle_w, ready_in_s=self.ready_in_s, metered=not self.timed)

    def prices(self):
        return self.pick(*[10**9] * 12 + [2 * MEAN] * 6 + [-(10**9)])

    def set_relay(self, on):
        if self.on and not on and not self.cutting and self.left_s:
            self.count("holds")
        self.resumed = self.resumed or (on and not self.on and (self.timed or self.left_s < WASH_S))
        self.on = on

    def step(self):
        if self.loaded_s is None and self.now_s >= self.load_at_s and self.runtime.idle():
            self.loaded_s, self.unpowered_s, self.resumed = self.load(), 0, False
            if self.timed:
                self.runtime.switch()
                self.runtime.step(self, self.runtime.uptime())
        super().step()
        if self.loaded_s is None:
            return
        if self.left_s and not self.on and (self.resumed or WASH_S - self.left_s > _DETECT_S):
            self.breach = "a running cycle was cut"
        if self.now_s - self.loaded_s - self.unpowered_s > self.ready_in_s:
            self.breach = "a deadline was missed"
        if self.finished_s:
            self.count("cycles")
            self.loaded_s, self.load_at_s = None, self.now_s + self.pick(1600, 2400)


def run(seed, hours=6):
    real_time = clock.time
    try:
        with (Washer if seed % 2 else HeatPump)(seed) as flat:
            flat.breach = None
            while flat.now_s < hours * HOUR:
                flat.step()
                assert not flat.breach, f"seed {seed}, second {flat.now_s}: {flat.breach}"
            return flat.seen
    finally:
        clock.time = real_time
