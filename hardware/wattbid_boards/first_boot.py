"""Checks a board that has just been flashed, and leaves its application running."""

import hashlib

from wattbid_aggregator.errors import InputError

from .console import Console
from .interpreter import Interpreter

WATCH_S = 5.0  # for a crash, after the start: the application has loaded by then
_RESTART_S = 20


def await_banner(console: Console, version: str, seconds: float) -> None:
    try:
        if console.wait_for(rf"wattbid {version}\b", seconds):
            return
        problem = f"the board did not start within {seconds:g} s"
    except InputError:
        problem = "the adapter was unplugged, so the board's start was not checked"
    raise InputError(f"the flash is written and verified, but {problem}")


def check_files(console: Console, files: dict[str, bytes], interpreter: Interpreter) -> None:
    """Stops the application, and compares MicroPython and every file with what was written."""
    console.interrupt()
    console.run("import sys")
    numbers, mpy = console.evaluate("(sys.implementation.version[:3], sys.implementation._mpy & 255)")
    if (version := ".".join(map(str, numbers))) != interpreter.version:
        raise InputError(
            f"the board runs MicroPython {version}, not the {interpreter.version} that was written"
        )
    for path, content in files.items():
        if path.endswith(".mpy") and content[1] != mpy:
            raise InputError(
                f"MicroPython {version} loads .mpy version {mpy}, but {path} is version {content[1]}"
            )
        if console.sha256("/" + path) != hashlib.sha256(content).digest():
            raise InputError(f"/{path} on the board is not what was written; flash it again")


def restart(console: Console, version: str) -> None:
    console.reset()
    await_banner(console, version, _RESTART_S)


def check_running(console: Console) -> None:
    if console.wait_for("^Traceback", WATCH_S):
        error = console.wait_for(r"^\S.*", WATCH_S)
        raise InputError(f"the firmware started, then failed with {error[0] if error else 'an error'}")
