"""As much of an MQTT broker as one device needs, without I/O, so that it runs on the rig's clock."""

from wattbid_device.mqtt import packets
from wattbid_device.mqtt.packets import Message

_CONNECT, _SUBSCRIBE = 0x10, 0x82
_MAX_PACKET_BYTES = 1 << 15


class Broker:
    """Bytes from the device go to `feed`. The caller empties `to_device` and `heard`."""

    def __init__(self) -> None:
        self.to_device = bytearray()
        self.heard: list[Message] = []
        self.reachable = True  # if not, packets vanish, as when a router has died
        self.subscriptions: list[str] = []
        self._retained: dict[str, bytes] = {}
        self._connected = False
        self._reader = packets.Reader(_MAX_PACKET_BYTES, self._on_packet)

    def drop(self) -> None:
        """Forget the connection."""
        self._connected = False
        self.subscriptions = []
        self.to_device.clear()
        self._reader.reset()

    def feed(self, data: bytes) -> None:
        if self.reachable:
            self._reader.feed(data)

    def publish(self, topic: str, payload: bytes, retain: bool) -> bool:
        """Returns whether it is on its way to the device."""
        if retain:
            self._retained[topic] = payload
        if topic in self.subscriptions:
            self.to_device += packets.publish(Message(topic, payload))
        return topic in self.subscriptions

    def _on_packet(self, first: int, body: memoryview, whole: bool) -> None:
        if first == _CONNECT:
            self._connected = True
            self.to_device += bytes([packets.CONNACK, 2, 0, 0])
        elif not self._connected:
            return
        elif first == _SUBSCRIBE:
            self._subscribe(body)
        elif first == packets.PINGREQ[0]:
            self.to_device += bytes([packets.PINGRESP, 0])
        elif first & 0xF0 == packets.PUBLISH:
            message, number = packets.parse_publish(first, body)
            self.heard.append(message)
            if message.qos:
                self.to_device += packets.puback(number)

    def _subscribe(self, body: memoryview) -> None:
        topics, at = [], 2
        while at < len(body):
            end = at + 2 + packets.packet_id(body, at)
            topics.append(bytes(body[at + 2 : end]).decode(errors="replace"))
            at = end + 1
        self.subscriptions += topics
        self.to_device += bytes([packets.SUBACK, 2 + len(topics), *body[:2]]) + bytes(len(topics))
        for topic in filter(self._retained.__contains__, topics):
            self.to_device += packets.publish(Message(topic, self._retained[topic], 0, True))
