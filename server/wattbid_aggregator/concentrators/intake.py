"""An MQTT connection that takes the bids of some devices, and not those of the others."""

import threading
from collections import deque
from collections.abc import Callable, Collection, Sequence
from secrets import token_hex
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from wattbid_protocol import topics
from wattbid_protocol.reports import MAX_REPORT_BYTES

from ..broker.batching import BatchingClient
from ..broker.link import Delivery
from ..broker.login import Login, set_up_client

EVERYONE = "+"
_FILTERS_A_PACKET = 500
_KEEPALIVE_S = 30


class Intake:
    def __init__(
        self,
        site: str,
        login: Login,
        clock: Callable[[], int],
        inbox: deque[Delivery],
        besides: Sequence[str] = (),
    ) -> None:
        """`besides` are further topics, for which the caller gives `client` callbacks of their own."""
        self.widenings = 0  # how often it has begun to hear devices that it did not hear before
        self.problem = "no answer"
        self._site, self._login, self._clock, self._inbox = site, login, clock, inbox
        self._besides = set(besides)
        self._wanted = self._besides
        self._asked: set[str] | None = None  # None without a connection
        self._unanswered: set[int] = set()
        self._lock = threading.Lock()
        client = self.client = BatchingClient("wb" + token_hex(10), self._take)
        set_up_client(client, login)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe

    def start(self) -> None:
        self.client.connect_async(self._login.host, self._login.port, keepalive=_KEEPALIVE_S)
        self.client.loop_start()

    def stop(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    @property
    def listening(self) -> bool:
        """Whether the broker has granted all that `take` last asked for."""
        return self._asked is not None and not self._unanswered

    def take(self, device_ids: Collection[str]) -> None:
        with self._lock:
            self._wanted = self._besides | {
                topics.device(self._site, name, topics.BID) for name in device_ids
            }
            self._ask()

    def _ask(self) -> None:
        if self._asked is None:
            return
        more, fewer = sorted(self._wanted - self._asked), sorted(self._asked - self._wanted)
        for start in range(0, len(more), _FILTERS_A_PACKET):
            _, mid = self.client.subscribe([(name, 0) for name in more[start : start + _FILTERS_A_PACKET]])
            self._unanswered.add(mid or 0)
        for start in range(0, len(fewer), _FILTERS_A_PACKET):
            self.client.unsubscribe(fewer[start : start + _FILTERS_A_PACKET])
        self._asked = self._wanted

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self.problem = f"login refused: {reason}"
            return
        with self._lock:
            self._unanswered, self._asked = {0}, set()
            self._ask()
            self._unanswered.discard(0)

    def _on_disconnect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        with self._lock:
            self._asked = None

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        with self._lock:
            if any(reason.is_failure for reason in reasons):
                self.problem = "it refuses a subscription"
                return
            self.widenings += self._unanswered == {mid}
            self._unanswered.discard(mid)

    def _take(self, message: MQTTMessage) -> None:
        payload = bytes(message.payload[: MAX_REPORT_BYTES + 1])
        self._inbox.append(Delivery(*topics.parse_device(message.topic), payload, self._clock(), 0))
