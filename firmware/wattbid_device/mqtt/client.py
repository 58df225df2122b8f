"""The client. `run` supervises one connection after another; `publish` only ever queues.

A connection has three tasks: one reads, one writes, and one watches the other two. Whichever fails first
ends it. The watcher holds every deadline, which costs far less memory than a time-out on each wait.
"""

import asyncio

from . import packets
from .packets import Message, ProtocolError
from .transport import Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

_READ_BYTES = 256  # small enough to fit in a fragmented heap
_CHECKS = 4  # per time-out


class Client:
    keepalive_s = 60
    timeout_s: float = 10
    first_backoff_s: float = 1
    max_backoff_s: float = 60
    max_queued = 24
    subscribe_qos = 0

    def __init__(
        self,
        transport: Transport,
        client_id: str,
        username: str,
        password: str,
        topics: list[str],
        on_message: "Callable[[Message], None]",
        random_bits: "Callable[[int], int]",
        will: Message | None = None,
        birth: Message | None = None,
        max_packet_bytes: int = 256,
    ) -> None:
        """`topics` are subscribed to, and `birth` is published, on every connection.

        Only a refusal of the first topic ends it: a device without its home's topics can still bid.
        """
        self.connected = False
        self.connections = 0  # so far
        self.dropped = 0  # messages in or out that found no room
        self.last_error = ""
        self.on_disconnect: Callable[[], None] = lambda: None  # after a failed attempt too
        self._transport = transport
        self._login = (client_id, username, password)
        self._topics = topics
        self._on_message = on_message
        self._random_bits = random_bits
        self._will = will
        self._birth = birth
        self._reader = packets.Reader(max_packet_bytes, self._on_packet)
        self._ready: list[Any] = []  # packets and streams that die with the connection
        # QoS 1 outlives it: topic, payload and retain flag in turn, oldest first. A flat list is smallest.
        self._unconfirmed: list[Any] = []
        self._packet_id = 0
        self._awaited = 0  # the type of the acknowledgement that is due
        self._sent = False  # whether the oldest of those is the one on its way
        self._wake = asyncio.Event()
        self._acknowledged = asyncio.Event()
        self._ended = asyncio.Event()
        self._stopping = False
        self._checks = 0  # that this connection has lasted through since it subscribed
        self._silent_s: float = 0  # since the broker was last heard
        self._blocked_s: float | None = None  # since the writer began to wait for it

    def publish(self, message: Message) -> None:
        """Queue a message. Offline, QoS 0 is dropped; QoS 1 is kept, and the oldest gives way."""
        if message.qos:
            if len(self._unconfirmed) >= 3 * self.max_queued:
                del self._unconfirmed[:3]
                self._sent = False
                self.dropped += 1
            self._unconfirmed += (message.topic, message.payload, message.retain)
        elif self.connected:
            self._queue(packets.publish(message))
        else:
            self.dropped += 1
        self._wake.set()

    def stream(self, topic: str, pieces: "Callable[[], Iterable[bytes]]", retain: bool = False) -> None:
        """Publish at QoS 0 what is too large to hold. `pieces` is called twice, and must give the same."""
        if self.connected:
            length = sum(map(len, pieces()))
            self._queue((packets.publish(Message(topic, b"", 0, retain), 0, length), length, pieces))
        else:
            self.dropped += 1

    def stop(self) -> None:
        """Make `run` return. The broker publishes the will, which is true from then on."""
        self._stopping = True
        self.disconnect()

    def disconnect(self) -> None:
        """End the present connection, and so free its memory. `run` goes on to the next."""
        self._ended.set()

    async def run(self) -> None:
        """Connections that end at once are backed off from too: so a broker refuses a PUBLISH (3.3.5)."""
        backoff_s = again_s = self.first_backoff_s
        while not self._stopping:
            if await self._connection():
                backoff_s = self.first_backoff_s if self._checks > 1 else again_s
                again_s = min(2 * backoff_s, self.max_backoff_s)
            if not self._stopping:
                self._ended.clear()
                await _wait(self._ended, backoff_s * (1 + self._random_bits(8) / 256) / 2)
            backoff_s = min(2 * backoff_s, self.max_backoff_s)

    async def _connection(self) -> bool:
        """Run one connection to its end. Returns whether it got as far as being subscribed."""
        tasks = []
        self._reader.reset()
        self._ready.clear()
        self._ended.clear()
        try:
            reader, writer = await asyncio.wait_for(self._transport.open(), self.timeout_s)
            self._checks, self._silent_s, self._blocked_s = 0, 0, None
            jobs = (self._read(reader), self._write(writer), self._watch())
            tasks = [asyncio.create_task(self._guard(job)) for job in jobs]
            await self._ended.wait()
            return self.connected
        except Exception as error:
            self.last_error = repr(error)
            return False
        finally:
            self._ended.set()
            for task in tasks:
                task.cancel()
            # MicroPython must see the tasks leave its poller before their socket closes.
            await asyncio.gather(*tasks, return_exceptions=True)
            self.connected = False
            self._transport.close()
            self.on_disconnect()

    async def _guard(self, job: "Any") -> None:
        try:
            await job
        except Exception as error:
            if not self._ended.is_set():  # the first fault is the cause, and the rest follow from it
                self.last_error = repr(error)
        finally:
            self._ended.set()

    async def _watch(self) -> None:
        """Ping every half keep-alive, and end a connection on which an answer is overdue."""
        step_s = min(self.timeout_s, self.keepalive_s) / _CHECKS
        since_ping_s: float = 0
        while True:
            await asyncio.sleep(step_s)
            self._checks += self.connected
            self._silent_s += step_s
            since_ping_s += step_s
            if self._blocked_s is not None:
                self._blocked_s += step_s
            if (
                self._silent_s > self.keepalive_s / 2 + self.timeout_s
                or (self._blocked_s or 0) > self.timeout_s
            ):
                raise OSError("the broker does not answer")
            if since_ping_s >= self.keepalive_s / 2:
                since_ping_s = 0
                # Even if the queue is full: nothing else in it makes the broker answer.
                self._ready.insert(0, packets.PINGREQ)
                self._wake.set()

    async def _read(self, reader: "Any") -> None:
        while data := await reader.read(_READ_BYTES):
            self._silent_s = 0
            self._reader.feed(data)
        raise EOFError("the broker closed the connection")

    async def _write(self, writer: "Any") -> None:
        # One name for every packet, so that none stays in memory for as long as the connection lasts.
        packet: Any = packets.connect(*self._login, self.keepalive_s, self._will)
        await self._send(writer, packet, packets.CONNACK)
        if self._topics:
            packet = packets.subscribe(self._next_id(), self._topics, self.subscribe_qos)
            await self._send(writer, packet, packets.SUBACK)
        self.connected = True
        self.connections += 1
        if self._birth:
            self.publish(self._birth)
        while True:
            self._wake.clear()
            if self._ready:
                packet = self._ready.pop(0)
                if isinstance(packet, tuple):
                    await self._send_pieces(writer, *packet)
                else:
                    await self._send(writer, packet)
            elif self._unconfirmed:
                self._sent = True
                topic, packet, retain = self._unconfirmed[:3]
                packet = packets.publish(Message(topic, packet, 1, retain), self._next_id())
                await self._send(writer, packet, packets.PUBACK)
            else:
                packet = None
                await self._wake.wait()

    async def _send_pieces(self, writer: "Any", header: bytes, length: int, pieces: "Any") -> None:
        await self._send(writer, header)
        for piece in pieces():
            length -= len(piece)
            if length < 0:
                break
            await self._send(writer, piece)
        if length:
            raise ProtocolError("a stream changed its length")

    async def _send(self, writer: "Any", packet: bytes, answer: int = 0) -> None:
        self._blocked_s = 0
        self._awaited = answer
        self._acknowledged.clear()
        writer.write(packet)
        await writer.drain()
        if answer:
            await self._acknowledged.wait()
        self._blocked_s = None

    def _queue(self, packet: object) -> None:
        if len(self._ready) < self.max_queued:
            self._ready.append(packet)
            self._wake.set()
        else:
            self.dropped += 1

    def _next_id(self) -> int:
        self._packet_id = self._packet_id % 65535 + 1
        return self._packet_id

    def _on_packet(self, first: int, body: memoryview, whole: bool) -> None:
        if (first == packets.CONNACK) != (self._awaited == packets.CONNACK):
            raise ProtocolError("CONNACK must come first, and once")
        if first & 0xF0 == packets.PUBLISH:
            message, number = packets.parse_publish(first, body)
            if message.qos:
                self._queue(packets.puback(number))
            if whole:
                self._on_message(message)
            else:
                self.dropped += 1
        elif first in (packets.CONNACK, packets.SUBACK, packets.PUBACK):
            self._on_acknowledgement(first, body)
        elif first != packets.PINGRESP or len(body):
            raise ProtocolError(f"unexpected packet {first:#x}")

    def _on_acknowledgement(self, kind: int, body: memoryview) -> None:
        number = packets.packet_id(body)
        codes = len(self._topics) if kind == packets.SUBACK else 0
        if len(body) != 2 + codes or (kind == packets.CONNACK and body[0] > 1):
            raise ProtocolError("malformed acknowledgement")
        if kind != self._awaited or (kind != packets.CONNACK and number != self._packet_id):
            return
        if kind == packets.CONNACK and body[1]:
            raise ProtocolError("refused: " + ("not authorised" if body[1] in (4, 5) else f"code {body[1]}"))
        if kind == packets.SUBACK and any(code > 1 for code in body[2:]):
            self.last_error = "subscription refused"
            if body[2] > 1:
                raise ProtocolError(self.last_error)
        if kind == packets.PUBACK and self._sent:
            del self._unconfirmed[:3]
        self._awaited = 0
        self._acknowledged.set()


async def _wait(event: asyncio.Event, seconds: float) -> None:
    try:
        await asyncio.wait_for(event.wait(), seconds)
    except asyncio.TimeoutError:
        pass
