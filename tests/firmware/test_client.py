"""The client against a scripted broker on loopback."""

import asyncio
import random
import socket
import sys
import time

from wattbid_device.mqtt import packets
from wattbid_device.mqtt import transport as transport_module
from wattbid_device.mqtt.client import Client
from wattbid_device.mqtt.packets import Message
from wattbid_device.mqtt.transport import Transport

CONNECT, PUBLISH, PUBACK, SUBSCRIBE, PING = 1, 3, 4, 8, 12


class QuickClient(Client):
    keepalive_s = 1
    timeout_s = 0.6
    first_backoff_s = 0.02
    max_backoff_s = 0.1
    max_queued = 4


class Broker:
    def __init__(self):
        self.seen = []  # packet type and body
        self.ignore = set()
        self.connack = b"\x20\x02\x00\x00"
        self.granted = b"\x00\x00"
        self.writers = []

    def count(self, kind):
        return sum(seen == kind for seen, _ in self.seen)

    def published(self, payload):
        return sum(kind == PUBLISH and body.endswith(payload) for kind, body in self.seen)

    async def serve(self, reader, writer):
        def handle(first, body, whole):
            kind, body = first >> 4, bytes(body)
            self.seen.append((kind, body))
            suback = bytes([0x90, 2 + len(self.granted)]) + body[:2] + self.granted
            answers = {CONNECT: self.connack, SUBSCRIBE: suback, PING: b"\xd0\x00"}
            if first & 0xF6 == 0x32:
                answers[PUBLISH] = packets.puback(packets.parse_publish(first, memoryview(body))[1])
            if kind in answers and kind not in self.ignore:
                writer.write(answers[kind])

        self.writers.append(writer)
        parser = packets.Reader(200, handle)
        try:
            while data := await reader.read(100):
                parser.feed(data)
        except OSError:
            pass
        writer.close()
        await writer.wait_closed()


async def until(check):
    for _ in range(1500):
        if check():
            return
        await asyncio.sleep(0.01)
    raise AssertionError("timed out")


def scenario(play, host="127.0.0.1"):
    async def main():
        broker, heard = Broker(), []
        for _ in range(50):
            port = 20000 + random.getrandbits(13)
            try:
                server = await asyncio.start_server(broker.serve, "127.0.0.1", port)
                break
            except OSError:
                pass
        will, birth = Message("s", b"gone"), Message("s", b"here")
        client = QuickClient(
            Transport(host, port), "c", "u", "p", ["t", "u"], heard.append, random.getrandbits, will, birth
        )
        task = asyncio.create_task(client.run())
        try:
            await play(broker, client, heard)
        finally:
            client.stop()
            await task
            await asyncio.sleep(0.05)
            server.close()
            await server.wait_closed()

    asyncio.run(main())


def test_connects_by_name_with_its_will_then_subscribes_and_says_hello():
    async def play(broker, client, heard):
        await until(lambda: broker.published(b"here"))
        assert [kind for kind, _ in broker.seen[:3]] == [CONNECT, SUBSCRIBE, PUBLISH]
        assert b"gone" in broker.seen[0][1]

    scenario(play, "localhost")


def test_only_a_refusal_of_the_first_topic_ends_the_connection():
    async def play(broker, client, heard):
        broker.granted = b"\x80\x00"
        await until(lambda: broker.count(SUBSCRIBE) > 1)
        assert not client.connections and "subscription refused" in client.last_error
        broker.granted = b"\x00\x80"
        await until(lambda: broker.published(b"here"))

    scenario(play)


def test_delivers_messages_acknowledges_qos_1_and_skips_oversized_ones():
    async def play(broker, client, heard):
        await until(lambda: client.connected)
        for number, message in enumerate((Message("t", bytes(900), 1), Message("t", b"small", 1, True))):
            broker.writers[-1].write(packets.publish(message, number + 1))
        await until(lambda: broker.count(PUBACK) == 2)
        assert [(m.payload, m.retain) for m in heard] == [(b"small", True)] and client.dropped == 1

    scenario(play)


def test_field_fault_4_pings_keep_an_idle_connection_and_unanswered_ones_end_it():
    async def play(broker, client, heard):
        await until(lambda: broker.count(PING) >= 3)
        assert broker.count(CONNECT) == 1
        broker.ignore.add(PING)
        await until(lambda: broker.count(SUBSCRIBE) == 2 and broker.published(b"here") == 2)

    scenario(play)


def test_field_fault_1_a_missing_connack_or_suback_does_not_hang_it():
    async def play(broker, client, heard):
        for kind in (CONNECT, SUBSCRIBE):
            broker.ignore = {kind}
            await until(lambda: broker.count(kind) >= 2)  # noqa: B023
            assert not client.connected
        broker.ignore = set()
        await until(lambda: client.connected)

    scenario(play)


def test_field_fault_1_qos_1_is_resent_until_acknowledged_and_its_id_wraps():
    async def play(broker, client, heard):
        broker.ignore.add(PUBLISH)
        client.publish(Message("r", b"first", 1))
        await until(lambda: broker.published(b"first") == 2)
        broker.ignore.clear()
        client._packet_id = 65534
        client.publish(Message("r", b"second", 1))
        await until(lambda: broker.published(b"second"))
        assert (PUBLISH, b"\x00\x01r\x00\x01first") in broker.seen[-3:]

    scenario(play)


def test_field_fault_8_offline_it_keeps_the_newest_few_and_names_a_refusal():
    async def play(broker, client, heard):
        broker.connack = b"\x20\x02\x00\x05"
        for number in range(10):
            client.publish(Message("r", b"n" + str(number).encode(), 1))
        client.publish(Message("r", b"stale"))
        await until(lambda: "not authorised" in client.last_error)
        broker.connack = b"\x20\x02\x00\x00"
        await until(lambda: broker.published(b"n9"))
        assert [broker.published(p) for p in (b"n5", b"n6", b"stale")] == [0, 1, 0] and client.dropped == 7

    scenario(play)


def test_field_fault_3_it_subscribes_and_says_hello_on_every_connection():
    async def play(broker, client, heard):
        for number in (1, 2, 3):
            await until(lambda: broker.published(b"here") == number)  # noqa: B023
            assert broker.count(SUBSCRIBE) == client.connections == number
            broker.writers[-1].write(packets.publish(Message("t", b"wish")) + b"\xf0\x00")
        await until(lambda: len(heard) == 3)

    scenario(play)


def test_an_acknowledgement_for_a_message_that_gave_way_takes_no_other_with_it():
    async def play(broker, client, heard):
        broker.ignore.add(PUBLISH)
        client.publish(Message("r", b"n0", 1))
        await until(lambda: broker.published(b"n0"))
        for payload in (b"n1", b"n2", b"n3", b"n4"):
            client.publish(Message("r", payload, 1))
        broker.ignore.clear()
        broker.writers[-1].write(b"\x40\x02" + broker.seen[-1][1][3:5])
        await until(lambda: broker.published(b"n4"))
        assert broker.published(b"n1") == 1

    scenario(play)


def test_a_stream_is_one_packet_and_one_that_changes_its_length_is_never_completed():
    async def play(broker, client, heard):
        pieces = [b"ab", b"", b"c" * 150]
        client.stream("offline", lambda: pieces)
        await until(lambda: client.connected)
        client.stream("d", lambda: iter(pieces), True)
        client.publish(Message("r", b"next"))
        await until(lambda: broker.published(b"next"))
        assert broker.seen[-2] == (PUBLISH, b"\x00\x01dab" + b"c" * 150) and client.dropped == 1
        client.stream("d", lambda: iter(pieces))
        pieces.insert(0, b"x")
        await until(lambda: client.connections == 2)
        assert "changed its length" in client.last_error and broker.published(b"c") == 1

    scenario(play)


class SlowNames:
    """In place of the socket module: a name server that answers when it is let, and then only once."""

    AF_INET, SOCK_STREAM = socket.AF_INET, socket.SOCK_STREAM

    def __init__(self):
        self.asked, self.waiting = 0, True

    def getaddrinfo(self, host, port, *kind):
        self.asked += 1
        for _ in range(3000):
            if self.waiting:
                time.sleep(0.005)
        if self.asked > 1:
            raise OSError(-202)
        return [(0, 0, 0, "", "the address")]


def test_field_fault_7_a_name_is_looked_up_only_online_beside_other_tasks_and_is_remembered():
    async def main():
        transport = Transport("broker.example", 1883)
        transport.online = lambda: False
        outcome = await asyncio.gather(transport.open(), return_exceptions=True)
        assert "no network" in repr(outcome[0]) and names.asked == 0
        task = asyncio.create_task(transport.address())
        await until(lambda: names.asked)
        assert not task.done()
        names.waiting = False
        assert await task == await transport.address() == "the address"
        await until(lambda: names.asked == 2 and not transport._looking_up)
        assert transport._address == "the address"

    names = transport_module.socket = SlowNames()
    try:
        asyncio.run(main())
    finally:
        transport_module.socket = socket


def test_field_fault_7_a_host_that_never_answers_stalls_no_other_task():
    """Linux ignores a connection to a listener whose queue is full."""

    async def main():
        client = QuickClient(Transport("127.0.0.1", port), "c", "u", "p", [], None, random.getrandbits)
        task, turns = asyncio.create_task(client.run()), 0
        while not client.last_error:
            await asyncio.sleep(0.01)
            turns += 1
        client.stop()
        await task
        assert turns > 2 and ("Timeout" in client.last_error or sys.platform != "linux")

    listener, filler = socket.socket(), socket.socket()
    for _ in range(50):
        port = 20000 + random.getrandbits(13)
        address = socket.getaddrinfo("127.0.0.1", port)[0][-1]
        try:
            listener.bind(address)
            break
        except OSError:
            pass
    try:
        listener.listen(0)
        filler.connect(address)
        asyncio.run(main())
    finally:
        listener.close()
        filler.close()


def test_rubbish_from_the_broker_ends_only_the_connection():
    async def play(broker, client, heard):
        await until(lambda: client.connected)
        broker.writers[-1].write(b"\xf0\x00")
        await until(lambda: broker.count(SUBSCRIBE) == 2)
        assert "unexpected packet" in client.last_error

    scenario(play)


def test_a_look_up_that_finds_no_memory_for_its_thread_is_tried_again():
    class Threads:
        def start_new_thread(self, function, arguments):
            attempts.append(function)
            if len(attempts) == 1:
                raise MemoryError
            function()

    async def main():
        transport = Transport("localhost", 1883)
        await asyncio.gather(transport.address(), return_exceptions=True)
        assert await asyncio.wait_for(transport.address(), 5) and len(attempts) == 2

    attempts, threads = [], __import__("_thread")
    sys.modules["_thread"] = Threads()
    try:
        asyncio.run(main())
    finally:
        sys.modules["_thread"] = threads


def test_field_fault_2_back_off_doubles_to_its_limit_with_jitter():
    from wattbid_device.mqtt import client as module

    class Unreachable:
        async def open(self):
            raise OSError("no route")

        def close(self):
            pass

    async def note(event, seconds):
        pauses.append(seconds)
        if len(pauses) == 12:
            client.stop()

    async def main():
        await client.run()

    pauses, wait = [], module._wait
    client = Client(Unreachable(), "c", "u", "p", [], None, random.getrandbits)
    module._wait = note
    try:
        asyncio.run(main())
    finally:
        module._wait = wait
    assert all(min(2**n, 60) / 2 <= pause <= min(2**n, 60) for n, pause in enumerate(pauses))
    assert len(set(pauses[6:])) > 1


def test_a_full_queue_does_not_cost_the_ping_that_keeps_the_connection():
    async def play(broker, client, heard):
        await until(lambda: client.connected)
        send = client._send

        async def busy(writer, packet, answer=0):
            while len(client._ready) < client.max_queued:
                client.publish(Message("r", b"chatter"))
            await asyncio.sleep(0.02)
            await send(writer, packet, answer)

        client._send = busy
        client.publish(Message("r", b"chatter"))
        await until(lambda: broker.count(PING) >= 3 or client.last_error)
        assert client.connections == 1 and not client.last_error

    scenario(play)


def test_a_broker_that_ends_each_connection_at_once_is_backed_off_from_until_one_lasts():
    """MQTT-3.3.5-2 lets it refuse a PUBLISH so, and MQTT-3.1.4-2 has it end the older of two twins."""
    from wattbid_device.mqtt import client as module

    async def note(event, seconds):
        pauses.append(seconds)

    async def play(broker, client, heard):
        client.max_backoff_s, client._random_bits = 0.16, lambda bits: 256
        for number in range(1, 7):
            await until(lambda: broker.published(b"here") == number)  # noqa: B023
            if number == 6:
                await until(lambda: broker.count(PING) >= 2)
            broker.writers[-1].write(b"\xf0\x00")
        await until(lambda: len(pauses) == 6)

    pauses, wait = [], module._wait
    module._wait = note
    try:
        scenario(play)
    finally:
        module._wait = wait
    assert [round(pause * 50) for pause in pauses] == [1, 2, 4, 8, 8, 1]
