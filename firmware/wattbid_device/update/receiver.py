"""Fills the spare slot with an offered release. Its progress is on flash, so it can resume anywhere."""

import binascii
import hashlib
import os
import struct

import machine

from wattbid_protocol import wire
from wattbid_protocol.updates import sign

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from ..loader import Boot

    Fetching = Generator[tuple[str, int], bytes, None]  # yields a hash and an offset, and is sent those bytes

RESERVE_BYTES = 32768  # of flash, for the state and the loader's record


def authentic(key: str | None, challenge: str, payload: bytes) -> bool:
    """Takes the same time wherever the signatures differ."""
    if not (key and challenge) or len(payload) < 33:
        return False
    difference = 0
    for at, byte in enumerate(sign(key.encode(), challenge.encode() + payload[33:])):
        difference |= byte ^ payload[1 + at]
    return not difference


def accept(boot: "Boot", payload: bytes) -> "Receiver | None":
    """Raises ValueError with the cause of a refusal. An offer of no version only withdraws the last."""
    offer: Any = wire.unpack(payload[33:], 1024)
    if "version" not in offer:
        return None
    if boot.trial:
        raise ValueError("on trial")  # the spare slot is the way back
    with open("/loader.mpy", "rb") as file:
        if file.read(2)[1] != offer["mpy"]:
            raise ValueError("for another .mpy version")
    if boot.failed:
        boot.record(boot.folder, 0)
        boot.failed = None
    return Receiver(boot.spare, offer)


class Receiver:
    """`want` is the start of a file's hash and an offset in it, or None once the slot is verified."""

    def __init__(self, folder: str, offer: "Any") -> None:
        self.version: str = offer["version"]
        self._steps = _fill(folder, offer["size"], offer["sha256"], offer["space"])
        self._advance(None)

    def take(self, payload: bytes) -> bool:
        """Whether this was the piece that it wants."""
        if not self.want or len(payload) < 14:
            return False
        if payload[:13] != b"D" + self.want[0].encode() + struct.pack("!I", self.want[1]):
            return False
        self._advance(payload[13:])
        return True

    def install(self, boot: "Boot") -> None:
        with open(boot.spare + "/.version", "w") as file:
            file.write(self.version)
        boot.record(boot.spare, 1)
        machine.reset()

    def _advance(self, data: "Any") -> None:
        try:
            self.want: tuple[str, int] | None = self._steps.send(data)
        except StopIteration:
            self.want = None


def _fill(folder: str, size: int, digest: str, space: int) -> "Fetching":
    if _size(folder) < 0:
        os.mkdir(folder)
    _remove(folder + "/.version")
    manifest = folder + "/.manifest"
    if not _matches(manifest, size, digest):
        for name in os.listdir(folder):
            os.remove(folder + "/" + name)
        flash = os.statvfs("/")
        if space + RESERVE_BYTES > flash[0] * flash[3]:
            raise ValueError("too large for the flash")
        yield from _fetch(manifest, size, digest)
    at = 0
    while at < size:
        with open(manifest) as file:
            file.seek(at)
            digest, length, name = file.readline().split()
            at = file.tell()
        if name[0] == "." or "/" in name:
            raise ValueError("bad file name")
        yield from _fetch(folder + "/" + name, int(length), digest)


def _fetch(path: str, size: int, digest: str) -> "Fetching":
    for _ in range(3):
        data = b""
        while (have := _size(path)) < size:
            if size:
                data = yield digest[:8], max(have, 0)
            with open(path, "ab") as file:
                file.write(data)
            data = b""  # or it would stay in the heap until the next piece
        if _matches(path, size, digest):
            return
        os.remove(path)
    raise ValueError("damaged again and again")


def _matches(path: str, size: int, digest: str) -> bool:
    if _size(path) != size:
        return False
    total = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(256):
            total.update(data)
    return binascii.hexlify(total.digest()).decode() == digest


def _size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return -1


def _remove(path: str) -> None:
    if _size(path) >= 0:
        os.remove(path)
