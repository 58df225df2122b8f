"""As much of an MQTT broker as one device needs, without I/O, so that it runs on the rig's clock.

It raises ProtocolError for what MQTT 3.1.1 forbids a client to send, and for what it cannot serve: wildcards,
QoS 2 and UNSUBSCRIBE. With one client, nobody could hear a will or the device's own messages.
"""

from wattbid_device.mqtt import packets
from wattbid_device.mqtt.packets import Message, ProtocolError

_CONNECT, _SUBSCRIBE, _DISCONNECT = 0x10, 0x82, 0xE0
_PROTOCOL = b"\0\4MQTT\4"
_MAX_PACKET_BYTES = 1 << 15
_MOST_FILTERS = 125  # whose answer has a length of one byte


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
        if retain and payload:
            self._retained[topic] = payload
        elif retain:
            self._retained.pop(topic, None)
        if topic in self.subscriptions:
            self.to_device += packets.publish(Message(topic, payload))
        return topic in self.subscriptions

    def _on_packet(self, first: int, body: memoryview, whole: bool) -> None:
        if not self._connected and first != _CONNECT:
            return  # the device has not yet noticed that its connection is gone
        if not whole:
            raise ProtocolError("packet too large")
        if first == _CONNECT and not self._connected:
            _check_connect(body)
            self._connected = True
            self.to_device += bytes([packets.CONNACK, 2, 0, 0])
        elif first == _SUBSCRIBE:
            self._subscribe(body)
        elif first == packets.PINGREQ[0] and not body:
            self.to_device += bytes([packets.PINGRESP, 0])
        elif first == _DISCONNECT and not body:
            self.drop()
        elif first & 0xF0 == packets.PUBLISH:
            message, number = packets.parse_publish(first, body)
            self.heard.append(message)
            if message.qos:
                self.to_device += packets.puback(number)
        else:
            raise ProtocolError(f"unexpected packet {first:#x}")

    def _subscribe(self, body: memoryview) -> None:
        """Section 3.8. Every filter is granted QoS 0."""
        topics, at = [], 2
        while at < len(body):
            topic, at = _text(body, at)
            if not topic or "+" in topic or "#" in topic or at == len(body) or body[at] > 2:
                raise ProtocolError("malformed SUBSCRIBE, or a wildcard")
            topics.append(topic)
            at += 1
        if not (packets.packet_id(body) and 0 < len(topics) <= _MOST_FILTERS):
            raise ProtocolError("malformed SUBSCRIBE")
        self.subscriptions += topics
        self.to_device += bytes([packets.SUBACK, 2 + len(topics), *body[:2]]) + bytes(len(topics))
        for topic in filter(self._retained.__contains__, topics):
            self.to_device += packets.publish(Message(topic, self._retained[topic], 0, True))


def _check_connect(body: memoryview) -> None:
    """Section 3.1: the flags must agree with each other, and with the fields that follow."""
    if body[:7] != _PROTOCOL or len(body) < 10:
        raise ProtocolError("not MQTT 3.1.1")
    flags = body[7]
    user, password, will = flags & 0x80, flags & 0x40, flags & 0x04
    if flags & 1 or (password and not user) or flags & 0x18 == 0x18 or (flags & 0x38 and not will):
        raise ProtocolError("malformed CONNECT flags")
    at = 10
    for present, read in ((True, _text), (will, _text), (will, _field), (user, _text), (password, _field)):
        if present:
            at = read(body, at)[1]
    if at != len(body):
        raise ProtocolError("malformed CONNECT")


def _field(body: memoryview, at: int) -> tuple[bytes, int]:
    """The field at `at`, and where the next begins."""
    end = at + 2 + packets.packet_id(body, at)
    if end > len(body):
        raise ProtocolError("packet too short")
    return bytes(body[at + 2 : end]), end


def _text(body: memoryview, at: int) -> tuple[str, int]:
    data, end = _field(body, at)
    text = data.decode(errors="replace")
    if text.encode() != data or "\0" in text:
        raise ProtocolError("text is not UTF-8, or holds a null")
    return text, end
