"""Stand-ins for the market and the room. Like every file in this folder, it runs under MicroPython too."""

import gc

from wattbid_device.settings import Settings
from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MAX_TIE

BOOT = 1_800_000_000  # UTC at uptime 0; a multiple of 300
MEAN, SD = 200_000, 50_000


class Dice:
    """The same numbers on every interpreter."""

    def __init__(self, seed):
        self.state = seed * 7919 + 1

    def bits(self, count):
        self.state = (self.state * 6364136223846793005 + 1442695040888963407) % (1 << 64)
        return self.state >> (64 - count)

    def between(self, low, high):
        return low + self.bits(24) % (high - low + 1)


def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def collect_seldom():
    """Call after making a device. With no client the heap has room, and this is several times faster."""
    if hasattr(gc, "threshold"):
        gc.threshold(-1)


def settings_file(kind, **section):
    broker = {"host": "127.0.0.1", "password": "secret"}
    return {
        "format": 1,
        "site": "s",
        "id": "d",
        "kind": kind,
        "rated_w": 3000,
        "broker": broker,
        kind: section,
    }


def make_device(kind, seed=1, **section):
    return Settings(settings_file(kind, **section), Dice(seed).bits, 10).device


def call_at(now_s, outdoor_c=5.0):
    period = BOOT + (now_s // 300 + 1) * 300
    return Call(period, 300, BOOT + now_s, period - 10, MEAN, SD, outdoor_c, 0)


def flat_forecast(period, count=48):
    return Forecast(period, 300, [MEAN] * count, [SD] * count)


def sent(device, kind):
    payloads = [report.encode() for what, report in device.outbox if what == kind]
    device.outbox.clear()
    return payloads


def trade(device, now_s, price, outdoor_c=5.0, forecast=flat_forecast):
    """Play the aggregator for this second. Returns the bid and the result at the gate, else None."""
    if now_s % 300 == 260:
        call = call_at(now_s, outdoor_c)
        if device.load.uses_forecast:
            device.receive("forecast", forecast(call.period).encode(), False, now_s)
        device.receive("call", call.encode(), False, now_s)
    elif now_s % 300 == 290:
        bid = Bid.decode(sent(device, "bid")[0])
        if price is not None:
            result = Result(bid.period, price, price, MAX_TIE)
            device.receive("result", result.encode(), False, now_s)
            return bid, result
    return None


class House:
    """GridLAB-D's default house by Euler steps, which is not how the firmware models it."""

    def __init__(self, hvac_w, outdoor_c, start_c):
        self.hvac_w = hvac_w
        self.outdoor_c = outdoor_c
        self.air_c = self.mass_c = start_c

    def advance(self, on, seconds):
        to_mass_w = 4821 * (self.air_c - self.mass_c)
        air_w = 302 * (self.outdoor_c - self.air_c) + 400 - to_mass_w + (self.hvac_w if on else 0)
        self.air_c += air_w * seconds / 2.01e6
        self.mass_c += (to_mass_w + 400) * seconds / 8.15e6
