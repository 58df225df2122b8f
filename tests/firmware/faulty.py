"""A flat whose sensor can stick, whose window can open, and whose calls carry its own weather."""

from flat import HOUR, STATE, Flat
from rig import MEAN, Dice, call_at
from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import Bid


class Faulty(Flat):
    """Checks at every switch that the compressor's times are kept."""

    def __init__(self, outdoor_c, hvac_w=9000, **section):
        self.stuck_c = None
        self.digit_c = 0.0625  # a stuck reading flickers by this, up and down
        self.flicker = Dice(7)
        self.window_w_k = 0
        self.lag_s = 10  # of the heat behind the relay
        self.heat = 0.0  # as a share of the full power
        self.weather = True
        self.hvac_w = hvac_w
        self.bid_w = {}  # what each period's bid won, by the period's start
        self.changed_s = 0
        self.least_s = 300 if section.get("compressor", True) else 60
        super().__init__("thermostat", **dict({"learn": False, "house": {"hvac_w": hvac_w}}, **section))
        self.house.outdoor_c, self.price = outdoor_c, MEAN

    def temperature_c(self):
        if self.stuck_c is not None:
            return self.stuck_c + self.digit_c * self.flicker.between(-1, 1)
        return round(self.house.air_c * 16) / 16 if self.sensor else None

    def set_relay(self, on):
        if on != self.on:
            self.short = self.short or self.now_s - self.changed_s < self.least_s
            self.changed_s = self.now_s
        self.on = on

    def boot(self):
        self.short = False
        super().boot()

    def step(self):
        house = self.house
        self.runtime.step(self, self.runtime.uptime())
        assert not self.short and not self.runtime.faults
        if self.price is not None:
            self.trade()
        self.heat += (self.on - self.heat) * self.step_s / self.lag_s
        heat_w = self.heat * (self.hvac_w if self.mode == "heat" else -self.hvac_w)
        house.hvac_w = heat_w + self.window_w_k * (house.outdoor_c - house.air_c)
        house.advance(True, self.step_s)
        self.now_s += self.step_s

    def trade(self):
        if self.now_s % 300 == 260:
            call = call_at(self.now_s, self.house.outdoor_c if self.weather else None)
            self.hear("wattbid/s/market/call", call.encode())
        elif self.now_s % 300 == 290 and (message := self.client.last.pop("wattbid/s/device/d/bid", None)):
            bid = Bid.decode(message.payload)
            result = Result(bid.period, self.price, self.price, 0)
            self.bid_w[self.now_s + 10] = bid.awarded_w(result)
            self.hear("wattbid/s/market/result", result.encode())

    def wait_for(self, condition):
        until_s = self.now_s + 2 * HOUR
        while not condition():
            assert self.now_s < until_s
            self.step()

    def watch(self, hours):
        """Run on, and return what was seen."""
        seen = Seen()
        for _ in range(round(hours * HOUR) // 300):
            won_w, on_s = self.bid_w.pop(self.now_s, None), 0
            for _ in range(300 // self.step_s):
                self.step()
                on_s += self.on * self.step_s
                seen.low_c, seen.high_c = (
                    min(seen.low_c, self.house.air_c),
                    max(seen.high_c, self.house.air_c),
                )
                seen.paused_s += self.step_s * (b'"window_open":true' in self.client.last[STATE].payload)
            seen.problems.add(self.state()["problem"])
            seen.duty += on_s / hours / HOUR
            if won_w is not None:
                seen.bids += 1
                seen.off_bid_w = max(seen.off_bid_w, abs(3000 * on_s / 300 - won_w))
        return seen


class Seen:
    def __init__(self):
        self.low_c, self.high_c = 99, -99
        self.problems = set()
        self.duty = self.paused_s = self.bids = 0
        self.off_bid_w = 0  # the most that a period's draw differed from what its bid won
