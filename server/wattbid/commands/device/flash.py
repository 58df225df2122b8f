"""wattbid device flash"""

import getpass
import json
import os
import shlex
import sys
from argparse import BooleanOptionalAction, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid_aggregator.errors import InputError
from wattbid_boards.tried import DOWNLOADS, TRIED, tried_builds

from ...arguments import Commands, add_command, between
from ...output import note, print_json

if TYPE_CHECKING:
    from wattbid_boards.frost import FrostChoice
    from wattbid_boards.interpreter import Interpreter
    from wattbid_boards.profile import Profile

_PASSWORD_VARIABLE = "WATTBID_WIFI_PASSWORD"
_MAINS_WARNING = (
    "DANGER: disconnect the board from the mains before you open it, and until it is closed again. "
    "On mains, its ground and every pin are live."
)
_USUAL_OFFSET = 0x200000


def register(actions: Commands) -> None:
    example = (
        "wattbid device flash washer-12.json --board sonoff-powr316 --port /dev/ttyUSB0 \\\n"
        "    --micropython ESP32_GENERIC.bin --wifi MyNetwork"
    )
    summary = "write MicroPython, the firmware and a device's settings to a board"
    parser = add_command(actions, "flash", summary, example, run)
    add = parser.add_argument
    add("settings", type=Path, metavar="SETTINGS", help="the file that device add printed")
    add("--board", required=True, metavar="B", help="such as sonoff-powr316; docs/boards.md lists them")
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("--port", metavar="P", help="the serial adapter, such as /dev/ttyUSB0 or COM3")
    target.add_argument("--image", type=Path, metavar="FILE", help="only write the file system's image here")
    builds = f"the .bin file from micropython.org, 1.23 or later. {tried_builds(*TRIED)} Others get a warning"
    add("--micropython", type=Path, metavar="FILE", help=builds)
    add("--wifi", metavar="SSID", help=f"its password is asked for, or taken from {_PASSWORD_VARIABLE}")
    add("--system", help="what a thermostat switches; docs/boards.md lists them")
    add("--sensor", help="a thermostat's sensor, if not the board's usual one")
    frost = (
        "whether a thermostat that has lost its sensor heats a little in freezing weather; never for a "
        "portable heater (default: only if --system names fixed heating)"
    )
    add("--frost-without-sensor", action=BooleanOptionalAction, help=frost)
    add("--swap-coils", action="store_true", help="for a latching relay that has failed its lamp check")
    add("--baud", type=between(int, 115200, 2e6), default=460800, help="while writing (default: 460800)")
    waiting = "how long to wait for the first boot; 0 does not check it (default: 120)"
    add("--wait", type=between(float, 0, 3600), default=120, metavar="S", help=waiting)
    size = "the board's flash, for --image; not needed, as the usual image also boots on more (default: 4)"
    add("--flash-mb", type=int, choices=(4, 8, 16), default=4, metavar="MB", help=size)


def run(options: Namespace) -> None:
    from wattbid_boards.frost import choose_frost
    from wattbid_boards.image import device_files
    from wattbid_boards.interpreter import read_interpreter
    from wattbid_boards.profile import load_profile
    from wattbid_boards.release import build_release
    from wattbid_boards.settings_file import read_settings

    profile, settings = load_profile(options.board), read_settings(options.settings)
    if options.swap_coils:
        profile = profile.with_swapped_coils()
    if options.port is not None and not options.micropython:
        where = f"https://micropython.org/download/{DOWNLOADS[profile.chip]}/"
        raise InputError(f"--micropython is missing: name the .bin file from {where}")
    interpreter = options.micropython and read_interpreter(options.micropython, profile.chip)
    frost = choose_frost(profile, settings, options.system, options.frost_without_sensor)
    _add_wifi(settings, options.wifi)
    release = build_release()
    files = device_files(profile, settings, release, options.system, options.sensor)
    _check_network(settings, options.port)
    lamp_steps = _lamp_steps(profile, files, options.swap_coils)
    result = {
        "id": settings["id"],
        "board": profile.name,
        "version": release.version,
        "micropython": interpreter.version if interpreter else None,
        "micropython_tried": interpreter.tried if interpreter else None,
        "tried_on_emulator": list(TRIED[profile.chip]),
        "frost_without_sensor": frost.on if frost else None,
        "coils_swapped": options.swap_coils,
        "lamp_check": lamp_steps,
    }
    if options.image:
        result |= _write_image(options, profile.chip, files, interpreter)
        _show_choices(profile.chip, interpreter, frost)
        note(_MAINS_WARNING)
        _show_lamp_check(lamp_steps)
        text = (
            f"Wrote {options.image}. It holds passwords, and goes at {result['offset']:#x} in the flash, "
            f"which may have {options.flash_mb} MB or more:\n  {result['esptool']}"
        )
    else:
        _show_choices(profile.chip, interpreter, frost)
        result |= _flash(options, profile, interpreter, files, release.version, lamp_steps)
        state = "It is running" if "boot" in result["verified"] else "Its first boot was not checked"
        text = f"Flashed {settings['id']} with version {release.version}. {state}."
    if options.json:
        print_json(result)
    else:
        print(text + "\nConnect no load until the board has passed the lamp check." * bool(lamp_steps))


def _show_choices(chip: str, interpreter: "Interpreter | None", frost: "FrostChoice | None") -> None:
    note(tried_builds(chip))
    if interpreter and not interpreter.tried:
        risk = "The firmware may run out of memory on it, so see that the device connects"
        note(f"Warning: {interpreter.path} is MicroPython {interpreter.build}, which was not tried. {risk}.")
    if frost:
        note(frost.describe())


def _lamp_steps(profile: "Profile", files: dict[str, bytes], swapped: bool) -> list[str]:
    from wattbid_boards.lamp_check import lamp_check

    fitted = json.loads(files["settings.json"])
    kind = fitted["kind"]
    return lamp_check(profile, kind, fitted[kind].get("metered") is not False, swapped)


def _show_lamp_check(steps: list[str]) -> None:
    if steps:
        _show_steps("This board's relay latches. Once it is flashed, do the lamp check:", steps)


def _show_steps(title: str, steps: list[str]) -> None:
    note(title)
    for number, step in enumerate(steps, 1):
        note(f"{number}. {step}")


def _add_wifi(settings: dict[str, Any], ssid: str | None) -> None:
    from wattbid_boards.settings_file import check_wifi

    wifi = settings.get("wifi") or {}
    if not isinstance(wifi, dict):
        return  # the check of the settings says what is wrong
    if ssid is not None and wifi.get("ssid") not in (None, ssid):
        wifi = {}
    ssid = wifi.get("ssid") if ssid is None else ssid
    if not isinstance(ssid, str):
        return
    password = os.environ.get(_PASSWORD_VARIABLE) if wifi.get("password") is None else wifi["password"]
    if password is None:
        if not sys.stdin.isatty():
            raise InputError(f"set {_PASSWORD_VARIABLE} to the password of {ssid}; empty for an open network")
        password = _ask(getpass.getpass, f"Password of {ssid}: ")
    if isinstance(password, str):
        check_wifi(ssid, password)
    settings["wifi"] = wifi | {"ssid": ssid, "password": password}


def _ask(read: Callable[[str], str], prompt: str) -> str:
    try:
        return read(prompt)
    except EOFError:
        raise InputError("no answer was typed; nothing was written") from None


def _check_network(settings: dict[str, Any], port: str | None) -> None:
    """Only an image, or an emulator on this machine, has any use for a broker on loopback."""
    from wattbid_aggregator.network import is_loopback

    if is_loopback(host := settings["broker"]["host"]):
        problem = f"broker.host is {host}, which a board cannot reach"
        cure = (
            'set broker.host = "0.0.0.0" (or broker.url) in site.toml, then see wattbid device renew --help'
        )
        if port is not None and not port.startswith("socket://127."):
            raise InputError(f"{problem}; {cure}")
        note(f"Warning: {problem}; {cure}.")
    if not settings.get("wifi"):
        page = "a long press opens its set-up page" if settings.get("setup_password") else "it cannot connect"
        note(f"Warning: without --wifi the board knows no network; {page}.")


def _write_image(
    options: Namespace, chip: str, files: dict[str, bytes], interpreter: "Interpreter | None"
) -> dict[str, Any]:
    from wattbid_boards.any_size import build_any_size_image
    from wattbid_boards.image import save_image
    from wattbid_boards.interpreter import flash_offset

    for given in (options.settings, options.micropython):
        if given and options.image.exists() and options.image.samefile(given):
            raise InputError(f"--image would overwrite {given}")
    flash_bytes = options.flash_mb << 20
    place = interpreter.file_system(flash_bytes) if interpreter else range(_USUAL_OFFSET, flash_bytes)
    save_image(options.image, build_any_size_image(files, len(place)).ljust(len(place), b"\xff"))
    if not interpreter:
        note("The offset is that of MicroPython's usual layout; --micropython reads it from yours.")
    command = ["esptool", "--chip", chip, "write-flash", "--erase-all"]
    command += [hex(flash_offset(chip)), str(options.micropython or f"{DOWNLOADS[chip]}.bin")]
    command += [hex(place.start), str(options.image)]
    return {
        "image": str(options.image),
        "offset": place.start,
        "bytes": len(place),
        "esptool": shlex.join(command),
    }


def _flash(
    options: Namespace,
    profile: "Profile",
    interpreter: "Interpreter",
    files: dict[str, bytes],
    version: str,
    lamp_steps: list[str],
) -> dict[str, Any]:
    from wattbid_boards.any_size import build_any_size_image
    from wattbid_boards.bootloader import Bootloader
    from wattbid_boards.port import open_port

    _show_steps(_MAINS_WARNING, profile.flash_steps)
    if sys.stdin.isatty():
        note("Press Enter when that is done. The board's present firmware will be erased for good.")
        _ask(input, "")
    with open_port(options.port) as port:
        chip = Bootloader(port, profile, interpreter)
        place = interpreter.file_system(chip.flash_bytes)
        image = build_any_size_image(files, len(place))
        note(f"Found {chip.description} with {chip.flash_bytes >> 20} MB. Writing; leave it connected.")
        chip.write([(interpreter.offset, interpreter.data), (place.start, image)], options.baud)
        chip.restart()
        note("Written and verified. Unless the board restarts itself, take its 3.3 V wire off and on.")
        try:
            booted = _check_boot(port, files, interpreter, version, options.wait) if options.wait else []
        finally:  # a board that a weak adapter cannot start is still put to use
            _show_lamp_check(lamp_steps)
    return {
        "chip": chip.description,
        "offset": place.start,
        "bytes": len(place),
        "verified": ["flash", *booted],
    }


def _check_boot(
    port: Any, files: dict[str, bytes], interpreter: "Interpreter", version: str, seconds: float
) -> list[str]:
    """What has been verified."""
    from wattbid_boards import first_boot
    from wattbid_boards.console import Console

    console = Console(port)
    first_boot.await_banner(console, version, seconds)
    if quiet := json.loads(files["board.json"])["boot"]["quiet_console"]:
        note("It has started. This board's console takes no input, so its files are not read back.")
    else:
        note("It has started. Reading its files back.")
        first_boot.check_files(console, files, interpreter)
        first_boot.restart(console, version)
    first_boot.check_running(console)
    return ["boot"] if quiet else ["files", "boot"]
