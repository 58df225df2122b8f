from rig import Dice, raises
from wattbid_device.mqtt import packets
from wattbid_device.mqtt.packets import Message, ProtocolError, Reader


def read(stream, chunk, max_bytes=300):
    seen = []
    reader = Reader(max_bytes, lambda first, body, whole: seen.append((first, bytes(body), whole)))
    for at in range(0, len(stream), chunk):
        reader.feed(stream[at : at + chunk])
    return seen


def test_connect_has_the_specifications_layout():
    packet = packets.connect("c", "u", "p", 10, Message("w", b"x", 1, True))
    assert packet == b"\x10\x19\x00\x04MQTT\x04\xee\x00\x0a\x00\x01c\x00\x01w\x00\x01x\x00\x01u\x00\x01p"


def test_lengths_match_the_specifications_table():
    for length, encoded in ((127, b"\x7f"), (128, b"\x80\x01"), (321, b"\xc1\x02")):
        assert packets.publish(Message("t", bytes(length - 3))).startswith(b"\x30" + encoded + b"\x00\x01t")
    seen = []
    reader = Reader(10, lambda first, body, whole: seen.append(first))
    for chunk in [b"\x30\x80\x80\x01"] + [bytes(1024)] * 16 + [b"\xd0\x00"]:  # 16,384 bytes, then a ping
        reader.feed(chunk)
    assert seen == [0x30, 0xD0]


def test_topics_are_measured_in_bytes():
    assert packets.publish(Message("ü", b"", 1, True), 258) == b"\x33\x06\x00\x02\xc3\xbc\x01\x02"


def test_packets_survive_any_chunking():
    stream = b"\xd0\x00" + packets.publish(Message("a/b", b"x" * 200, 1), 7) + packets.puback(9)
    for chunk in (1, 2, 3, 50, 1000):
        (ping, _, _), (first, body, whole), ack = read(stream, chunk)
        message, number = packets.parse_publish(first, memoryview(body))
        assert (ping, whole, ack) == (0xD0, True, (0x40, b"\x00\x09", True))
        assert (message.topic, message.payload, message.qos, number) == ("a/b", b"x" * 200, 1, 7)


def test_an_oversized_packet_is_skipped_and_the_next_is_read():
    big, small = read(packets.publish(Message("t", bytes(5000))) + packets.puback(1), 64)
    assert (len(big[1]), big[2], small) == (300, False, (0x40, b"\x00\x01", True))


def test_a_five_byte_length_is_refused():
    raises(ProtocolError, read, b"\x30\xff\xff\xff\xff\x01", 1)


def test_random_bytes_raise_nothing_but_protocol_errors():
    dice, refused = Dice(1), 0
    for _ in range(300):
        try:
            for first, body, _ in read(bytes([dice.bits(8) & (255, 7)[dice.bits(1)] for _ in range(40)]), 7):
                packets.parse_publish(first, memoryview(body))
        except ProtocolError:
            refused += 1
    assert refused > 100
