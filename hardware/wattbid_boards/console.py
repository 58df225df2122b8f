"""A board's MicroPython console, through mpremote: wait for a line, interrupt, run code."""

import io
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from wattbid_aggregator.errors import InputError

_INTERRUPTS = 3  # one may fall in the middle of a boot
_INTERRUPT_S = 3


class Console:
    def __init__(self, port: Any) -> None:
        """`port` is open, and has pyserial's `read`, `write`, `in_waiting` and `timeout`."""
        self._port = port
        # mpremote would open a port itself, and so reset the board and miss what it prints first.
        self._remote = SerialTransport("loop://")
        self._remote.serial.close()
        self._remote.serial = _Port(port)

    def wait_for(self, pattern: str, seconds: float) -> re.Match[str] | None:
        """The match in the first line that has one, or None if no such line comes in time."""
        deadline, line = time.monotonic() + seconds, b""
        self._port.timeout = 0.1
        with _one_line_errors():
            while time.monotonic() < deadline:
                line = line[-1000:] + self._port.read(1)
                if line.endswith(b"\n"):
                    if match := re.search(pattern, line.decode(errors="replace").rstrip()):
                        return match
                    line = b""
        return None

    def interrupt(self) -> None:
        """Stop main.py with Ctrl-C, and enter the raw REPL. Its modules stay in the heap."""
        self._port.timeout = 5
        with _one_line_errors():
            for _ in range(_INTERRUPTS):
                self._port.write(b"\r\x02\x03")
                if self._remote.read_until(1, b">>> ", timeout_overall=_INTERRUPT_S).endswith(b">>> "):
                    self._remote.enter_raw_repl(soft_reset=False)
                    return
        raise InputError("the board does not answer Ctrl-C")

    def run(self, code: str) -> str:
        """What `code` prints."""
        with _one_line_errors():
            return str(self._remote.exec(code).decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        with _one_line_errors():
            return self._remote.eval(expression)

    def start(self, code: str) -> None:
        """Run `code` without waiting for it. What it prints is left on the port."""
        with _one_line_errors():
            self._remote.exec_raw_no_follow(code)

    def sha256(self, path: str) -> bytes | None:
        """The digest of a file on the board, or None if it cannot be read."""
        with _one_line_errors():
            try:
                return bytes(self._remote.fs_hashfile(path, "sha256"))
            except FileNotFoundError:
                return None

    def reset(self) -> None:
        self.start("import machine; machine.reset()")


class _Port:
    """mpremote uses pyserial's older spelling."""

    def __init__(self, port: Any) -> None:
        self.read, self.write = port.read, port.write
        self.inWaiting = lambda: port.in_waiting


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            yield
    except TransportExecError as error:
        raise InputError(f"the board reports {error.error_output.strip().splitlines()[-1]}") from None
    except (TransportError, OSError) as error:
        raise InputError(f"lost the board's console: {error}") from None
