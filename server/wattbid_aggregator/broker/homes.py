"""The connection through which a member's page reaches that member's devices.

A home is listened to only while its page is open, and what is heard stays in memory for no longer.
"""

import threading
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from secrets import token_hex
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from wattbid_protocol import topics, wire

from .login import Login, set_up_client

_MAX_STATE_BYTES = 2048
_MAX_DEVICES = 1000  # in a home; its hub may publish under any name
_FORGET_S = 60
_RETAINED_S = 1  # for the broker to hand over the states that it keeps
_ANSWER_S = 3  # for a device to answer a wish


class Busy(Exception):
    """A device's state does not say which wish it answers, so it is sent one at a time."""


@dataclass
class _Home:
    opened: float
    asked: float
    states: dict[str, dict[str, Any]] = field(default_factory=dict)


class Homes:
    def __init__(self, site: str, login: Login) -> None:
        self._site = site
        self._login = login
        self._homes: dict[str, _Home] = {}
        self._wishing: set[str] = set()
        self._news = threading.Condition()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._forget_idle, name="homes", daemon=True)
        client = self._client = Client(CallbackAPIVersion.VERSION2, "wb" + token_hex(10))
        set_up_client(client, login)
        client.reconnect_delay_set(1, 5)
        client.on_connect = self._on_connect
        client.on_message = self._on_message

    def start(self) -> None:
        self._client.connect_async(self._login.host, self._login.port, keepalive=30)
        self._client.loop_start()
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._client.disconnect()
        self._client.loop_stop()

    def states(self, member: str, expected: Collection[str]) -> dict[str, dict[str, Any]]:
        """By device. When a home is first asked for, this waits a moment for the `expected` ones."""
        with self._news:
            now = time.monotonic()
            if member not in self._homes:
                self._homes[member] = _Home(now, now)
                self._client.subscribe(self._state_topic(member))
            home = self._homes[member]
            home.asked = now
            self._news.wait_for(lambda: home.states.keys() >= {*expected}, home.opened + _RETAINED_S - now)
            return dict(home.states)

    def wish(self, member: str, device_id: str, wishes: dict[str, Any]) -> dict[str, Any] | None:
        """The device's next state, or None if it does not answer. A wish is never kept for later."""
        topic = topics.home(self._site, member, device_id, topics.SET)
        with self._news:
            if device_id in self._wishing:
                raise Busy
            self._wishing.add(device_id)
            try:
                before = self.states(member, [device_id]).get(device_id)
                states = self._homes[member].states
                self._client.publish(topic, wire.pack(wishes))
                answered = self._news.wait_for(lambda: states.get(device_id) is not before, _ANSWER_S)
                return states[device_id] if answered else None
            finally:
                self._wishing.remove(device_id)

    def _state_topic(self, member: str) -> str:
        return topics.home(self._site, member, "+", topics.STATE)

    def _forget_idle(self) -> None:
        while not self._stop.wait(_FORGET_S / 4):
            with self._news:
                idle = [m for m, home in self._homes.items() if time.monotonic() - home.asked > _FORGET_S]
                for member in idle:
                    del self._homes[member]
                    self._client.unsubscribe(self._state_topic(member))

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        for member in list(self._homes):
            client.subscribe(self._state_topic(member))

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        member, device_id = message.topic.split("/")[-3:-1]
        try:
            state = wire.unpack(bytes(message.payload), _MAX_STATE_BYTES)
        except wire.MessageError:
            return
        with self._news:
            home = self._homes.get(member)
            if home and (device_id in home.states or len(home.states) < _MAX_DEVICES):
                home.states[device_id] = state
                self._news.notify_all()
