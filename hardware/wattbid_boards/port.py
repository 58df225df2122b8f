"""Opens a serial port, and says in one line why it cannot."""

import errno
from typing import Any

import serial
from serial.tools.list_ports import comports

from wattbid_aggregator.errors import InputError

CONSOLE_BAUD = 115200  # of the ROM bootloader too


def open_port(name: str) -> Any:
    """A pyserial port. `name` is a device such as /dev/ttyUSB0 or COM3, or one of pyserial's URLs."""
    try:
        return serial.serial_for_url(name, CONSOLE_BAUD, timeout=1, exclusive=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    """On Windows pyserial gives no error number, only the text of the error that it caught."""
    number, text = getattr(error, "errno", None), str(error)
    if number == errno.ENOENT or "FileNotFoundError" in text:
        present = sorted(port.device for port in comports())
        return "no such port; " + (
            f"there are {', '.join(present)}" if present else "is the adapter plugged in?"
        )
    if number == errno.EACCES:
        return "permission denied; join the group that owns it (dialout or uucp), then log in again"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return "another program has it open"
    return "not a serial port" if "configure port" in text else f"cannot open it: {text}"
