"""The host's side of the stand-ins: the room, the load and the member's finger, and a look at the outputs."""

import re
import time
from pathlib import Path
from typing import Any

POWER_ON_RESET, SOFTWARE_RESET, WATCHDOG_RESET = 1, 2, 3

_MID_WRITE_TRIES = 200


class Pins:
    def __init__(self, folder: Path, board: dict[str, Any]) -> None:
        """`folder` and `board` are those given to `machine.wire`; standins/machine.py lists the files."""
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self._relay = board["relay"]

    def set_room(self, celsius: float) -> None:
        self._write("room_c", celsius)

    def unplug_sensor(self, unplugged: bool = True) -> None:
        self._write("unplugged", int(unplugged))

    def set_load(self, watts: float, volts: float = 230) -> None:
        """What the appliance draws while the relay is closed."""
        self._write("volts", volts)
        self._write("load_w", watts)

    def press(self, seconds: float = 0.1) -> None:
        """Returns at once. The press begins when the firmware next looks, and runs on its clock."""
        self._write("press", round(seconds * 1000))

    def flip_switch(self) -> None:
        self._write("switch", int(self._read("switch") == 0))

    def level(self, gpio: int) -> int | None:
        """None for a pin that has not been driven."""
        return self._read(f"gpio{gpio}")

    def active(self) -> set[int]:
        """The GPIOs of the plain relays that are closed."""
        return {gpio for gpio in self._relay.get("pins", ()) if self.level(gpio) == self._relay["level"]}

    def closed(self) -> bool:
        """Whether the load runs. A reversing valve alone is not a call."""
        if "coils" in self._relay:
            return self._read("latched") == 1
        return bool(self.active() - {gpio for held, _ in self._relay["modes"].values() for gpio in held})

    def overheated(self) -> bool:
        """Whether both coils of a latching relay were ever energised together."""
        return self._read("overheated") == 1

    def watchdog_expired(self) -> bool:
        """By the host's clock."""
        timeout_ms = self._read("fed")
        return (
            timeout_ms is not None and time.time() - (self.folder / "fed").stat().st_mtime > timeout_ms / 1000
        )

    def power_off(self) -> None:
        """Call when the process has ended. Outputs float and plain relays open; a latching relay stays."""
        for pattern in ("gpio*", "fed", "reset"):
            for path in self.folder.glob(pattern):
                path.unlink()

    def note_reset(self, cause: int) -> None:
        """What `machine.reset_cause` is to say next. Only a power cut clears the RTC's memory."""
        self._write("reset_cause", cause)
        if cause == POWER_ON_RESET:
            (self.folder / "rtc_memory").unlink(missing_ok=True)

    def take_system_heap(self, size: int) -> None:
        """So many bytes less are free for the network."""
        self._write("system_taken", size)

    def _write(self, name: str, value: float) -> None:
        draft = self.folder / f".{name}"
        draft.write_text(f"{value}\n")
        draft.replace(self.folder / name)

    def _read(self, name: str) -> int | None:
        """The board does not write by renaming, so a file may be empty or torn for a moment."""
        for _ in range(_MID_WRITE_TRIES):
            try:
                text = (self.folder / name).read_text()
            except FileNotFoundError:
                return None
            if re.fullmatch(r"\d+\n", text):
                return int(text)
            time.sleep(0.005)
        return None
