"""The bench's broker against MQTT 3.1.1. The packets are written from the specification's figures."""

import pytest

from wattbid_bench.rig.broker import Broker
from wattbid_device.mqtt.packets import ProtocolError

SUBSCRIBE = b"\x82\x06\0\1\0\1t\0"


def connect(flags=2, fields=b"\0\1c", level=4):
    return bytes([0x10, 10 + len(fields)]) + b"\0\4MQTT" + bytes([level, flags, 0, 60]) + fields


VIOLATIONS = {
    "1.5.3-1": connect(fields=b"\0\1\xff"),
    "1.5.3-2": connect(fields=b"\0\1\0"),
    "2.3.1-1": connect() + b"\x82\x06\0\0\0\1t\0",
    "3.1.0-2": connect() + connect(),
    "3.1.2-2": connect(level=5),
    "3.1.2-3": connect(3),
    "3.1.2-9": connect(6),
    "3.1.2-14": connect(0x1E, b"\0\1c\0\1w\0\0"),
    "3.1.2-15": connect(0x22),
    "3.1.2-18": connect(2, b"\0\1c\0\1u"),
    "3.1.2-22": connect(0x42, b"\0\1c\0\1p"),
    "3.3.2-2": connect() + b"\x30\x03\0\1#",
    "3.8.1-1": connect() + b"\x80" + SUBSCRIBE[1:],
    "3.8.3-3": connect() + b"\x82\x02\0\1",
    "3.8.3-4": connect() + SUBSCRIBE[:-1] + b"\3",
    "3.12.1": connect() + b"\xc0\1\0",
    "4.7.3-1": connect() + b"\x82\x05\0\1\0\0\0",
}


@pytest.mark.parametrize("clause", VIOLATIONS)
def test_a_violation_is_refused(clause):
    with pytest.raises(ProtocolError):
        Broker().feed(VIOLATIONS[clause])


def test_an_empty_retained_message_clears_its_topic():
    for last, sent in ((b"y", b"\x31\x04\0\1ty"), (b"", b"")):
        broker = Broker()
        broker.publish("t", b"x", True)
        broker.publish("t", last, True)
        broker.feed(connect() + SUBSCRIBE)
        assert broker.to_device == b"\x20\2\0\0" + b"\x90\3\0\1\0" + sent


def test_nothing_is_sent_after_a_disconnect():
    broker = Broker()
    broker.feed(connect() + SUBSCRIBE + b"\xe0\0")
    assert not broker.publish("t", b"x", False)
