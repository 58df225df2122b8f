"""What a member can ask of a thermostat (docs/protocol.md). All of it ends up in its `Comfort`."""

from wattbid_protocol import wire

from ..clock import MarketClock
from .comfort import COOL, HEAT, Comfort, usual_set_c
from .control import Thermostat
from .safeguards import FROST_C, THAW_C
from .schedule import MAX_SET_C, MIN_SET_C, latest_entry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RUN_NOW_S = 7200
_BAND_FACTOR = 5  # by which either end of the slider changes the price band
_LOOK_S = 20  # between looks at the schedule
_REPEATED_S = 3600  # the hour that autumn brings twice
_SAVED_DOUBT = 65  # doubt in the sensor is stored each time it has grown by this; it divides STUCK


class RoomControls:
    """Heating and cooling each keep their own set point and schedule."""

    role = "thermostat"
    waiting = False

    def __init__(self, load: Thermostat, clock: MarketClock, modes: tuple[str, ...]) -> None:
        self.load = load
        self.modes = ("off",) + modes
        self.mode = "heat" if load.comfort.direction == HEAT else "cool"  # what the relay does when closed
        self.changes = 0
        self._clock = clock
        self._installed = load.comfort
        self._wishes: dict[str, Any] = {"season": self.mode}  # season: the last mode but off
        self._run_until_s = 0
        self._look_s = 0
        self._news: float = 0
        self._frost = False  # frost protection has taken over from the member's mode

    def step(self, now_s: int) -> None:
        wishes, safeguards = self._wishes, self.load.safeguards
        frost = safeguards.freezing and "heat" in self.modes
        if frost and not wishes.get("off"):  # a cold store is meant to be cold
            frost = wishes["season"] == "cool" and self._set_c("cool") > THAW_C
        wanted = "heat" if frost else wishes["season"]
        if frost != self._frost or (wanted != self.mode and not self.load.relay.on):
            self._frost = frost
            self._follow_wishes(now_s, True)
        news = -1 if safeguards.window.open else safeguards.stuck.doubt // _SAVED_DOUBT
        if news != self._news:
            self._news = news
            self.changes += 1
        if 0 < self._run_until_s <= now_s:
            self._run_until_s = 0
            self._follow_wishes(now_s, False)
        if now_s >= self._look_s:
            self._look_s = now_s + _LOOK_S
            text, local_s = wishes.get(wishes["season"] + "_schedule"), self._clock.local_s(now_s)
            if text and local_s and (entry := latest_entry(text, local_s)):
                at = wishes.get("scheduled", 0)
                if at is None:  # a set point by hand came after this entry
                    wishes["scheduled"] = entry[0]
                    self.changes += 1
                elif entry[0] != at and not 0 < at - local_s <= _REPEATED_S:
                    wishes["scheduled"], wishes[wishes["season"] + "_set_c"] = entry
                    self._follow_wishes(now_s, False)

    def change(self, wishes: "dict[str, Any]", now_s: int) -> None:
        kept, run_until_s = dict(self._wishes), self._run_until_s
        if "mode" in wishes:
            mode = wire.choice(wishes["mode"], "mode", self.modes)
            kept["off"] = mode == "off"
            if mode not in ("off", kept["season"]):
                kept["season"], kept["scheduled"] = mode, 0
        for name, value in wishes.items():
            if name == "set_c":
                kept[kept["season"] + "_set_c"] = wire.number(value, name, MIN_SET_C, MAX_SET_C)
            elif name == "schedule":
                latest_entry(value, 0)
                kept[kept["season"] + "_schedule"], kept["scheduled"] = value, 0
            elif name == "comfort":
                kept[name] = wire.number(value, name, 0, 100)
            elif name == "run_now":
                run_until_s = now_s + _RUN_NOW_S if wire.flag(value, name) else 0
            elif name != "mode":
                raise ValueError("a thermostat knows mode, set_c, schedule, comfort and run_now")
        if "set_c" in wishes:
            kept["scheduled"] = None
        before = self._aim()
        self._wishes, self._run_until_s, self._look_s = kept, run_until_s, now_s
        self._follow_wishes(now_s, self._aim() != before)

    def press(self, now_s: int) -> None:
        self.change({"run_now": not self._run_until_s}, now_s)

    def switch(self, now_s: int) -> None:
        pass

    def busy(self, now_s: int) -> bool:
        return self.load.relay.on and now_s < self.load.relay.free_s

    def status(self, now_s: int) -> "dict[str, Any]":
        wishes = self._wishes
        off = wishes.get("off")
        return {
            "mode": "off" if off else wishes["season"],
            "set_c": self._set_c(wishes["season"]),
            "schedule": wishes.get(wishes["season"] + "_schedule", ""),
            "comfort": wishes.get("comfort", 50),
            "run_now": self._run_until_s > 0,
            "activity": self.mode + "ing" if self.load.relay.on else "off" if off else "idle",
            "window_open": self.load.safeguards.window.open,
        }

    def snapshot(self, now_s: int) -> "dict[str, Any]":
        saved: dict[str, Any] = {"wishes": self._wishes, "mode": self.mode} if self.changes else {}
        saved["stuck"] = self.load.safeguards.stuck.snapshot(self.load.relay.on)
        saved["freezing"] = self.load.safeguards.freezing
        return saved

    def restore(self, saved: "dict[str, Any]", learned: "dict[str, Any]", now_s: int) -> None:
        """First the mode that the room was learned in. If another is wanted, the first step changes it."""
        self.load.safeguards.freezing = saved.get("freezing") is True
        if "stuck" in saved:
            self.load.safeguards.stuck.restore(saved["stuck"])
        if wishes := saved.get("wishes"):
            wire.choice(wishes["season"], "mode", self.modes[1:])
            for mode in self.modes[1:]:
                wire.number(wishes.get(mode + "_set_c", MIN_SET_C), "set_c", MIN_SET_C, MAX_SET_C)
                latest_entry(wishes.get(mode + "_schedule", ""), 0)
            wire.number(wishes.get("comfort", 0), "comfort", 0, 100)
            wire.time(wishes.get("scheduled") or 0, "scheduled")
            self._wishes = dict(wishes, season=wire.choice(saved["mode"], "mode", self.modes[1:]))
            self._follow_wishes(now_s, True)
            self._wishes = wishes
        self.load.restore(learned)

    def _aim(self) -> tuple[object, ...]:
        """What, if it changes, is acted on without waiting for the next bid."""
        season = self._wishes["season"]
        return season, not self._wishes.get("off"), self._set_c(season), not self._run_until_s

    def _set_c(self, mode: str) -> float:
        installed, direction = self._installed, HEAT if mode == "heat" else COOL
        usual_c = installed.set_c if direction == installed.direction else usual_set_c(direction)
        return self._wishes.get(mode + "_set_c", usual_c)  # type: ignore[no-any-return]

    def _follow_wishes(self, now_s: int, at_once: bool) -> None:
        """The limits move with the set point. A change between heating and cooling passes through idle."""
        load, wishes, installed = self.load, self._wishes, self._installed
        frost = self._frost
        wanted = "heat" if frost else wishes["season"]
        if not load.relay.on:
            self.mode = wanted
        load.enabled = (frost or not wishes.get("off")) and wanted == self.mode
        set_c = min_c = max_c = FROST_C if frost else self._set_c(self.mode)
        if not (frost or self._run_until_s):  # else there is no room for a price to move it
            min_c = max(set_c + installed.min_c - installed.set_c, min(installed.min_c, MIN_SET_C))
            max_c = set_c + installed.max_c - installed.set_c
        band = installed.price_band * _BAND_FACTOR ** (wishes.get("comfort", 50) / 50 - 1)
        direction = HEAT if self.mode == "heat" else COOL
        load.follow(Comfort(direction, set_c, min_c, max_c, installed.deadband_c, band), now_s, at_once)
        self.changes += 1
