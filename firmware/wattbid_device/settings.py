"""A device's settings file (docs/configuration.md), checked and turned into a Device."""

import binascii
import gc
import hashlib
import sys

from wattbid_protocol import topics, wire

from .breaker import Breaker
from .clock import MarketClock
from .device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .interfaces import Controls

FORMAT = 1
MAX_RATED_W = 1_000_000
_MAX_STAGGER_S = 20
# Left until the heap is full, garbage strews the lasting objects over it until no gap is large enough.
_GARBAGE_BYTES = 1024


class SettingsError(ValueError):
    pass


class Section:
    """One JSON object of the file. `close` refuses the keys that nobody asked for."""

    def __init__(self, values: object, name: str = "") -> None:
        if not isinstance(values, dict):
            raise SettingsError(f"{name or 'the settings'} must be a JSON object")
        self._values: dict[str, object] = dict(values)
        self._prefix = name + "." if name else ""

    def has(self, key: str) -> bool:
        return self._values.get(key) is not None

    def take(self, key: str, default: object = None) -> object:
        value = self._values.pop(key, None)
        if value is None and default is None:
            raise self.error(key, "is missing")
        return default if value is None else value

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        value = self.take(key, default)
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
            raise self.error(key, f"must be a number from {low} to {high}")
        return value

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        return round(self.number(key, low, high, default))

    def flag(self, key: str, default: bool) -> bool:
        value = self.take(key, default)
        if not isinstance(value, bool):
            raise self.error(key, "must be true or false")
        return value

    def text(self, key: str, choices: tuple[str, ...] = (), default: str | None = None) -> str:
        value = self.take(key, default)
        if not isinstance(value, str) or (choices and value not in choices):
            raise self.error(key, "must be " + (" or ".join(choices) or "text"))
        return value

    def optional(self, key: str) -> str | None:
        return self.text(key) if self.has(key) else None

    def section(self, key: str) -> "Section":
        return Section(self.take(key, {}), self._prefix + key)

    def close(self) -> None:
        for key, value in self._values.items():
            if value is not None:
                raise self.error(key, "is not a setting")

    def error(self, key: str, problem: str) -> SettingsError:
        return SettingsError(f"{self._prefix}{key} {problem}")


class Settings:
    """The checked settings, and the `device` that they describe."""

    def __init__(self, values: object, random_bits: "Callable[[int], int]", step_s: int = 1) -> None:
        """`step_s` is how often the shell will call `device.step`."""
        if sys.implementation.name == "micropython":
            gc.collect()
            gc.threshold(_GARBAGE_BYTES)
        top = Section(values)
        if top.take("format") != FORMAT:
            raise top.error("format", f"must be {FORMAT}: the file is for another version of the firmware")
        self.site, self.id = top.text("site"), top.text("id")
        if not (topics.is_id(self.site) and topics.is_id(self.id)):
            raise SettingsError("site and id must be " + topics.ID_RULE)
        self.name = top.text("name", (), self.id)
        self.member = top.optional("member")  # whose hub it listens to
        self.feeder = top.optional("feeder")  # the sub-feeder whose result it obeys
        for key, value in (("member", self.member), ("feeder", self.feeder)):
            if value is not None and not topics.is_id(value):
                raise top.error(key, "must be " + topics.ID_RULE)
        broker = top.section("broker")
        self.host = broker.text("host")
        self.port = broker.whole("port", 1, 65535, 1883)
        self.password = broker.text("password")
        self.authority = broker.optional("ca")  # base64 of a DER certificate; with it, TLS is required
        self.server_name = broker.text("server_name", (), self.host)
        broker.close()
        wifi = top.section("wifi")
        self.wifi = (wifi.text("ssid"), wifi.text("password", (), "")) if wifi.has("ssid") else None
        wifi.close()
        self.setup_password = top.optional("setup_password")
        self.update_key = top.optional("update_key")
        self.ntp_host = top.optional("ntp_host")
        self.issued = top.whole("issued", 0, wire.MAX_TIME, 0)  # UTC; the present is no earlier
        self.discovery_prefix = top.optional("discovery_prefix")
        self.breaker = Breaker(top.number("max_a", 0, 1000, 0))
        # Whoever knows a client id can end its connection, so it is as secret as the password.
        self.client_id = (
            "wb" + binascii.hexlify(hashlib.sha256(self.password.encode()).digest())[:20].decode()
        )
        self.step_s = step_s
        self.random_bits = random_bits
        self.rated_w = top.whole("rated_w", 1, MAX_RATED_W)
        self.stagger_s = random_bits(10) * (_MAX_STAGGER_S // step_s + 1) // 1024 * step_s
        self.clock = MarketClock()
        kind = self.kind = top.text("kind", ("plug", "thermostat"))
        section = top.section(kind)
        self.controls = _build(kind, section, self)
        self.load = self.controls.load
        self.device = Device(self.load, self.clock)
        section.close()
        top.close()


def _build(kind: str, section: Section, settings: Settings) -> "Controls":
    """Each kind imports its own modules, so that a plug holds no thermostat in its memory."""
    if kind == "plug":
        from .appliance.settings import build as build_plug

        return build_plug(section, settings)
    from .thermostat.settings import build

    return build(section, settings)
