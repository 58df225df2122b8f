"""The shell around a Hub: its broker connection, its clock and its state file."""

import hashlib
import logging
import ssl
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import BaseModel, Field, field_validator

from wattbid_device.mqtt.desktop import verifying_context
from wattbid_protocol import topics, wire
from wattbid_protocol.rounds import MAX_ROUND_BYTES, Allocation, Round

from .home import Id
from .hub import Hub
from .state import save_programmes

log = logging.getLogger(__name__)

_TICK_S = 0.25


class Broker(BaseModel):
    host: str = Field(min_length=1)
    port: Annotated[int, Field(ge=1, le=65535)] = 1883
    password: str
    ca: str | None = None  # base64 of a DER certificate; with it, TLS is required
    server_name: str | None = Field(default=None, min_length=1)
    tls: bool = False  # without `ca`: by the system's authorities

    @field_validator("ca")
    @classmethod
    def _is_a_certificate(cls, text: str | None) -> str | None:
        try:
            verifying_context(text, "")
        except (ValueError, ssl.SSLError):
            raise ValueError("must be a certificate, as wattbid device add prints it") from None
        return text


class Login(BaseModel):
    """What `wattbid device add --kind hub` prints."""

    format: Literal[1]
    kind: Literal["hub"]
    site: Id
    id: Id
    member: Id
    rated_w: int
    broker: Broker


class Runtime:
    def __init__(
        self,
        hub: Hub,
        login: Login,
        state_path: Path,
        tell: Callable[[str], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        """`tell` is given each line that the member should read."""
        self.hub = hub
        self._login = login
        self._state_path = state_path
        self._tell = tell
        self._clock = clock
        self._rounds: deque[bytes] = deque(maxlen=1)  # an older round is no longer worth answering
        self._allocations: deque[bytes] = deque(maxlen=8)
        self._wake = threading.Event()
        self._published: dict[str, bytes] = {}  # on this connection
        self._told: list[str] = []
        self._status = ""
        # Whoever knows a client id can end its connection, so it is as secret as the password.
        client_id = "wb" + hashlib.sha256(login.broker.password.encode()).hexdigest()[:20]
        client = self._client = Client(CallbackAPIVersion.VERSION2, client_id)
        client.username_pw_set(login.id, login.broker.password)
        if (broker := login.broker).ca or broker.tls:
            client.tls_set_context(verifying_context(broker.ca, broker.server_name or broker.host))
        client.will_set(self._topic(topics.STATUS), topics.OFFLINE, retain=True)
        client.reconnect_delay_set(1, 5)
        client.on_connect = self._on_connect
        client.on_connect_fail = self._on_connect_fail
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message

    def run(self, stop: threading.Event) -> None:
        self._client.connect_async(self._login.broker.host, self._login.broker.port, keepalive=30)
        self._client.loop_start()
        try:
            while not stop.is_set():
                self._wake.wait(_TICK_S)
                self._wake.clear()
                for step in (self._answer, self._adopt, self._give_orders):
                    try:
                        step()
                    except wire.MessageError as error:
                        log.warning("a message was dropped: %s", error.args[1])
                    except Exception:
                        log.exception("unexpected error; the hub goes on")
        finally:
            self._client.publish(self._topic(topics.STATUS), topics.OFFLINE, retain=True)
            self._client.disconnect()
            self._client.loop_stop()

    def _answer(self) -> None:
        if self._rounds and (answer := self.hub.answer(Round.decode(self._rounds.popleft()))):
            self._client.publish(self._topic(topics.ANSWER), answer.encode())

    def _adopt(self) -> None:
        while self._allocations:
            if programme := self.hub.adopt(
                Allocation.decode(self._allocations.popleft()), int(self._clock())
            ):
                save_programmes(self._state_path, self.hub.programmes)
                middle = datetime.fromtimestamp((programme.start + programme.end) // 2)
                self._tell(f"Took on a plan for {middle:%Y-%m-%d}: {sum(programme.kwh):.1f} kWh.")

    def _give_orders(self) -> None:
        if self.hub.notes != self._told:
            self._told = self.hub.notes
            for note in self._told:
                self._tell(note)
        if not self._client.is_connected():
            return
        for name, order in self.hub.orders(int(self._clock())).items():
            self._keep_published(name, topics.ORDER, order.encode() if order else b"")
        for programme in self.hub.programmes[-1:]:
            self._keep_published(self._login.id, topics.PLAN, wire.pack(programme.summary()))

    def _keep_published(self, name: str, kind: str, payload: bytes) -> None:
        topic = topics.home(self._login.site, self._login.member, name, kind)
        if self._published.get(topic) != payload:
            self._published[topic] = payload
            self._client.publish(topic, payload, retain=True)

    def _topic(self, kind: str) -> str:
        return topics.device(self._login.site, self._login.id, kind)

    def _report(self, status: str) -> None:
        if status != self._status:
            self._status = status
            self._tell(f"The broker at {self._login.broker.host}:{self._login.broker.port} {status}.")

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._report(f"refuses the login ({reason}); trying again")
            return
        self._published = {}
        own = [self._topic(kind) for kind in (topics.ROUND, topics.ALLOCATION)]
        client.subscribe([(topic, 0) for topic in (topics.market(self._login.site, topics.ROUND), *own)])

    def _on_connect_fail(self, client: Client, _: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error
        if isinstance(error, ssl.SSLCertVerificationError):
            self._report(f"is not trusted ({error.verify_message}); trying again")
        else:
            self._report("cannot be reached; trying again")

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._report("refuses this hub's subscriptions")
        else:
            client.publish(self._topic(topics.STATUS), topics.ONLINE, retain=True)
            self._report("is connected")

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        box = self._rounds if message.topic.endswith(topics.ROUND) else self._allocations
        box.append(bytes(message.payload[: MAX_ROUND_BYTES + 1]))
        self._wake.set()
