"""One session with an ESP32's ROM bootloader, through esptool: check the chip, then erase and write it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import esptool
from esptool.logger import log
from esptool.targets import CHIP_DEFS
from esptool.util import flash_size_bytes

from wattbid_aggregator.errors import InputError

from .interpreter import Interpreter
from .port import CONSOLE_BAUD
from .profile import Profile

ATTEMPTS = 7  # to reach the bootloader; each takes about a second
_FAULTS = (esptool.FatalError, OSError, StopIteration)  # the last is esptool's, once a read has failed
_UNTOUCHED = "nothing was erased"


class Bootloader:
    """`description` and `flash_bytes` are the chip's."""

    def __init__(self, port: Any, profile: Profile, interpreter: Interpreter) -> None:
        """Connects, and refuses a chip on which `interpreter` would not run. It changes nothing."""
        log.set_verbosity("silent")
        self._port = port
        try:
            self._chip = esptool.detect_chip(port, CONSOLE_BAUD, connect_attempts=ATTEMPTS)
        except _FAULTS:
            advice = "cross RX and TX, join GND, and hold the boot button while the board gets its 3.3 V"
            raise InputError(f"{port.name}: no answer from an ESP32's bootloader; {advice}") from None
        with self._reporting(_UNTOUCHED):
            if problem := self._problem(profile, interpreter):
                raise InputError(f"{port.name}: {problem}; {_UNTOUCHED}")
            self.description: str = self._chip.get_chip_description()
            self._chip = esptool.run_stub(self._chip)
            esptool.attach_flash(self._chip)
            size = esptool.cmds.detect_flash_size(self._chip)
        if not size:
            raise InputError(
                f"{port.name}: the flash chip does not answer; check the 3.3 V supply; {_UNTOUCHED}"
            )
        self.flash_bytes: int = flash_size_bytes(size)

    def write(self, parts: list[tuple[int, bytes]], baud: int) -> None:
        """Erase the flash, and write each part at its offset. esptool compares the MD5 of each afterwards."""
        with self._reporting(
            "the board can be flashed again: check its supply and wires, or try --baud 115200"
        ):
            if baud != CONSOLE_BAUD:
                self._chip.change_baud(baud)
            esptool.write_flash(self._chip, parts, erase_all=True, no_progress=True)

    def restart(self) -> None:
        """This reaches only a board whose reset line is wired to the adapter."""
        self._port.baudrate = CONSOLE_BAUD
        with suppress(*_FAULTS):
            esptool.reset_chip(self._chip, "hard-reset")

    def _problem(self, profile: Profile, interpreter: Interpreter) -> str | None:
        chip, wanted = self._chip, CHIP_DEFS[profile.chip].CHIP_NAME
        if wanted != chip.CHIP_NAME:
            return f"this chip is an {chip.CHIP_NAME}, but {profile.name} has an {wanted}"
        if chip.secure_download_mode or chip.get_secure_boot_enabled() or chip.get_flash_encryption_enabled():
            return "its maker has locked this chip, so it runs no other firmware"
        if (revision := chip.get_chip_revision()) not in interpreter.revisions:
            name = f"v{revision // 100}.{revision % 100}"
            return f"{interpreter.path} does not run on this chip's revision, {name}"
        one_core = any("Single Core" in feature for feature in chip.get_chip_features())
        if profile.chip == "esp32" and one_core and not interpreter.single_core:
            return "this ESP32 has one core, and needs MicroPython's UNICORE variant"
        for pin in profile.pins.present().values():
            if pin.gpio in interpreter.reserved_gpios:
                return f"{profile.name} needs GPIO{pin.gpio}, so take MicroPython's plain variant, not SPIRAM"
        return None

    @contextmanager
    def _reporting(self, outcome: str) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            cause = str(error).partition("\n")[0].rstrip(".!") or "the chip stopped answering"
            raise InputError(f"{self._port.name}: {cause}; {outcome}") from None
