"""MQTT 3.1.1 packets to and from bytes, without I/O. Section numbers are the specification's."""

import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

CONNACK = 0x20
PUBLISH = 0x30
PUBACK = 0x40
SUBACK = 0x90
PINGRESP = 0xD0

_COPIED_BYTES = 1024  # a longer payload is only lent, until its handler returns

PINGREQ = b"\xc0\x00"


class ProtocolError(Exception):
    """The connection cannot go on (section 4.8)."""


class Message:
    def __init__(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        self.topic = topic
        self.payload = payload
        self.qos = qos
        self.retain = retain


def _field(data: bytes) -> bytes:
    return struct.pack("!H", len(data)) + data


def _packet(first: int, body: bytes, more: int = 0) -> bytes:
    header = bytearray([first])
    length = len(body) + more
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header) + body


def connect(client_id: str, username: str, password: str, keepalive_s: int, will: Message | None) -> bytes:
    """A clean session (section 3.1)."""
    flags = 0xC2
    payload = _field(client_id.encode())
    if will:
        flags |= 0x04 | will.qos << 3 | will.retain << 5
        payload += _field(will.topic.encode()) + _field(will.payload)
    payload += _field(username.encode()) + _field(password.encode())
    return _packet(0x10, _field(b"MQTT") + struct.pack("!BBH", 4, flags, keepalive_s) + payload)


def subscribe(packet_id: int, topics: list[str], qos: int) -> bytes:
    filters = b"".join([_field(topic.encode()) + bytes([qos]) for topic in topics])
    return _packet(0x82, struct.pack("!H", packet_id) + filters)


def publish(message: Message, packet_id: int = 0, more: int = 0) -> bytes:
    """The caller sends `more` bytes of payload after it."""
    header = _field(message.topic.encode()) + (struct.pack("!H", packet_id) if message.qos else b"")
    return _packet(PUBLISH | message.qos << 1 | message.retain, header + message.payload, more)


def puback(packet_id: int) -> bytes:
    return struct.pack("!BBH", PUBACK, 2, packet_id)


def packet_id(body: memoryview, at: int = 0) -> int:
    """The two-byte integer at `at`."""
    if len(body) < at + 2:
        raise ProtocolError("packet too short")
    return body[at] << 8 | body[at + 1]


def parse_publish(first: int, body: memoryview) -> tuple[Message, int]:
    """The message and its packet id, which is 0 at QoS 0 (section 3.3)."""
    qos = first >> 1 & 3
    topic_end = 2 + packet_id(body)
    if qos > 1 or first & 0x0E == 8 or not 2 < topic_end <= len(body):  # only QoS 1 can be a duplicate
        raise ProtocolError("malformed PUBLISH")
    try:
        topic = bytes(body[2:topic_end]).decode()
    except UnicodeError:
        raise ProtocolError("topic is not UTF-8")
    number = packet_id(body, topic_end) if qos else 0
    if (qos and not number) or "\0" in topic or "+" in topic or "#" in topic:
        raise ProtocolError("malformed PUBLISH")
    payload: Any = body[topic_end + 2 * qos :]
    # A fragmented heap has no gap for a copy of a forecast, and MicroPython's json reads it where it lies.
    if len(payload) <= _COPIED_BYTES or sys.implementation.name != "micropython":
        payload = bytes(payload)
    return Message(topic, payload, qos, bool(first & 1)), number


class Reader:
    """Cuts a byte stream into packets, in one buffer that never grows.

    `handle` gets a packet's first byte, its body, and whether the body is whole. Of a packet that is too
    large it gets the beginning, which is enough to acknowledge it.
    """

    def __init__(self, max_bytes: int, handle: "Callable[[int, memoryview, bool], None]") -> None:
        self._buffer = memoryview(bytearray(max_bytes))
        self._handle = handle
        self.reset()

    def reset(self) -> None:
        self._first: int | None = None
        self._length = 0
        self._shift: int | None = 0  # None once the length is known
        self._seen = 0

    def feed(self, data: bytes) -> None:
        view = memoryview(data)
        room = len(self._buffer)
        at = 0
        while at < len(data):
            if self._first is None:
                self._first = data[at]
                at += 1
            elif self._shift is not None:
                if self._shift == 21 and data[at] & 0x80:
                    raise ProtocolError("remaining length is longer than four bytes")
                self._length |= (data[at] & 0x7F) << self._shift
                self._shift = self._shift + 7 if data[at] & 0x80 else None
                at += 1
            else:
                taken = min(len(data) - at, self._length - self._seen)
                kept = min(taken, room - self._seen)
                if kept > 0:
                    self._buffer[self._seen : self._seen + kept] = view[at : at + kept]
                self._seen += taken
                at += taken
            if self._shift is None and self._seen == self._length:
                first, length = self._first, self._length
                self.reset()
                self._handle(first, self._buffer[: min(length, room)], length <= room)
