"""The updater's MQTT connection. paho's thread keeps it up, and only queues what arrives."""

import queue
import threading
import time
from contextlib import suppress
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from wattbid_aggregator.broker.login import Login, set_up_client
from wattbid_aggregator.errors import InputError
from wattbid_protocol import topics
from wattbid_protocol.updates import MAX_PROGRESS_BYTES

_CONNECT_S = 10
_MAX_INBOX = 50_000


class UpdateLink:
    """A rollout's Channel."""

    def __init__(self, site: str, login: Login) -> None:
        self._site = site
        self._login = login
        self._online: set[str] = set()
        self._inbox: queue.Queue[tuple[str, bytes]] = queue.Queue(_MAX_INBOX)
        self._answered = threading.Event()
        self._problem: str | None = "no answer"
        client = self._client = Client(CallbackAPIVersion.VERSION2)
        set_up_client(client, login)
        client.reconnect_delay_set(1, 5)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message

    def __enter__(self) -> Self:
        broker = f"the broker at {self._login.host}:{self._login.port}"
        try:
            self._client.connect(self._login.host, self._login.port, keepalive=30)
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"cannot reach {broker}: {cause}; is wattbid serve running?") from None
        self._client.loop_start()
        self._answered.wait(_CONNECT_S)
        if problem := self._problem:
            self.__exit__()
            raise InputError(f"{broker}: {problem}")
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def now_s(self) -> float:
        return time.monotonic()

    def online(self, device_id: str) -> bool:
        return device_id in self._online

    def send(self, device_id: str, payload: bytes) -> None:
        self._client.publish(topics.device(self._site, device_id, topics.UPDATE), payload)

    def receive(self, seconds: float) -> list[tuple[str, bytes]]:
        messages = []
        with suppress(queue.Empty):
            messages.append(self._inbox.get(timeout=seconds))
            messages += [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]
        return messages

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._problem = f"login refused: {reason}; after an upgrade, restart wattbid serve"
            self._answered.set()
        else:
            kinds = (topics.STATUS, topics.PROGRESS)
            client.subscribe([(topics.device(self._site, "+", kind), 0) for kind in kinds])

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        refused = any(reason.is_failure for reason in reasons)
        self._problem = "it refuses our subscription to the devices' progress" if refused else None
        self._answered.set()

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        device_id, kind = topics.parse_device(message.topic)
        if kind == topics.STATUS:
            (self._online.add if message.payload == topics.ONLINE else self._online.discard)(device_id)
        elif not message.retain:
            with suppress(queue.Full):
                self._inbox.put_nowait((device_id, bytes(message.payload[: MAX_PROGRESS_BYTES + 1])))
