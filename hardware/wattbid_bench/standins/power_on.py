"""What an ESP32 does before main.py, for MicroPython's unix port: its flash is a file, mounted as /."""

# mypy: disable-error-code="import-not-found, assignment"
import json
import os
import sys

import micropython
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Flash:
    """MicroPython's extended block device interface. Every write reaches the file at once."""

    def __init__(self, path: str) -> None:
        self.file = open(path, "r+b")  # noqa: SIM115

    def readblocks(self, block: int, data: bytearray, offset: int = 0) -> None:
        self.file.seek(block * 4096 + offset)
        self.file.readinto(data)

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self.file.seek(block * 4096 + offset)
        self.file.write(data)

    def ioctl(self, request: int, block: int) -> int:
        if request == 4:  # count the blocks
            return self.file.seek(0, 2) // 4096
        if request == 6:  # erase one
            erased = b"\xff" * 128
            for offset in range(0, 4096, 128):
                self.writeblocks(block, erased, offset)
        return 4096 if request == 5 else 0


class Console:
    """The `micropython` module. Without Ctrl-C the port would die of it, where a board takes it as a byte."""

    def kbd_intr(self, character: int) -> None:
        import termios

        mode = termios.tcgetattr(0)
        mode[6][0 if sys.platform == "linux" else 8] = bytes([max(character, 0)])  # VINTR
        termios.tcsetattr(0, termios.TCSANOW, mode)

    def __getattr__(self, name: str) -> "Any":
        return getattr(micropython, name)


def reset() -> None:
    """End the process on the spot, from any thread. The VirtualBoard starts another."""
    os.system("kill -KILL $PPID")


def mount(image: str, standins: str) -> None:
    """From now on the host's files are out of reach, but for the stand-ins and their pins, in /lib."""
    flash, library = Flash(image), vfs.VfsPosix(standins)
    vfs.umount("/")
    vfs.mount(flash, "/")  # as on a board, only its signature says that it is littlefs
    vfs.mount(library, "/lib")
    os.chdir("/")
    sys.path[:] = ["", ".frozen", "/lib"]
    sys.modules["micropython"] = Console()
    import machine

    if hasattr(machine, "wire"):  # a test's own stand-in may have none
        with open("/board.json") as file:
            machine.wire("/lib/pins", json.load(file))
        machine.reset = reset
