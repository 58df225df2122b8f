"""The shell around a Device: its control loop on one task, its broker connection on another."""

import asyncio

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import MAX_BROADCAST_BYTES, MAX_FORECAST_BYTES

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


_HEADER_BYTES = 80  # the longest topic, and its framing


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
        subscriptions = [topics.market(settings.site, kind) for kind in kinds]
        if settings.member:
            subscriptions.append(topics.home(settings.site, settings.member, settings.id, topics.ORDER))
            self._kinds[subscriptions[-1]] = topics.ORDER
        self._topics = {kind: topics.device(settings.site, settings.id, kind) for kind in topics.FROM_DEVICE}
        status = self._topics[topics.STATUS]
        self.client = Client(
            Transport(settings.host, settings.port),
            settings.client_id,
            settings.id,
            settings.password,
            subscriptions,
            self.on_message,
            settings.random_bits,
            will=Message(status, topics.OFFLINE, retain=True),
            birth=Message(status, topics.ONLINE, retain=True),
            max_packet_bytes=_HEADER_BYTES
            + (MAX_FORECAST_BYTES if topics.FORECAST in kinds else MAX_BROADCAST_BYTES),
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
            board.set_relay(self.settings.load.fail_safe(self._uptime()))
            self.client.stop()

    def step(self, board: "Board", now_s: int) -> None:
        """One control step. After any fault the relay is in its safe state, and the next step goes on."""
        try:
            board.set_relay(self.device.step(now_s, _read(board.temperature_c), _read(board.power_w)))
            self.flush()
            if self._state:
                self._state.save_if_due(now_s)
        except Exception as error:
            board.set_relay(self.settings.load.fail_safe(now_s))
            print("control fault:", repr(error))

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
            self.client.publish(Message(self._topics[kind], report.encode(), 0 if kind == topics.BID else 1))


def _read(sensor: "Callable[[], float | None]") -> float | None:
    """A driver's error is no reading. MicroPython's 1-Wire driver raises a plain Exception."""
    try:
        return sensor()
    except Exception:
        return None
