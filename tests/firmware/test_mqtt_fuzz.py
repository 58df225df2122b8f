"""Seeded fuzzing of the MQTT parser, and of the client's handling of what it parses."""

import gc
import random

from wattbid_device.mqtt import packets
from wattbid_device.mqtt.client import Client
from wattbid_device.mqtt.packets import Message, ProtocolError

SOUND = [
    b"\x20\x02\x00\x00",
    b"\x90\x04\x00\x01\x00\x00",
    b"\x40\x02\x00\x01",
    b"\xd0\x00",
    packets.publish(Message("a/ü", b"{}", 0, True)),
    packets.publish(Message("a/b", b"x" * 130, 1), 7),
    packets.publish(Message("a/b", b"x" * 400, 1), 8),
]


def below(limit):
    return random.getrandbits(16) % limit


def garbled():
    """A sound packet with a few bytes changed, mostly in its header, and sometimes cut short."""
    data = bytearray(SOUND[below(len(SOUND))])
    for _ in range(below(3)):
        data[below(min(len(data), 2 + below(9)))] = (0, 1, 0x7F, 0x80, 0xFF, below(256), below(256))[below(7)]
    return bytes(data[: below(len(data))] if below(8) == 0 else data)


def held():
    """Bytes in use. CPython has no such figure, so there only the exceptions are tested."""
    gc.collect()
    return gc.mem_alloc() if hasattr(gc, "mem_alloc") else 0


def test_garbled_streams_raise_only_protocol_errors_and_hold_no_more_memory():
    def on_message(message):
        assert len(message.topic) + len(message.payload) <= 256
        counts["heard"] += 1

    counts = {"heard": 0, "refused": 0}
    client = Client(None, "c", "u", "p", ["a", "b"], on_message, random.getrandbits)
    client._packet_id = 1
    random.seed(5)
    before, most = held(), 0
    try:
        for turn in range(6000):
            if turn % 4 == 0:  # a new connection, or a huge length would swallow all that follows
                client._reader.reset()
            client._awaited = (packets.CONNACK, packets.SUBACK, packets.PUBACK)[below(3)]
            client._sent = True
            client.publish(Message("r", b"reading", 1))
            data = garbled()
            cut = below(len(data) + 1)
            try:
                client._reader.feed(data[:cut])
                client._reader.feed(data[cut:])
            except ProtocolError:
                counts["refused"] += 1
                client._reader.reset()
            if turn % 500 == 499:
                most = max(most, held() - before)
    finally:
        random.seed()
    # All that may grow is the two queues, of 24 entries each.
    assert most < 4000 and min(counts["heard"], counts["refused"], client.dropped) > 200, (most, counts)


def test_the_largest_packet_that_mqtt_allows_takes_no_memory():
    lengths, block = [], bytes(16384)
    reader = packets.Reader(256, lambda first, body, whole: lengths.append((len(body), whole)))
    before = held()
    reader.feed(b"\x30\xff\xff\xff\x7f")  # 268,435,455 bytes follow (section 2.2.3)
    for _ in range(16383):
        reader.feed(block)
    assert held() - before < 500 and lengths == []
    reader.feed(block[1:] + b"\xd0\x00")
    assert lengths == [(256, False), (0, True)]
