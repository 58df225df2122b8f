"""Very many devices, as rows in a site's database and as ready-made MQTT packets on a few connections."""

import socket
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from sqlalchemy import insert

from wattbid_aggregator.site import Site
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.devices import hash_password, pbkdf2_hash
from wattbid_device.mqtt import packets
from wattbid_protocol import topics
from wattbid_protocol.reports import Bid, Reading
from wattbid_protocol.wire import MAX_TIE

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from mosquitto import Mosquitto as Mosquitto  # noqa: E402
from postgres import Postgres as Postgres  # noqa: E402
from support import free_port as free_port  # noqa: E402

SITE, PASSWORD = "site", "for-benchmarks"
# A user that may speak for every device, and hear all that they say.
GATEWAY = ("the.gateway", PASSWORD, [topics.device(SITE, "+", "+")], [f"wattbid/{SITE}/#"])
_HEALTH = b'{"v":1,"problem":"","version":"7966dc3c2110"}'


def name(number: int) -> str:
    return f"{('heat', 'plug')[number % 2]}-{number:06}"


def make_site(
    folder: Path, stack: ExitStack, devices: int, postgres: bool, more: str, start: int
) -> tuple[Site, Mosquitto]:
    """With its servers running. `more` ends its site.toml."""
    broker = Mosquitto(folder, guests=[GATEWAY])
    settings = f"format = 1\nmarket.cap_kw = {devices // 2}\nprices.fixed = 0.2\nweb.port = 0\n"
    settings += "".join(f"broker.{line}\n" for line in broker.settings.splitlines())
    if postgres:
        settings += f'database.url = "{stack.enter_context(Postgres(folder / "pg")).new_database()}"\n'
    (folder / "site.toml").write_text(settings + more)
    site = Site.open(folder)
    stack.callback(site.database.dispose)
    _enrol(site, devices, start - 3600)
    return site, stack.enter_context(broker)


def _enrol(site: Site, count: int, at: int) -> None:
    """A thermostat and a plug in each home."""
    shared = {"rated_w": 3680, "enrolled": at}
    shared |= {"password_hash": hash_password(PASSWORD), "pbkdf2_hash": pbkdf2_hash(PASSWORD)}
    rows = [
        shared
        | {"id": name(n), "name": name(n), "kind": ("thermostat", "plug")[n % 2], "member": f"home-{n // 2}"}
        for n in range(count)
    ]
    with site.database.begin() as connection:
        connection.execute(insert(schema.devices), rows)


def bids(count: int, period: int) -> Iterator[Bid]:
    """Thermostats' curves. Half of the plugs wait to start a cycle of 1 to 2 hours, and a tenth run one."""
    rng = np.random.default_rng(period)
    for n, (price, watts, tie, periods, lot) in enumerate(
        rng.integers([100_000, 500, 0, 12, 0], [400_000, 2500, MAX_TIE, 24, 10], (count, 5)).tolist()
    ):
        if n % 2 == 0:
            yield Bid(period, curve=[(price, watts), (price + 40_000, watts // 2), (price + 90_000, 0)])
        elif lot < 5:
            yield Bid(period, step=(price, watts), tie=tie, later_w=[watts // 3] * periods)
        else:
            yield Bid(period, watts, later_w=[watts // 3] * (periods // 2)) if lot == 5 else Bid(period)


def readings(count: int, period: int) -> Iterator[bytes]:
    watts = np.random.default_rng(period).integers(0, 1200, count).tolist()
    return (Reading(period, mean_w, period % 10**8 // 6 + n).encode() for n, mean_w in enumerate(watts))


class Gateways:
    def __init__(self, port: int, count: int) -> None:
        self._sockets = [socket.create_connection(("127.0.0.1", port)) for _ in range(count)]
        for number, own in enumerate(self._sockets):
            own.sendall(packets.connect(f"gateway{number}", GATEWAY[0], PASSWORD, 0, None))
            if own.recv(4) != b"\x20\x02\0\0":
                raise SystemExit("the broker refused the gateway")
            threading.Thread(target=_discard_replies, args=[own], daemon=True).start()

    def prepare(self, kind: str, payloads: Iterable[bytes]) -> list[bytes]:
        """For each connection, at the firmware's QoS."""
        qos, count = int(kind in (topics.READING, topics.JOB)), len(self._sockets)
        each = [
            packets.publish(
                packets.Message(topics.device(SITE, name(n), kind), payload, qos=qos), n // count + 1
            )
            for n, payload in enumerate(payloads)
        ]
        return [b"".join(each[first::count]) for first in range(count)]

    def greet(self, count: int) -> None:
        """What each device says when it connects."""
        for kind, payload in ((topics.STATUS, topics.ONLINE), (topics.HEALTH, _HEALTH)):
            self.send(self.prepare(kind, [payload] * count))

    def send(self, prepared: Sequence[bytes]) -> None:
        for own, data in zip(self._sockets, prepared, strict=True):
            own.sendall(data)

    def close(self) -> None:
        for own in self._sockets:
            own.close()


def _discard_replies(own: socket.socket) -> None:
    with suppress(OSError):
        while own.recv(1 << 16):
            threading.Event().wait(0.2)
