"""What a device has to do with people: a member's wishes and its state, discovery, and its health."""

from wattbid_protocol import topics, wire

from .mqtt.packets import Message
from .runtime import Runtime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_MAX_WISH_BYTES = 512
_STATE_S = 60  # between messages, while nothing changes but readings
_HEALTH_S = 3600  # between health messages, while nothing changes but the free memory
_ANNOUNCE_S = 10  # between discovery messages, however often they are asked for


class Home:
    def __init__(
        self, runtime: Runtime, folder: str, version: str, vitals: "Callable[[], dict[str, object]]" = dict
    ) -> None:
        """`folder` holds discovery.txt. `vitals` gives a board's own fields of the health message."""
        settings = runtime.settings
        member = settings.member or settings.id
        self._runtime = runtime
        self._folder = folder
        self._version = version
        self._vitals = vitals
        self._base = topics.home(settings.site, member, settings.id, "")
        self._prefix = settings.discovery_prefix or topics.discovery_prefix(settings.site, member)
        self._refused = ""
        self._connections = 0  # as of the last discovery message
        self._announce_s = self._state_s = self._health_s = 0
        self._told: object = None
        self._health: object = None
        runtime.listen(self._base + topics.SET, self._on_wishes)
        runtime.listen(self._prefix + "/status", self._on_home_assistant)

    def step(self, now_s: int) -> None:
        runtime = self._runtime
        client, settings = runtime.client, runtime.settings
        if not client.connected:
            return
        if client.connections != self._connections and now_s >= self._announce_s:
            self._connections, self._announce_s, self._told = client.connections, now_s + _ANNOUNCE_S, None
            client.stream(f"{self._prefix}/device/{settings.id}/config", self._discovery, True)
        news = (settings.controls.changes, runtime.on, runtime.problem, client.connections)
        if news[2:] != self._health or now_s >= self._health_s:  # all that the operator hears of the home
            health = self._vitals()
            health["problem"], health["version"] = news[2] or "", self._version
            topic = topics.device(settings.site, settings.id, topics.HEALTH)
            client.publish(Message(topic, wire.pack(health), 0, True))
            self._health, self._health_s = news[2:], now_s + _HEALTH_S
        if news != self._told or now_s >= self._state_s:
            self._told, self._state_s = news, now_s + _STATE_S
            state = settings.controls.status(now_s)
            state["on"], state["problem"], state["refused"] = runtime.on, news[2] or "", self._refused
            state["total_wh"], state["version"] = runtime.lasting_wh(), self._version
            state["role"], state["modes"] = settings.controls.role, settings.controls.modes
            state["temperature_c"], state["power_w"] = runtime.temperature_c, runtime.power_w
            client.publish(Message(self._base + topics.STATE, wire.pack(state), 0, True))

    def _on_wishes(self, message: Message) -> None:
        """A retained wish would be carried out again at every connection, so it never is."""
        if message.retain:
            return
        self._refused, self._told = "", None
        try:
            wishes = wire.unpack(message.payload, _MAX_WISH_BYTES)
            del wishes["v"]
            self._runtime.settings.controls.change(wishes, self._runtime.uptime())
        except ValueError as error:
            self._refused = error.args[-1]

    def _on_home_assistant(self, message: Message) -> None:
        if message.payload == topics.ONLINE and not message.retain:
            self._connections = 0

    def _discovery(self) -> "Iterator[bytes]":
        from .discovery import pieces

        yield from pieces(self._runtime.settings, self._folder, self._base, self._version)
