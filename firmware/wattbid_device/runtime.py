"""The shell around a Device: its control loop on one task, its broker connection on another."""

import asyncio

from wattbid_protocol import topics

from .mqtt.client import Client
from .mqtt.packets import Message
from .mqtt.transport import Transport
from .settings import Settings
from .state import StateFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Board(Protocol):
        """The hardware. A sensor that is absent or has no fresh reading gives None."""

        def temperature_c(self) -> float | None: ...

        def power_w(self) -> float | None: ...

        def set_relay(self, on: bool) -> None: ...


class Runtime:
    def __init__(
        self, settings: Settings, uptime: "Callable[[], int]", state_path: str | None = None
    ) -> None:
        """What the device learns is kept in the file `state_path`."""
        self.device = settings.device
        self.settings = settings
        self._uptime = uptime
        self._state = StateFile(state_path, settings.kind, settings.load) if state_path else None
        kinds = ([topics.FORECAST] if self.device.load.uses_forecast else []) + [topics.CALL, topics.RESULT]
        self._kinds = {topics.market(settings.site, kind): kind for kind in kinds}
        status = self._topic(topics.STATUS)
        self.client = Client(
            Transport(settings.host, settings.port),
            settings.client_id,
            settings.id,
            settings.password,
            [topics.market(settings.site, kind) for kind in kinds],
            self.on_message,
            settings.random_bits,
            will=Message(status, topics.OFFLINE, retain=True),
            birth=Message(status, topics.ONLINE, retain=True),
        )

    async def run(self, board: "Board") -> None:
        """Control for ever. Nothing here waits on the network."""
        network = asyncio.create_task(self.client.run())
        stepped_s = None
        try:
            while True:
                if (now_s := self._uptime()) != stepped_s:
                    stepped_s = now_s
                    self.step(board, now_s)
                if network.done():  # not a network fault, which the client handles, but a bug
                    network = asyncio.create_task(self.client.run())
                await asyncio.sleep(self.settings.step_s / 5)
        finally:
            self.client.stop()

    def step(self, board: "Board", now_s: int) -> None:
        board.set_relay(self.device.step(now_s, board.temperature_c(), board.power_w()))
        self.flush()
        if self._state:
            self._state.save_if_due(now_s)

    def on_message(self, message: Message) -> None:
        self.device.receive(
            self._kinds.get(message.topic, ""), message.payload, message.retain, self._uptime()
        )
        self.flush()

    def flush(self) -> None:
        """Hand the device's reports to the client. A bid is worthless after the gate, so it goes at QoS 0."""
        outbox = self.device.outbox
        while outbox:
            kind, report = outbox.pop(0)
            self.client.publish(Message(self._topic(kind), report.encode(), 0 if kind == topics.BID else 1))

    def _topic(self, kind: str) -> str:
        return topics.device(self.settings.site, self.settings.id, kind)
