"""A paho client for a flood of small messages."""

from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

_READ_BYTES = 1 << 16


class BatchingClient(Client):
    """Reads hundreds of messages with one system call, where paho makes four for each.

    `_sock_recv` is not paho's public interface. Should that stop calling it, this is a plain client again.
    """

    def __init__(self, client_id: str, take: Callable[[MQTTMessage], None], **options: Any) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, **options)
        self._chunk: bytes | None = None
        self._at = 0
        self.on_message = lambda _, __, message: take(message)
        self.reconnect_delay_set(1, 5)

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        """Leaves nothing unread, since paho next waits on the socket."""
        self._chunk, self._at = None, 0
        while not (status := super().loop_read()) and self._at < len(self._chunk or b""):
            pass
        return status

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._chunk is None:
            self._chunk = super()._sock_recv(_READ_BYTES)
        elif self._at >= len(self._chunk):
            raise BlockingIOError
        start, self._at = self._at, self._at + bufsize
        return self._chunk[start : self._at]
