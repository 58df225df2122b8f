"""A paho client for a flood of small messages."""

from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

_BATCH = 500  # then its loop sends, and keeps the connection alive


class BatchingClient(Client):
    """Reads on while messages come. paho's own loop waits on the socket again after each one."""

    def __init__(self, client_id: str, take: Callable[[MQTTMessage], None], **options: Any) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, **options)
        self._took = False

        def on_message(client: Client, _: Any, message: MQTTMessage) -> None:
            self._took = True
            take(message)

        self.on_message = on_message
        self.reconnect_delay_set(1, 5)

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        for _ in range(_BATCH):
            self._took = False
            if (status := super().loop_read()) or not self._took:
                break
        return status
