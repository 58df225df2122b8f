"""Runs a fleet against the market in one process: the same firmware and market, with no broker between."""

from collections.abc import Callable

from wattbid_aggregator.market.market import METER, Market, Participant
from wattbid_aggregator.market.records import Cleared, Opened
from wattbid_device.device import Device
from wattbid_protocol import topics

from .fleet import Fleet
from .street import FEEDER, PERIOD_S


class Exchange:
    """Carries messages between a market and devices, at once and without loss."""

    def __init__(self, market: Market, devices: dict[str, tuple[Device, Participant]]) -> None:
        self.market = market
        self._devices = {name: device for name, (device, _) in devices.items()}
        market.participants = {name: member for name, (_, member) in devices.items()}
        market.participants[FEEDER] = Participant(METER, 1_000_000_000)

    def step(self, now: int, uptime_s: int) -> Cleared | None:
        """Call after the devices' control step. Returns the period that cleared, if one did."""
        self._collect(now)
        cleared = None
        for event in self.market.advance(now):
            if isinstance(event, Opened):
                for device in self._devices.values():
                    device.on_forecast(event.forecast)
                    device.on_call(event.call, False, uptime_s)
                self._collect(now)
            elif isinstance(event, Cleared):
                cleared = event
                for device in self._devices.values():
                    device.on_result(event.result, uptime_s)
        return cleared

    def _collect(self, now: int) -> None:
        for name, device in self._devices.items():
            while device.outbox:
                kind, payload = device.outbox.pop(0)
                (self.market.submit_bid if kind == topics.BID else self.market.submit_reading)(
                    name, payload, now
                )


def run_direct(fleet: Fleet, market: Market, on_period: Callable[[Cleared], None]) -> None:
    street = fleet.street
    members = {s.id: (s.device, Participant(s.kind, s.rated_w)) for s in fleet.settings}
    exchange = Exchange(market, members)
    while fleet.now < street.end:
        relays = fleet.control()
        if reading := fleet.feeder_reading():
            market.submit_reading(FEEDER, reading.encode(), fleet.now)
        cleared = exchange.step(fleet.now, fleet.uptime()) if fleet.now >= street.start - PERIOD_S else None
        if cleared and cleared.result.period < street.end:
            on_period(cleared)
        fleet.advance(relays)
