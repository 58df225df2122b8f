"""Which devices are there, when each was last heard, and what it says of its own health."""

from collections.abc import Mapping
from sys import intern
from typing import Literal, NamedTuple

from wattbid_protocol import topics, wire

from .kinds import BRIDGE, HUB

Health = Literal["ok", "problem", "silent", "new"]

SILENT_PERIODS = 3

_MAX_HEALTH_BYTES = 256


class Report(NamedTuple):
    problem: str = ""
    version: str = ""  # of its firmware
    reset: str = ""  # why it last started
    free_bytes: int | None = None  # of Python's heap
    system_free_bytes: int | None = None  # of the heap that Wi-Fi and TLS live on

    @staticmethod
    def decode(payload: bytes) -> "Report":
        """An optional field that is of no use is left out, so that it cannot hide a problem."""
        body = wire.unpack(payload, _MAX_HEALTH_BYTES)
        for name in ("problem", "version"):
            if body.get(name) != "" and not topics.is_id(body.get(name)):
                raise wire.MessageError(wire.MALFORMED, f"{name} must be empty, or {topics.ID_RULE}")
        return Report(
            intern(str(body["problem"])),
            intern(str(body["version"])),
            intern(str(body["reset"])) if topics.is_id(body.get("reset")) else "",
            _size(body.get("free_bytes")),
            _size(body.get("system_free_bytes")),
        )


def _size(value: object) -> int | None:
    return value if type(value) is int and 0 <= value < 1 << 53 else None


class Attendance:
    def __init__(self, period_s: int, now: int) -> None:
        self.online: set[str] = set()
        self.heard: dict[str, int] = {}
        self.reports: dict[str, Report] = {}
        self._patience_s = SILENT_PERIODS * period_s
        self._since = now  # nobody could be heard before

    def remember(self, heard: Mapping[str, int]) -> None:
        self.heard = {**heard, **self.heard}

    def connection(self, device_id: str, kind: str, online: bool, now: int) -> None:
        """Hubs and bridges send nothing regularly, so their connection is all that is known of them."""
        (self.online.add if online else self.online.discard)(device_id)
        if kind in (HUB, BRIDGE) or (online and device_id not in self.heard):
            self.heard[device_id] = now

    def doubtful(self, now: int) -> set[str]:
        """All that are silent or have a problem, and a few more. Quicker than asking for each one."""
        troubled = {name for name, report in self.reports.copy().items() if report.problem}
        if (since := now - self._patience_s) <= self._since:
            return troubled
        return troubled | {name for name, heard in self.heard.copy().items() if heard < since}

    def health(self, device_id: str, kind: str, now: int) -> Health:
        if device_id not in self.heard:
            return "new"
        connected = kind in (HUB, BRIDGE) and device_id in self.online
        if not connected and now - max(self.heard[device_id], self._since) > self._patience_s:
            return "silent"
        return "problem" if self.reports.get(device_id, Report()).problem else "ok"
