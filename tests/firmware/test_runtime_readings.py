"""Readings that a broker has acknowledged, and may have lost."""

from rig import BOOT, call_at
from shell import boot
from wattbid_device.mqtt.packets import Message
from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import Reading


class Wire:
    """A runtime whose broker acknowledges everything at once. Readings are known by their power."""

    def __init__(self):
        self.runtime, _ = boot("plug")
        self.connect()
        self.hear("call")

    def connect(self):
        self.runtime.client.connected = True
        self.runtime.client.connections += 1

    def read(self, *watts):
        for mean_w in watts:
            self.runtime.device.outbox.append(("reading", Reading(BOOT + 300 * mean_w, mean_w)))
            self.runtime.flush()
        return self.sent()

    def hear(self, kind, retain=False, price=1):
        message = call_at(260) if kind == "call" else Result(BOOT + 300, price, 1, 0)
        self.runtime.on_message(Message("wattbid/s/market/" + kind, message.encode(), 0, retain))
        return self.sent()

    def sent(self):
        queue = self.runtime.client._unconfirmed
        watts = [Reading.decode(queue[at]).mean_w for at in range(1, len(queue), 3)]
        queue.clear()
        return watts


def test_they_are_sent_again_once_at_the_first_fresh_call_of_a_connection():
    wire = Wire()
    assert wire.read(1) == [1] and wire.hear("call") == []
    wire.connect()
    assert wire.read(2) == [2] and wire.hear("call", True) == []
    assert wire.hear("call") == [1, 2] and wire.hear("call") == []
    wire.connect()  # the repeats may have died with the next broker
    assert wire.hear("call") == [1, 2]


def test_a_fresh_result_lets_all_but_two_go():
    wire = Wire()
    wire.read(1, 2, 3, 4)
    wire.hear("result")
    wire.connect()
    assert wire.hear("call") == [3, 4]


def test_no_result_lets_any_go_before_they_have_been_repeated():
    wire = Wire()
    wire.read(1, 2, 3, 4)
    wire.hear("result", True)
    wire.runtime.client.connected = False  # a message can come before the subscription is confirmed
    wire.hear("result", price=2)
    wire.connect()
    wire.hear("result", price=3)
    assert wire.hear("call") == [1, 2, 3, 4]


def test_a_result_that_a_restarted_aggregator_repeats_lets_none_go():
    wire = Wire()
    wire.hear("result")
    wire.read(1, 2, 3, 4)
    wire.hear("result")
    wire.connect()
    assert wire.hear("call") == [1, 2, 3, 4]


def test_without_an_aggregator_the_last_two_hours_are_kept():
    wire = Wire()
    wire.read(*range(40))
    wire.connect()
    assert wire.hear("call") == list(range(16, 40))
