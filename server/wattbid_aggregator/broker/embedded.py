"""The embedded broker: its users, their rights, and the rest of nats-server's configuration."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ..files import write_private
from ..network import listen, reachable_host
from ..store.devices import Enrolment, hash_password, new_password
from .access import aggregator_topics, device_topics
from .login import Login
from .nats import Nats

AGGREGATOR = "wattbid.aggregator"  # the dot keeps it apart from every device id
_HANDSHAKE_S = 20  # its own 2 s leave a microcontroller too little time


class EmbeddedBroker:
    def __init__(
        self,
        folder: Path,
        site: str,
        host: str,
        port: int,
        own: Sequence[tuple[Login, list[str], list[str]]] = (),
        certificate: str | None = None,
    ) -> None:
        """Port 0 picks a free one. With `certificate`, which is PEM and holds its key, it speaks only TLS.

        `own` are the site's logins besides the aggregator's, with what each may publish and subscribe to.
        """
        with listen(host, port, "broker.port") as probe:
            self.port: int = probe.getsockname()[1]
        self.host = reachable_host(host)
        self.password = new_password()  # the aggregator's, for this run only
        self._password_hash = hash_password(self.password)
        self._own = [(str(o.username), hash_password(str(o.password)), pub, sub) for o, pub, sub in own]
        self._certificate = certificate
        self._listen_host = host
        self._folder = folder.resolve()
        self._file = self._folder / "nats.conf"
        self._site = site
        self.server = Nats(self._file)

    def start(self, devices: Sequence[Enrolment]) -> None:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._certificate:
            write_private(self._folder / "server.pem", self._certificate)
        self.set_devices(devices)
        self.server.start()

    def set_devices(self, devices: Sequence[Enrolment]) -> None:
        """These, and no others, may connect. The broker drops a connected device that is left out.

        It does so in its own time: see `settled`.
        """
        write_private(self._file, json.dumps(self._config(devices), indent=1, ensure_ascii=False))
        self.server.reload()

    def settled(self) -> bool:
        return self.server.reloaded()

    def alerts(self) -> list[str]:
        return []

    def stop(self) -> None:
        self.server.stop()

    def _config(self, devices: Sequence[Enrolment]) -> dict[str, object]:
        def user(
            name: str, password_hash: str, publish: list[str], subscribe: list[str]
        ) -> dict[str, object]:
            return {
                "user": name,
                "password": password_hash,
                "allowed_connection_types": ["MQTT"],
                "permissions": {"publish": _allow(publish), "subscribe": _allow(subscribe)},
            }

        publish, subscribe = aggregator_topics(self._site)
        # The broker delivers QoS 1 through $MQTT.sub, and older versions ask for leave to do so.
        users = [user(AGGREGATOR, self._password_hash, publish, [*subscribe, "$MQTT.sub.>"])]
        users += [user(*login) for login in self._own]
        homes = defaultdict(list)
        for device in devices:
            homes[device.member].append(device)
        users += [
            user(d.id, d.password_hash, *device_topics(self._site, d, homes[d.member])) for d in devices
        ]
        mqtt: dict[str, object] = {"host": self._listen_host, "port": self.port, "ack_wait": "5s"}
        if self._certificate:
            pem = str(self._folder / "server.pem")
            mqtt["tls"] = {"cert_file": pem, "key_file": pem, "timeout": _HANDSHAKE_S}
        return {
            "server_name": "wattbid",
            "host": "127.0.0.1",  # NATS's own protocol cannot be switched off; no user may speak it
            "port": -1,
            "jetstream": {"store_dir": str(self._folder)},
            "mqtt": mqtt,
            "authorization": {"timeout": 10, "users": users},
        }


def _allow(filters: list[str]) -> dict[str, list[str]]:
    """MQTT filters as NATS subjects. MQTT's `a/#` takes in `a` too, which `a.>` does not."""
    parents = [name.removesuffix("/#") for name in filters if name.endswith("/#")]
    return {"allow": [name.translate(str.maketrans("/+#", ".*>")) for name in filters + parents]}
