"""Writes the files that Mosquitto starts from."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from .users import User

CONFIG_FILE = "mosquitto.conf"
USERS_FILE = "users.json"
CERTIFICATE_FILE = "server.pem"
PLUGIN = "mosquitto_dynamic_security.so"  # the system finds it among its libraries

_CONFIG = """\
# Written by wattbid mosquitto (format 1), which replaces it at each run.
listener {listener}
{tls}{user}allow_anonymous false
plugin {plugin}
plugin_opt_config_file {folder}/{users}

persistence true
persistence_location {folder}/
autosave_interval {save_s}
persistent_client_expiration 14d

# Two hours of 100,000 devices' readings wait for the aggregator. Beyond these, Mosquitto drops messages.
max_queued_messages 2400000
max_queued_bytes 400000000
# The aggregator acknowledges readings in batches, once they are stored.
max_inflight_messages 5000
max_packet_size 1048576
set_tcp_nodelay true
"""
_DEFAULTS = {
    "publishClientSend": False,
    "publishClientReceive": False,
    "subscribe": False,
    "unsubscribe": True,
}


@dataclass(frozen=True)
class Installation:
    folder: Path
    seen_as: str | None = None  # the folder's path for Mosquitto, as in a container
    owner: str | None = None  # the user that Mosquitto runs as: a name or a number
    plugin: str = PLUGIN


def write_files(
    place: Installation,
    host: str | None,
    port: int,
    save_s: int,
    certificate: str | None,
    users: Callable[[], Iterable[User]],
) -> Path:
    """Returns the configuration's path. Without `host`, it listens on every address."""
    folder = (place.seen_as or str(place.folder.resolve())).rstrip("/")
    for text in (folder, place.plugin, place.owner or "", host or ""):
        if not text.isprintable() or text != text.strip():
            raise InputError(f"{text[:100]!r} cannot be written in Mosquitto's configuration")
    pem, user = f"{folder}/{CERTIFICATE_FILE}", _user_name(place)
    config = _CONFIG.format(
        listener=f"{port} {host or ''}".strip(),
        tls=f"certfile {pem}\nkeyfile {pem}\ntls_version tlsv1.2\n" if certificate else "",
        user=f"user {user}\n" if user else "",
        plugin=place.plugin,
        folder=folder,
        users=USERS_FILE,
        save_s=save_s,
    )
    place.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    _give(place.folder, place)
    _write(place, USERS_FILE, _users_text(users))
    if certificate:
        _write(place, CERTIFICATE_FILE, [certificate])
    _write(place, CONFIG_FILE, [config])
    return place.folder / CONFIG_FILE


def _user_name(place: Installation) -> str | None:
    """Whom Mosquitto becomes if root starts it. Its own choice is `mosquitto`."""
    if place.owner:
        return None if place.owner.isdecimal() else place.owner
    return "root" if hasattr(os, "geteuid") and os.geteuid() == 0 and not place.seen_as else None


def _users_text(users: Callable[[], Iterable[User]]) -> Iterator[str]:
    """Piece by piece: a town's has 150 MB."""
    yield f'{{"defaultACLAccess": {json.dumps(_DEFAULTS)}'
    for key, entry in (("clients", _client), ("roles", User.role)):
        yield f',\n"{key}": ['
        for number, user in enumerate(users()):
            yield (",\n" if number else "\n") + json.dumps(entry(user), separators=(",", ":"))
        yield "]"
    yield "}\n"


def _client(user: User) -> dict[str, Any]:
    rounds, salt, digest = user.pbkdf2_hash.split("$")[2:]
    return user.client() | {"password": digest, "salt": salt, "iterations": int(rounds)}


def _write(place: Installation, name: str, pieces: Iterable[str]) -> None:
    """In one step, and through no link that the folder's owner may have left."""
    handle, draft = tempfile.mkstemp(dir=place.folder, prefix=f".{name}.")
    try:
        with open(handle, "w", encoding="utf-8") as file:
            _give(handle, place)
            file.writelines(pieces)
        os.replace(draft, place.folder / name)
    finally:
        Path(draft).unlink(missing_ok=True)


def _give(file: Path | int, place: Installation) -> None:
    if place.owner:
        try:
            shutil.chown(file, int(place.owner) if place.owner.isdecimal() else place.owner)
        except (LookupError, OverflowError):
            raise InputError(f"--owner: there is no user {place.owner[:50]!r}") from None
        except PermissionError:
            raise InputError(f"--owner: only root can give {place.folder} to {place.owner}") from None
