"""What MQTT 3.1.1 forbids a broker to send. Each must end the connection (section 4.8)."""

from rig import raises
from wattbid_device.mqtt.client import Client
from wattbid_device.mqtt.packets import CONNACK, PUBACK, SUBACK, ProtocolError

PUBLISH = b"\x30\x04\x00\x01tx"

# The clause, the acknowledgement that the client awaits, and what it gets.
VIOLATIONS = (
    ("1.5.3-1", 0, b"\x30\x03\x00\x01\xff"),
    ("1.5.3-2", 0, b"\x30\x04\x00\x02t\x00"),
    ("2.2.2-2", PUBACK, b"\x42\x02\x00\x01"),
    ("2.3.1-1", 0, b"\x32\x05\x00\x01t\x00\x00"),
    ("3.2.0-1", CONNACK, PUBLISH),
    ("3.2, a second CONNACK", 0, b"\x20\x02\x00\x00"),
    ("3.2.1", CONNACK, b"\x20\x03\x00\x00\x00"),
    ("3.2.2.1", CONNACK, b"\x20\x02\x02\x00"),
    ("3.3.1-2", 0, b"\x38\x03\x00\x01t"),
    ("3.3.1-4", 0, b"\x36\x05\x00\x01t\x00\x01"),
    ("3.3.2-2", 0, b"\x30\x03\x00\x01#"),
    ("3.3.2-2", 0, b"\x30\x03\x00\x01+"),
    ("3.4.1", PUBACK, b"\x40\x03\x00\x01\x00"),
    ("3.8.4-5", SUBACK, b"\x90\x02\x00\x01"),
    ("3.8.4-5", SUBACK, b"\x90\x04\x00\x01\x00\x00"),
    ("3.13.1", 0, b"\xd0\x01\x00"),
    ("4.7.3-1", 0, b"\x30\x03\x00\x00x"),
)


def awaiting(kind, heard):
    client = Client(None, "c", "u", "p", ["t"], heard.append, None)
    client._awaited, client._packet_id = kind, 1
    return client


def test_each_is_a_protocol_error_and_has_no_effect():
    for clause, awaited, packet in VIOLATIONS:
        heard = []
        client = awaiting(awaited, heard)
        print(clause)
        raises(ProtocolError, client._reader.feed, packet)
        assert not heard and client._awaited == awaited


def test_a_message_may_come_before_the_suback_and_may_be_a_duplicate():
    heard = []
    client = awaiting(SUBACK, heard)
    client._reader.feed(PUBLISH + b"\x3a\x06\x00\x01t\x00\x07y" + b"\x90\x03\x00\x01\x00")
    assert [message.payload for message in heard] == [b"x", b"y"]
    assert client._ready == [b"\x40\x02\x00\x07"] and not client._awaited
