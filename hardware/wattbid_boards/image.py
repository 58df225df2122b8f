"""The files of one device, checked against its board, and the file system that holds them."""

import base64
import copy
import ipaddress
import json
import re
import tempfile
from pathlib import Path
from typing import Any

from cryptography.x509 import load_der_x509_certificate
from littlefs import LittleFS, LittleFSError

from wattbid_aggregator.errors import InputError
from wattbid_device.settings import Settings, SettingsError

from .profile import Profile
from .release import Release
from .slots import first_files
from .superblock import BLOCK_BYTES

USUAL_BYTES = 2 << 20  # what MicroPython leaves of 4 MB
_MAINS_V = 240  # the highest in use: the breaker, which counts amps, is the real guard
_DISK_VERSION = 0x00020000  # which every littlefs 2 mounts
_NOT_IN_TOPIC = re.compile(r"[+#\x00-\x1f\x7f-\x9f]")  # a broker may close on these (MQTT 3.1.1, 1.5.3)


def device_files(
    profile: Profile,
    settings: dict[str, Any],
    release: Release,
    system: str | None = None,
    sensor: str | None = None,
) -> dict[str, bytes]:
    """Everything on a new device's flash, by path."""
    fitted = copy.deepcopy(settings)
    kind = fitted.get("kind", "")
    board = profile.board_file(kind, system, sensor)
    if fitted.get(kind) is None:
        fitted[kind] = {}
    if isinstance(fitted[kind], dict) and kind == "thermostat":
        _fit_thermostat(fitted[kind], profile, system)
    elif isinstance(fitted[kind], dict) and not profile.metered:
        fitted[kind]["metered"] = False
    if isinstance(fitted.get("broker"), dict) and "tls" in fitted["broker"]:
        raise InputError("the settings have no broker.ca to verify the broker by; see docs/site.md#tls")
    try:
        _check_for_network(Settings(fitted, lambda _: 0))
    except SettingsError as error:
        raise InputError(f"in the settings, {error}") from None
    _check_rating(fitted, profile)
    return {"board.json": _json(board), "settings.json": _json(fitted), **first_files(release)}


def build_image(files: dict[str, bytes], size: int = USUAL_BYTES) -> bytes:
    """A littlefs image, with the read, write and cache sizes that MicroPython mounts it with."""
    flash = LittleFS(
        block_size=BLOCK_BYTES,
        block_count=size // BLOCK_BYTES,
        read_size=32,
        prog_size=32,
        cache_size=128,
        disk_version=_DISK_VERSION,
    )
    try:
        for path, content in sorted(files.items()):
            if folder := path.rpartition("/")[0]:
                flash.makedirs(folder, exist_ok=True)
            with flash.open(path, "wb") as file:
                file.write(content)
    except LittleFSError:
        raise InputError(f"the firmware does not fit in a file system of {size // 1024} KB") from None
    flash.unmount()
    return bytes(flash.context.buffer)


def save_image(path: Path, image: bytes) -> None:
    """Replace `path` in one step with a file that only its owner can read."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a file")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, "image")
            draft.touch(0o600)
            draft.write_bytes(image)
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def _fit_thermostat(section: dict[str, Any], profile: Profile, system: str | None) -> None:
    """The system decides the modes, unless the settings ask for fewer."""
    modes = list(profile.modes(system))
    for key, wanted in (("mode", [section.get("mode")]), ("modes", section.get("modes"))):
        if isinstance(wanted, list) and any(mode is not None and mode not in modes for mode in wanted):
            problem = f"thermostat.{key} is {json.dumps(section[key])}, but this system can only"
            raise InputError(f"in the settings, {problem} {' or '.join(modes)}; see --system")
    section["modes"] = section.get("modes") or modes
    section["mode"] = section.get("mode") or ("cool" if section["modes"] == ["cool"] else "heat")
    if section.get("compressor") is None:  # only a system that the user has named lifts the protection
        section["compressor"] = system is None or profile.has_compressor(system)
    if profile.has_compressor(system) and section["compressor"] is False:
        raise InputError("in the settings, thermostat.compressor is false, but this system has a compressor")


def _check_for_network(settings: Settings) -> None:
    """The board would find these out only once its case is shut."""
    if settings.setup_password is not None and not 8 <= len(settings.setup_password.encode()) <= 63:
        raise SettingsError("setup_password must have 8 to 63 characters")
    if _NOT_IN_TOPIC.search(settings.discovery_prefix or ""):
        raise SettingsError("discovery_prefix must be an MQTT topic, without +, # or control characters")
    _check_host("broker.host", settings.host)
    if settings.ntp_host:
        _check_host("ntp_host", settings.ntp_host)
    if settings.authority is not None:
        try:
            load_der_x509_certificate(base64.b64decode(settings.authority, validate=True))
        except ValueError:
            raise SettingsError("broker.ca must be a certificate, as wattbid device add prints it") from None


def _check_host(key: str, host: str) -> None:
    """A board has no IPv6. It takes digits for an address, so looking up a mistyped one would stall it."""
    if ":" in host or not host.strip("0123456789."):
        try:
            ipaddress.IPv4Address(host)
        except ValueError:
            raise SettingsError(f"{key} must be a name or an IPv4 address, not {json.dumps(host)}") from None


def _check_rating(settings: dict[str, Any], profile: Profile) -> None:
    if not profile.mains:  # its relays carry only signals
        return
    most = f"{profile.name} switches {profile.max_a:g} A at most"
    if (settings.get("max_a") or 0) > profile.max_a:
        raise InputError(f"in the settings, max_a is {settings['max_a']:g}, but {most}")
    if settings["rated_w"] > profile.max_a * _MAINS_V:
        raise InputError(
            f"in the settings, rated_w is {settings['rated_w']:g}, but {most}: set it to what the load "
            f"draws, up to {profile.max_a * _MAINS_V:g}, or use another board"
        )


def _json(values: dict[str, Any]) -> bytes:
    """In UTF-8, because MicroPython does not join the two halves of an escaped surrogate pair."""
    return json.dumps(values, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")
