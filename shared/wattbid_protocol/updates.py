"""The messages of a firmware update (docs/protocol.md). A device needs only `sign`."""

import binascii
import hashlib
import struct

from . import wire

ASK = b"?"
PIECE_BYTES = 512
MAX_PROGRESS_BYTES = 2048
_BLOCK_BYTES = 4096
_BLOCK_DATA_BYTES = 4000  # littlefs keeps a few pointers in each block


def sign(key: bytes, text: bytes) -> bytes:
    """HMAC-SHA256 (RFC 2104), which MicroPython lacks."""
    if len(key) > 64:
        key = hashlib.sha256(key).digest()
    key += bytes(64 - len(key))
    for pad in (0x36, 0x5C):
        text = hashlib.sha256(bytes([byte ^ pad for byte in key]) + text).digest()
    return text


def signed(key: str, challenge: str, fields: dict[str, object]) -> bytes:
    """An offer. Without fields, it withdraws the one before."""
    body = wire.pack(fields)
    return b"O" + sign(key.encode(), challenge.encode() + body) + body


class Parcel:
    """A release as it travels: the `fields` of its offer, and its manifest and files in pieces."""

    def __init__(self, version: str, files: dict[str, bytes]) -> None:
        manifest = "".join(f"{_hash(files[name])} {len(files[name])} {name}\n" for name in sorted(files))
        contents = [manifest.encode()] + list(files.values())
        self.version = version
        self.fields: dict[str, object] = {
            "version": version,
            "mpy": files["app.mpy"][1],
            "size": len(contents[0]),
            "sha256": _hash(contents[0]),
            "space": sum(len(data) // _BLOCK_DATA_BYTES + 1 for data in contents) * _BLOCK_BYTES,
        }
        self._contents = {_hash(data)[:8]: data for data in contents}

    def piece(self, name: str, offset: int) -> tuple[bytes, bool]:
        """The answer to a `want`, and whether it ends its file."""
        data = self._contents.get(name, b"")
        if offset >= len(data):
            raise wire.MessageError(wire.MALFORMED, "no such piece")
        end = offset + PIECE_BYTES
        return b"D" + name.encode() + struct.pack("!I", offset) + data[offset:end], end >= len(data)


class Progress:
    """What a device says of its firmware."""

    def __init__(self, payload: bytes) -> None:
        body = wire.unpack(payload, MAX_PROGRESS_BYTES)
        self.version = _text(body.get("version"))
        self.trial = body.get("trial") is True
        self.idle = body.get("idle") is True
        self.challenge = _text(body.get("challenge", ""))
        self.offer = _text(body.get("offer", ""))
        self.error = _text(body.get("error", ""))
        self.failed, self.cause = map(_text, wire.items(body.get("failed", ["", ""]), "failed", 2, 2))
        self.want = None
        if "want" in body:
            name, offset = wire.items(body["want"], "want", 2, 2)
            self.want = (_text(name), wire.whole(offset, "want", 0, 1 << 24))


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise wire.MessageError(wire.MALFORMED, "not text")
    return "".join(letter if " " <= letter <= "~" else "?" for letter in value)


def _hash(data: bytes) -> str:
    return binascii.hexlify(hashlib.sha256(data).digest()).decode()
