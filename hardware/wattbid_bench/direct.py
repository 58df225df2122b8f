"""Runs devices against the market in one process: the same firmware and market, with no broker between."""

from collections import defaultdict
from collections.abc import Callable

from wattbid_aggregator.kinds import METER, THERMOSTAT
from wattbid_aggregator.market.calls import make_call
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.records import Cleared, Opened
from wattbid_device.device import Device
from wattbid_protocol.reports import Bid, FinishedJob

from .fleet import Fleet
from .street import FEEDER, PERIOD_S

_WEATHER_EVERY_S = 1800


class Exchange:
    """Carries messages between a market and devices, at once and without loss."""

    def __init__(self, market: Market, devices: dict[str, tuple[Device, Participant]]) -> None:
        self.market = market
        self._devices = {name: device for name, (device, _) in devices.items()}
        market.participants = {name: member for name, (_, member) in devices.items()}
        market.participants[FEEDER] = Participant(METER, 1_000_000_000)

    def step(self, now: int, uptime_s: int) -> Cleared | None:
        """Call after the devices' control step. Returns the period that cleared, if one did."""
        cleared = None
        for event in self.market.advance(now):
            if isinstance(event, Opened):
                for device in self._devices.values():
                    device.on_forecast(event.forecast)
                    device.on_call(event.call, False, uptime_s)
                self.collect(now)
            elif isinstance(event, Cleared):
                cleared = event
                for device in self._devices.values():
                    device.on_result(event.result, uptime_s)
        return cleared

    def collect(self, now: int, trading: bool = True) -> None:
        """Hand the market what the devices have sent.

        Before trading it takes only what it would have as history: finished jobs and thermostats' readings.
        """
        market = self.market
        thermostat_kw: defaultdict[int, float] = defaultdict(float)
        for name, device in self._devices.items():
            for _, report in device.outbox:
                if isinstance(report, FinishedJob):
                    market.submit_job(name, report, now)
                elif isinstance(report, Bid):
                    if trading:
                        market.submit_bid(name, report, now)
                elif trading:
                    market.submit_reading(name, report, now)
                elif market.participants[name].kind == THERMOSTAT:
                    thermostat_kw[report.period] += report.mean_w / 1000
            device.outbox.clear()
        for period, kw in sorted(thermostat_kw.items()):
            market.thermostats.learn(period, kw, 0)

    def tell_the_weather(self, now: int, uptime_s: int) -> None:
        """A call that is never cleared, so that devices have the time and the weather before trading."""
        market = self.market
        period = now + market.rules.call_lead_s
        call = make_call(market.feeds, market.rules, period, now, 0, 0)
        for device in self._devices.values():
            device.on_call(call, False, uptime_s)
        self.collect(now, trading=False)


def run_direct(
    fleet: Fleet, market: Market, on_period: Callable[[], None], trading: bool = True
) -> list[Cleared]:
    """Returns the street's periods, without their bids. `on_period` is called in the lead-in too."""
    street, rules = fleet.street, market.rules
    exchange = Exchange(market, {s.id: (s.device, Participant(s.kind, s.rated_w)) for s in fleet.settings})
    periods = []
    while fleet.now < street.end:
        relays = fleet.control()
        now, uptime_s = fleet.now, fleet.uptime()
        if now < street.start - PERIOD_S or not trading:
            if (uptime_s - PERIOD_S + rules.call_lead_s) % _WEATHER_EVERY_S == 0:
                exchange.tell_the_weather(now, uptime_s)
        elif now < street.end - PERIOD_S:
            if reading := fleet.feeder_reading():
                market.submit_reading(FEEDER, reading, now)
            if now % PERIOD_S == 0:
                exchange.collect(now, trading=now > street.start)
            # The gate may close between two control steps.
            for later_s in range(0, street.step_s, rules.gate_lead_s):
                if cleared := exchange.step(now + later_s, uptime_s + later_s):
                    periods.append(cleared.summary())
        fleet.advance(relays)
        if fleet.now % PERIOD_S == 0:
            on_period()
    return periods
