"""A board that is a MicroPython process: it boots a flash image, and its console is a pseudo-terminal."""

import fcntl
import json
import os
import pty
import re
import select
import subprocess
import tempfile
import termios
import threading
import time
import tty
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from littlefs import LittleFS, UserContext

from wattbid_boards.slots import compile_module

from .pins import POWER_ON_RESET, SOFTWARE_RESET, WATCHDOG_RESET, Pins

STANDINS = Path(__file__).parent / "standins"
_MAX_KEPT_BYTES = 1 << 22
_RESET_S = 0.05
_WATCH_S = 0.5
_REST_S = 2
_BLOCK_BYTES = 4096
_BOOT = """
import sys, power_on
power_on.mount(*sys.argv[1:])
del power_on.mount, power_on, sys
execfile("main.py")
"""


class VirtualBoard:
    """Powered from `start` until `cut_power`. In between, a reset or the watchdog makes it boot again.

    `read`, `write`, `in_waiting` and `timeout` are those of a serial port. Ctrl-C leads to the REPL.
    `pins` is the world beyond the chip.
    """

    def __init__(
        self,
        image: Path,
        command: Sequence[str],
        standins: Sequence[Path] = (),
        environment: Mapping[str, str] | None = None,
    ) -> None:
        """`command` runs MicroPython. `standins` are more source files; each replaces ours of its name."""
        self.timeout: float | None = 1
        self.boots = 0
        self._library = tempfile.TemporaryDirectory(prefix="wattbid-board-")
        library = self._library.name
        for name, source in {path.stem: path for path in (*STANDINS.glob("*.py"), *standins)}.items():
            Path(library, name + ".mpy").write_bytes(compile_module(source))
        board = _board_file(Path(image))
        self.pins = Pins(Path(library, "pins"), {"relay": {}} | board)
        self._command = [*command, "-i", "-c", _BOOT, str(Path(image).resolve()), library]
        self._environment = {**os.environ, **(environment or {}), "MICROPYPATH": library, "HOME": library}
        self._changed = threading.Condition()
        self._printed = bytearray()
        self._read_to = 0
        self._off = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._console: int | None = None
        self._supervisor: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        if not self._supervisor:
            self._off.clear()
            self.pins.note_reset(POWER_ON_RESET)
            self._boot()
            self._supervisor = threading.Thread(target=self._supervise, daemon=True)
            self._supervisor.start()
        return self

    def cut_power(self) -> None:
        with self._changed:
            self._off.set()
            if self._process:
                self._process.kill()
        if self._supervisor:
            self._supervisor.join()
            self._supervisor = None

    def reboot(self) -> None:
        self.cut_power()
        self.start()

    def stop(self) -> None:
        """Cut the power for good."""
        self.cut_power()
        self._library.cleanup()

    @property
    def output(self) -> str:
        """What it has printed in all its boots, read or not, up to the last few megabytes."""
        with self._changed:
            return self._printed.decode(errors="replace")

    @property
    def in_waiting(self) -> int:
        with self._changed:
            return len(self._printed) - self._read_to

    def read(self, size: int = 1) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self.in_waiting >= size, self.timeout)
            data = bytes(self._printed[self._read_to : self._read_to + size])
            self._read_to += len(data)
            return data

    def expect(self, pattern: str, seconds: float = 30) -> re.Match[str]:
        """Read up to the end of the next match of a regular expression."""

        def search() -> re.Match[str] | None:
            return re.search(pattern, self._printed[self._read_to :].decode("latin-1"))

        with self._changed:
            if not (match := self._changed.wait_for(search, seconds)):
                raise TimeoutError(f"no {pattern!r} on the console, which ends:\n{self.output[-2000:]}")
            self._read_to += match.end()
            return match

    def write(self, data: bytes) -> int:
        """What is sent to a board without power is lost."""
        with self._changed:
            console = None if self._console is None else os.dup(self._console)
        if console is not None:
            if b"\x03" in data:
                self._await_rest()
            with suppress(OSError), open(console, "wb") as stream:
                stream.write(data)
        return len(data)

    def _await_rest(self) -> None:
        """A board takes Ctrl-C between bytecodes. The unix port takes it anywhere, and dies of it in a GC."""
        deadline = time.monotonic() + _REST_S
        while (process := self._process) and time.monotonic() < deadline:
            try:
                if Path(f"/proc/{process.pid}/stat").read_text().rpartition(") ")[2][0] == "S":
                    return
            except OSError:  # it has ended, or this is not Linux
                return
            time.sleep(0.002)

    def _boot(self) -> None:
        self._console, terminal = pty.openpty()
        tty.setraw(terminal)
        mode = termios.tcgetattr(terminal)
        mode[tty.LFLAG] = termios.ISIG | termios.NOFLSH
        mode[tty.CC][termios.VQUIT] = mode[tty.CC][termios.VSUSP] = b"\0"  # only Ctrl-C is special
        termios.tcsetattr(terminal, termios.TCSANOW, mode)
        try:
            self._process = subprocess.Popen(
                self._command,
                stdin=terminal,
                stdout=terminal,
                stderr=terminal,
                env=self._environment,
                start_new_session=True,
                # As its controlling terminal, the console delivers Ctrl-C, and ends the process if we die.
                preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
            )
        finally:
            os.close(terminal)
        self.boots += 1

    def _supervise(self) -> None:
        while self._process and self._console is not None:
            self._follow(self._process, self._console)
            self._process.wait()
            self.pins.note_reset(WATCHDOG_RESET if self.pins.watchdog_expired() else SOFTWARE_RESET)
            self.pins.power_off()
            with self._changed:
                os.close(self._console)
                self._process = self._console = None
            self._off.wait(_RESET_S)
            with self._changed:
                if not self._off.is_set():
                    self._boot()

    def _follow(self, process: "subprocess.Popen[bytes]", console: int) -> None:
        """Returns when the process has ended."""
        while True:
            if select.select([console], [], [], _WATCH_S)[0]:
                try:
                    data = os.read(console, 4096)
                except OSError:  # Linux's way to say that the other end has closed
                    return
                if not data:
                    return
                self._keep(data)
            if self.pins.watchdog_expired():
                process.kill()

    def _keep(self, data: bytes) -> None:
        with self._changed:
            self._printed += data
            excess = max(0, len(self._printed) - _MAX_KEPT_BYTES)
            del self._printed[:excess]
            self._read_to = max(0, self._read_to - excess)
            self._changed.notify_all()


def _board_file(image: Path) -> dict[str, Any]:
    content = UserContext(buffer=bytearray(image.read_bytes()))
    flash = LittleFS(
        content, mount=False, block_size=_BLOCK_BYTES, block_count=len(content.buffer) // _BLOCK_BYTES
    )
    flash.mount()
    with flash.open("board.json", "rb") as file:
        return dict(json.loads(file.read()))
