"""Runs a fleet against a real aggregator, every device on an MQTT connection of its own.

The clock is the fleet's. It moves on only once the messages of the moment have arrived, so a slow
machine gives the same day as a fast one.
"""

import asyncio
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from wattbid_aggregator.market.records import Cleared, Opened
from wattbid_aggregator.service import Service
from wattbid_device.mqtt.client import Client
from wattbid_device.mqtt.packets import Message
from wattbid_device.mqtt.transport import Transport
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings
from wattbid_protocol import topics

from .fleet import Fleet
from .street import FEEDER, PERIOD_S, SITE

_PATIENCE_S = 30  # real seconds, after which missing messages count as lost


@dataclass
class FastClock:
    now: int

    def __call__(self) -> int:
        return self.now


class Audience(Protocol):
    """Whatever a run needs besides, if people watch it."""

    clients: list[Client]

    async def attend(self) -> None:
        """After each step."""

    async def linger(self) -> None:
        """After the last."""


class _CountingRuntime(Runtime):
    def __init__(self, settings: Settings, run: "LiveRun") -> None:
        super().__init__(settings, run.fleet.uptime)
        self._run = run

    def on_message(self, message: Message) -> None:
        super().on_message(message)
        self._run.heard += message.topic.endswith(topics.RESULT)


class LiveRun:
    def __init__(self, fleet: Fleet, clock: FastClock, service: Service, feeder: Client) -> None:
        self.fleet = fleet
        self.runtimes = [_CountingRuntime(settings, self) for settings in fleet.settings]
        self.heard = 0  # results, over all devices
        self.cleared: list[Cleared] = []
        self._clock = clock
        self._service = service
        self._names = {FEEDER, *(settings.id for settings in fleet.settings)}
        self._feeder = feeder
        self._clients = [feeder, *(runtime.client for runtime in self.runtimes)]

    async def run(self, on_period: Callable[[], None], audience: Audience | None = None) -> None:
        """With an `audience`, stay connected at the end, until cancelled."""
        clients = [*self._clients, *(audience.clients if audience else ())]
        tasks = [asyncio.create_task(client.run()) for client in clients]
        try:
            await self._until(lambda: self._waiting(topics.STATUS) >= len(self._clients))
            street = self.fleet.street
            while self.fleet.now <= street.end + PERIOD_S // 5:
                await self._step()
                if audience:
                    await audience.attend()
                if self.fleet.now > street.start and (self.fleet.now - street.start) % PERIOD_S == 0:
                    on_period()
            if audience:
                await audience.linger()
        finally:
            for client in clients:
                client.stop()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _step(self) -> None:
        fleet, service = self.fleet, self._service
        self._clock.now = fleet.now
        relays = fleet.control()
        readings = 0
        for runtime in self.runtimes:
            if runtime.device.outbox:
                readings += len(runtime.device.outbox)
                runtime.flush()
        if reading := fleet.feeder_reading():
            self._feeder.publish(Message(_feeder_topic(topics.READING), reading.encode(), qos=1))
            readings += 1
        await self._until(lambda: self._waiting(topics.READING) >= readings)
        if fleet.now >= fleet.street.end - PERIOD_S:
            service.market.closed_until = fleet.street.end + PERIOD_S
        if fleet.now >= fleet.street.start - PERIOD_S:
            everyone, self.heard = len(self.runtimes), 0
            for event in service.tick():
                if isinstance(event, Opened):
                    await self._until(lambda: self._waiting(topics.BID) >= everyone)
                    service.tick()
                elif isinstance(event, Cleared):
                    self.cleared.append(event)
                    await self._until(lambda: self.heard >= everyone)
        fleet.advance(relays)

    def _waiting(self, kind: str) -> int:
        """How many messages of a kind the aggregator has received, and not yet taken."""
        return sum(d.kind == kind and d.device_id in self._names for d in self._service.link.inbox.copy())

    async def _until(self, arrived: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not arrived() and time.monotonic() < deadline:
            await asyncio.sleep(0.001)


def feeder_client(host: str, port: int, password: str) -> Client:
    birth = Message(_feeder_topic(topics.STATUS), topics.ONLINE)
    return Client(
        Transport(host, port), FEEDER, FEEDER, password, [], lambda _: None, random.getrandbits, birth=birth
    )


def _feeder_topic(kind: str) -> str:
    return topics.device(SITE, FEEDER, kind)
