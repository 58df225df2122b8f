"""The shell around a Device: its control loop on one task, its broker connection on another."""

import asyncio
import math

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import MAX_BROADCAST_BYTES, MAX_FORECAST_BYTES
from wattbid_protocol.reports import Reading

from .mqtt.client import Client
from .mqtt.packets import Message
from .mqtt.transport import Transport
from .settings import Settings
from .shortage import NO_MEMORY, Shortage
from .state import StateFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .interfaces import Hardware

OVER_CURRENT = "over_current"
NO_STORAGE = "no_storage"
NO_CONTROL = "no_control"

_HEADER_BYTES = 80  # the longest topic, and its framing
_ALWAYS_KEPT = 2  # readings: the aggregator may announce a result while it is behind with those


class Runtime:
    def __init__(
        self, settings: Settings, uptime: "Callable[[], int]", state_path: str | None = None
    ) -> None:
        """What must survive a power cut is kept in the file `state_path`."""
        self.device = settings.device
        self.settings = settings
        self.uptime = uptime
        self.on = False
        self.faults = 0  # control steps in a row that have failed
        self.shortage = Shortage()
        self.temperature_c: float | None = None
        self.power_w: float | None = None
        self.after_step: list[Callable[[int], None]] = [self._report]  # a fault in these touches no relay
        self._state = StateFile(state_path, settings, uptime(), self.shortage) if state_path else None
        self._subscriptions: list[str] = []
        self._handlers: list[Callable[[Message], None]] = []
        forecast = self.device.load.uses_forecast
        for kind in (topics.FORECAST, topics.CALL)[not forecast :]:
            self.listen(topics.market(settings.site, kind), self._on_market)
        if settings.feeder:
            self.listen(topics.feeder_result(settings.site, settings.feeder), self._on_market)
        else:
            self.listen(topics.market(settings.site, topics.RESULT), self._on_market)
        if settings.member:
            self.listen(
                topics.home(settings.site, settings.member, settings.id, topics.ORDER), self._on_market
            )
        status = topics.device(settings.site, settings.id, topics.STATUS)
        self._reading_topic = topics.device(settings.site, settings.id, topics.READING)  # one for all
        # A broker acknowledges a reading that it holds only in memory, or has nobody to give to.
        self._kept: list[bytes] = []
        self._called_on = 0  # the last connection on which a call was fresh
        self._result = b""  # the last, which an aggregator repeats without storing anything
        self.transport = Transport(settings.host, settings.port, settings.authority, settings.server_name)
        self.client = Client(
            self.transport,
            settings.client_id,
            settings.id,
            settings.password,
            self._subscriptions,
            self.on_message,
            settings.random_bits,
            Message(status, topics.OFFLINE, 0, True),
            Message(status, topics.ONLINE, 0, True),
            _HEADER_BYTES + (MAX_FORECAST_BYTES if forecast else MAX_BROADCAST_BYTES),
        )

    @property
    def problem(self) -> str | None:
        """What the member should be told."""
        if self.settings.breaker.tripped:
            return OVER_CURRENT
        memory = NO_MEMORY if self.shortage.active(self.uptime()) else None
        if self.faults > 1:
            return memory or NO_CONTROL
        storage = NO_STORAGE if self._state and self._state.failing else None
        return self.settings.load.problem or memory or storage

    def listen(self, topic: str, handler: "Callable[[Message], None]") -> None:
        """Subscribe, from the next connection on."""
        self._subscriptions.append(topic)
        self._handlers.append(handler)

    async def run(self, board: "Hardware") -> None:
        """Control for ever. Nothing here waits on the network."""
        network = asyncio.create_task(self.client.run())
        stepped_s, pause_s = None, self.settings.step_s / 5
        try:
            while True:
                if (now_s := self.uptime()) != stepped_s:
                    stepped_s = now_s
                    self.step(board, now_s)
                try:
                    if network.done():  # not a network fault, which the client handles, but a bug
                        network = asyncio.create_task(self.client.run())
                except MemoryError:
                    self.shortage.note(now_s)
                await asyncio.sleep(pause_s)
        finally:
            self._fail_safe(board, self.uptime())
            self.client.stop()

    def step(self, board: "Hardware", now_s: int) -> None:
        """One control step. After any fault the relay is in its safe state, and the next step goes on."""
        try:
            on = self._decide(board, now_s)
            self._store_start(on, now_s)
            board.set_relay(on)
            self.on, self.faults = on, 0
        except Exception as error:
            self.faults += 1
            self._fail_safe(board, now_s)
            self.note_fault("control fault:", error)
        for part in self.after_step:
            try:
                part(now_s)
            except Exception as error:
                self.note_fault("fault:", error)

    def note_fault(self, where: str, error: Exception) -> None:
        """Print an error that has been survived, and count it if it is a lack of memory."""
        try:
            if isinstance(error, MemoryError):
                self.shortage.note(self.uptime())
                print(where, "out of memory")
            else:
                print(where, repr(error))
        except MemoryError:
            pass

    def press(self) -> None:
        """The button: it resets a trip, and otherwise overrides the market."""
        if self.settings.breaker.tripped:
            self.settings.breaker.tripped = False
        else:
            self.settings.controls.press(self.uptime())

    def switch(self) -> None:
        self.settings.controls.switch(self.uptime())

    def idle(self) -> bool:
        """Whether a restart now would cut no cycle and no minimum on time."""
        return not self.settings.controls.busy(self.uptime())

    def save(self) -> None:
        if self._state:
            self._state.save(self.uptime())

    def lasting_wh(self) -> int:
        """The energy total that no power cut can take back."""
        return (self._state or self.device.meter).total_wh

    def on_message(self, message: Message) -> None:
        """A fault here must not end the connection: a retained message would end the next one too."""
        try:
            if message.topic in self._subscriptions:
                self._handlers[self._subscriptions.index(message.topic)](message)
        except Exception as error:
            self.note_fault("message fault:", error)

    def flush(self) -> None:
        """Hand the device's reports to the client. A bid is worthless after the gate, so it goes at QoS 0."""
        outbox, settings = self.device.outbox, self.settings
        while outbox:
            kind, report = outbox.pop(0)
            topic = self._reading_topic
            if not isinstance(report, Reading):
                topic = topics.device(settings.site, settings.id, kind)
            elif (report.total_wh or 0) > self.lasting_wh():
                report.total_wh = None  # the bills would take a total that fell for one that began again at 0
            payload = report.encode()
            if kind == topics.READING:
                self._kept.append(payload)
                del self._kept[: -self.client.max_queued]
            self.client.publish(Message(topic, payload, 0 if kind == topics.BID else 1))

    def _report(self, now_s: int) -> None:
        if self.settings.load.problem == NO_MEMORY:
            self.shortage.note(now_s)
        if self._state:
            self._state.save_if_due(now_s)
        self.flush()

    def _on_market(self, message: Message) -> None:
        """A fresh call shows that the aggregator listens on this broker, and a new result that it stores."""
        kind, client = message.topic.split("/")[-1], self.client
        self.device.receive(kind, message.payload, message.retain, self.uptime())
        self.flush()
        repeated = message.payload == self._result
        if kind == topics.RESULT:
            self._result = message.payload
        if repeated or message.retain or not client.connected:
            return
        if kind == topics.CALL and self._called_on != client.connections:
            for payload in self._kept:
                client.publish(Message(self._reading_topic, payload, 1))
            self._called_on = client.connections
        elif kind == topics.RESULT and self._called_on == client.connections:
            del self._kept[:-_ALWAYS_KEPT]

    def _decide(self, board: "Hardware", now_s: int) -> bool:
        settings = self.settings
        self.temperature_c, self.power_w = _read(board.temperature_c), _read(board.power_w)
        tripped = settings.breaker.step(_read(getattr(board, "current_a", None)))
        if tripped:
            settings.load.fail_safe(now_s)
        settings.controls.step(now_s)
        if settings.controls.mode and (set_mode := getattr(board, "set_mode", None)):
            set_mode(settings.controls.mode)
        return self.device.step(now_s, self.temperature_c, None if tripped else self.power_w) and not tripped

    def _store_start(self, on: bool, now_s: int) -> None:
        """A job's start is stored before the relay closes, so that no reboot can hold it a second time."""
        if on and not self.on and self._state:
            self._state.save_if_due(now_s)

    def _fail_safe(self, board: "Hardware", now_s: int) -> None:
        """Never raises: whatever failed may fail again, and the next step must still come."""
        settings = self.settings
        on = settings.controls.role == "plug" and not settings.breaker.tripped  # if the load cannot say
        try:
            on = settings.load.fail_safe(now_s) and not settings.breaker.tripped
            self._store_start(on, now_s)
        except Exception as error:
            self.note_fault("fail-safe fault:", error)
        try:
            board.set_relay(on)
            self.on = on
        except Exception as error:
            self.note_fault("relay fault:", error)


def _read(sensor: "Callable[[], float | None] | None") -> float | None:
    """A driver's error is no reading. MicroPython's 1-Wire driver raises a plain Exception."""
    try:
        value = sensor() if sensor else None
        return value if value is not None and math.isfinite(value) else None
    except Exception:
        return None
