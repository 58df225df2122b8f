"""The device under test: what its board.json says about its outputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

THERMOSTAT, PLUG, TIMER = "thermostat", "plug", "timer"


@dataclass(frozen=True)
class Subject:
    board: dict[str, Any]
    kind: str
    latched: Callable[[], bool] | None = None  # a latching relay's true position, where that can be seen

    @property
    def name(self) -> str:
        return str(self.board["name"])

    @property
    def metered(self) -> bool:
        return "meter" in self.board

    @property
    def role(self) -> str:
        return TIMER if self.kind == PLUG and not self.metered else self.kind

    @property
    def mode(self) -> str:
        """The one that is tested: heat if it can. A plug's is ""."""
        return str(max(self.board["relay"]["modes"]))

    @property
    def relay_seen(self) -> bool:
        """If not, the rig has only the firmware's word for it."""
        return "pins" in self.board["relay"] or self.latched is not None

    def read(self, outputs: int) -> tuple[bool, bool]:
        """From an answer's `outputs`: whether the load runs, and whether the pins are as they may be."""
        relay = self.board["relay"]
        if "coils" in relay:
            return self.latched() if self.latched else bool(outputs & 1), not outputs >> 1
        pins = enumerate(reversed(relay["pins"]), 1)
        active = {gpio for bit, gpio in pins if outputs >> bit & 1 == relay["level"]}
        idle, running = map(set, relay["modes"][self.mode])
        return bool(active - idle), active in (idle, running)
