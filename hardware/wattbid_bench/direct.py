"""Runs devices against the market in one process: the same firmware and market, with no broker between."""

from collections import defaultdict
from collections.abc import Callable

from wattbid_aggregator.kinds import METER, THERMOSTAT
from wattbid_aggregator.market.book import LATE
from wattbid_aggregator.market.calls import make_call
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.records import Cleared, Opened
from wattbid_device.device import Device
from wattbid_protocol.broadcasts import Call, Forecast
from wattbid_protocol.reports import FinishedJob, Reading
from wattbid_protocol.wire import MessageError

from .fleet import Fleet
from .network import Broadcast, LossyNetwork, Message, Report
from .street import FEEDER, PERIOD_S

_WEATHER_EVERY_S = 1800


class Exchange:
    """Carries messages between a market and devices: at once and without loss, unless over a `network`."""

    def __init__(
        self,
        market: Market,
        devices: dict[str, tuple[Device, Participant]],
        network: LossyNetwork | None = None,
    ) -> None:
        self.market = market
        self._network = network
        self._devices = {name: device for name, (device, _) in devices.items()}
        market.participants = {name: member for name, (_, member) in devices.items()}
        market.participants[FEEDER] = Participant(METER, 1_000_000_000)

    def step(self, now: int, uptime_s: int) -> Cleared | None:
        """Call after the devices' control step. Returns the period that cleared, if one did."""
        cleared = None
        if self._network:
            self._deliver_late(self._network.due(now), now, uptime_s)
        for event in self.market.advance(now):
            if isinstance(event, Opened):
                self._broadcast(event.forecast, now, uptime_s)
                self._broadcast(event.call, now, uptime_s)
                self.collect(now)
            elif isinstance(event, Cleared):
                cleared = event
                self._broadcast(event.result, now, uptime_s)
        return cleared

    def send(self, name: str, report: Report, now: int) -> None:
        """From a device or a meter to the market."""
        if self._in_time(name, report, now):
            self._submit(name, report, now)

    def collect(self, now: int, trading: bool = True) -> None:
        """Hand the market what the devices have sent.

        Before trading it takes only what it would have as history: finished jobs and thermostats' readings.
        """
        market = self.market
        thermostat_kw: defaultdict[int, float] = defaultdict(float)
        for name, device in self._devices.items():
            for _, report in device.outbox:
                if trading or isinstance(report, FinishedJob):
                    self.send(name, report, now)
                elif isinstance(report, Reading) and market.participants[name].kind == THERMOSTAT:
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

    def _in_time(self, name: str, message: Message, now: int) -> bool:
        return not self._network or self._network.passes(name, message, now)

    def _broadcast(self, message: Broadcast, now: int, uptime_s: int) -> None:
        for name, device in self._devices.items():
            if self._in_time(name, message, now):
                _tell(device, message, uptime_s)

    def _submit(self, name: str, report: Report, now: int) -> None:
        if isinstance(report, FinishedJob):
            self.market.submit_job(name, report, now)
        elif isinstance(report, Reading):
            self.market.submit_reading(name, report, now)
        else:
            try:
                self.market.submit_bid(name, report, now)
            except MessageError as error:
                if not (self._network and error.reason == LATE):
                    raise

    def _deliver_late(self, messages: list[tuple[str, Message]], now: int, uptime_s: int) -> None:
        for name, message in messages:
            if isinstance(message, Report):
                self._submit(name, message, now)
            else:
                _tell(self._devices[name], message, uptime_s)
        if any(isinstance(message, Call) for _, message in messages):
            self.collect(now)


def _tell(device: Device, message: Broadcast, uptime_s: int) -> None:
    if isinstance(message, Forecast):
        device.on_forecast(message)
    elif isinstance(message, Call):
        device.on_call(message, False, uptime_s)
    else:
        device.on_result(message, uptime_s)


def run_direct(
    fleet: Fleet,
    market: Market,
    on_period: Callable[[], None],
    trading: bool = True,
    network: LossyNetwork | None = None,
) -> list[Cleared]:
    """Returns the street's periods, without their bids. `on_period` is called in the lead-in too."""
    street, rules = fleet.street, market.rules
    devices = {s.id: (s.device, Participant(s.kind, s.rated_w)) for s in fleet.settings}
    exchange = Exchange(market, devices, network)
    periods = []
    while fleet.now < street.end:
        relays = fleet.control()
        now, uptime_s = fleet.now, fleet.uptime()
        if now < street.start - PERIOD_S or not trading:
            if (uptime_s - PERIOD_S + rules.call_lead_s) % _WEATHER_EVERY_S == 0:
                exchange.tell_the_weather(now, uptime_s)
        elif now < street.end - PERIOD_S:
            if reading := fleet.feeder_reading():
                exchange.send(FEEDER, reading, now)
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
