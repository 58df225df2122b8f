"""A blocking connection to Mosquitto's dynamic security plugin."""

import json
import threading
import time
from collections.abc import Callable
from secrets import token_hex
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from .login import Login, set_up_client
from .users import STAMP_PREFIX, Stamps

COMMANDS = "$CONTROL/dynamic-security/v1"
REPLIES = COMMANDS + "/response"

_PATIENCE_S = 60  # Mosquitto rewrites its whole file of users before it answers
_PAGE = 5000


class ControlError(Exception):
    pass


class LoginRefused(ControlError):
    pass


class Control:
    """A context manager. Setting `stopping` ends any wait."""

    def __init__(self, login: Login, stopping: threading.Event | None = None) -> None:
        self._login = login
        self._stopping = stopping or threading.Event()
        self._welcome: Any = None
        self._awaited = ""
        self._reply: dict[str, Any] | None = None
        self._client = Client(CallbackAPIVersion.VERSION2, "wb" + token_hex(10))
        set_up_client(self._client, login)
        self._client.on_connect = self._on_connect
        self._client.on_message = self._on_message

    def __enter__(self) -> Self:
        try:
            self._client.connect(self._login.host, self._login.port, keepalive=_PATIENCE_S)
        except (OSError, UnicodeError) as error:
            raise ControlError(str(error)) from None
        self._wait(lambda: self._welcome is not None)
        self._client.subscribe(REPLIES)
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()

    def keep_alive(self, seconds: float = 0) -> None:
        """Raises once the connection is lost."""
        status = self._client.loop(seconds)
        if self._welcome is not None and self._welcome.is_failure:
            raise LoginRefused(f"login refused: {self._welcome}")
        if status or self._stopping.is_set():
            raise ControlError("the connection was lost")

    def ask(self, command: str, arguments: dict[str, Any], harmless: str = "") -> dict[str, Any]:
        """Its reply, which holds `error` only if that is the `harmless` one."""
        self._awaited, self._reply = token_hex(8), None
        request = {"command": command, "correlationData": self._awaited, **arguments}
        self._client.publish(COMMANDS, json.dumps({"commands": [request]}))
        self._wait(lambda: self._reply is not None)
        reply: dict[str, Any] = self._reply or {}
        if reply.get("error", harmless) != harmless:
            raise ControlError(f"{command} failed: {reply['error']}")
        return reply

    def delete(self, name: str) -> None:
        """Its connections are cut, and their wills dropped. Its role stays, and grants nothing by itself."""
        self.ask("deleteClient", {"username": name}, harmless="Client not found")

    def users(self) -> dict[str, Stamps | None]:
        """None stands for a user that the operator has added."""
        found: dict[str, Stamps | None] = {}
        total = None
        while total is None or len(found) < total:
            page = self.ask("listClients", {"verbose": True, "offset": len(found), "count": _PAGE})["data"]
            if found and page["totalCount"] != total:  # someone else's change has shifted the pages
                found, total = {}, None
                continue
            total = page["totalCount"]
            for user in page["clients"]:
                stamps = Stamps(user.get("textname", ""), user.get("textdescription", ""))
                found[user["username"]] = stamps if stamps.password.startswith(STAMP_PREFIX) else None
        return found

    def _wait(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not done():
            if time.monotonic() > deadline:
                raise ControlError(f"no answer in {_PATIENCE_S} s")
            self.keep_alive(0.1)

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._welcome = reason

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        for reply in json.loads(message.payload)["responses"]:
            if reply.get("correlationData") == self._awaited:
                self._reply = reply
