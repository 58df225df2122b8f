"""The aggregator's MQTT connection. Its thread only queues what arrives."""

import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage

from wattbid_protocol import topics
from wattbid_protocol.reports import MAX_REPORT_BYTES
from wattbid_protocol.rounds import MAX_ANSWER_BYTES

from ..concentrators.topics import topic as concentrator_topic
from .batching import BatchingClient
from .login import Login, set_up_client

MAX_INBOX = 500_000
_MAX_ANSWERS = 20_000
_MAX_CURVE_PARTS = 4000
_PACKET_IDS = 1 << 16
_QOS = {topics.BID: 0, topics.READING: 1, topics.JOB: 1, topics.STATUS: 0, topics.ANSWER: 0, topics.HEALTH: 0}


class Delivery(NamedTuple):
    device_id: str
    kind: str
    payload: bytes
    received: int
    receipt: int  # for `acknowledge`; 0 if none is due


class Link:
    """A persistent session, so that the broker keeps readings while the aggregator is away."""

    def __init__(
        self, site: str, login: Login, client_id: str, clock: Callable[[], int], concentrated: bool = False
    ) -> None:
        """If `concentrated`, it takes concentrators' messages in place of bids."""
        self.inbox: deque[Delivery] = deque(maxlen=MAX_INBOX)
        self.answers: deque[Delivery] = deque(maxlen=_MAX_ANSWERS)  # to day-ahead rounds
        self.curves: deque[Delivery] = deque(maxlen=_MAX_CURVE_PARTS)  # and concentrators' status
        self.connected = threading.Event()
        self.connections = 0  # so far
        self.problem = "no answer"
        self._site = site
        self._login = login
        self._clock = clock
        self._session = 0  # how many connections have ended
        self._filters = {topics.device(site, "+", kind): level for kind, level in _QOS.items()}
        bids, curves = topics.device(site, "+", topics.BID), concentrator_topic(site, "+", "+")
        self._filters[curves] = 0
        self._unwanted = bids if concentrated else curves  # an earlier run's session may hold it
        del self._filters[self._unwanted]
        client = self._client = BatchingClient(client_id, self._take, clean_session=False, manual_ack=True)
        set_up_client(client, login)
        client.on_connect = self._on_connect
        client.on_connect_fail = self._on_connect_fail
        client.on_subscribe = self._on_subscribe
        client.on_disconnect = self._on_disconnect

    def start(self) -> None:
        self._client.connect_async(self._login.host, self._login.port, keepalive=30)
        self._client.loop_start()

    def stop(self) -> None:
        self.connected.clear()
        self._client.disconnect()
        self._client.loop_stop()

    def broadcast(self, kind: str, payload: bytes, retain: bool = True) -> None:
        self._client.publish(topics.market(self._site, kind), payload, retain=retain)

    def tell_feeder(self, feeder: str, result: bytes) -> None:
        self._client.publish(topics.feeder_result(self._site, feeder), result, retain=True)

    def send(self, device_id: str, kind: str, payload: bytes, retain: bool = False) -> None:
        self._client.publish(topics.device(self._site, device_id, kind), payload, retain=retain)

    def acknowledge(self, delivery: Delivery) -> None:
        """Call once the message is stored. On a later connection, its packet id may be another's."""
        session, packet_id = divmod(delivery.receipt, _PACKET_IDS)
        if session == self._session:
            self._client.ack(packet_id, 1)

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self.problem = f"login refused: {reason}"
            return
        client.unsubscribe(self._unwanted)
        client.subscribe(list(self._filters.items()))

    def _on_connect_fail(self, client: Client, _: Any) -> None:
        self.problem = str(sys.exception() or "no answer")  # paho calls this while it handles the error

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self.problem = f"it refuses our subscription to {topics.device(self._site, '+', '+')}"
        else:
            self.connections += 1
            self.connected.set()

    def _on_disconnect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._session += 1
        self.connected.clear()

    def _take(self, message: MQTTMessage) -> None:
        _, _, sender, name, kind = message.topic.split("/")
        if sender != "device":
            box, payload = self.curves, message.payload
        elif kind == topics.ANSWER:
            box, payload = self.answers, message.payload[: MAX_ANSWER_BYTES + 1]
        else:  # enough to see that it is too large
            box, payload = self.inbox, message.payload[: MAX_REPORT_BYTES + 1]
        receipt = self._session * _PACKET_IDS + message.mid if message.qos else 0
        box.append(Delivery(sys.intern(name), sys.intern(kind), bytes(payload), self._clock(), receipt))
