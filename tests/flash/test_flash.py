"""wattbid device flash, with the real esptool and mpremote, on an emulated bootloader and MicroPython."""

import errno
import json
import os
import socket
import subprocess
from pathlib import Path

import pytest
import serial

import esp32
from flash.command import SECRET, files_in, flash_fixture, refusal, to  # noqa: F401
from wattbid_bench.virtual_board import VirtualBoard
from wattbid_boards import bootloader, first_boot
from wattbid_boards.image import build_image

C3 = {"registers": {esp32.C3_REVISION: 4 << 18}, "security_flags": 0}


@pytest.fixture
def boot(flash, tmp_path, interpreter):
    """Also makes mp.bin the MicroPython that the board will run."""
    Path("mp.bin").write_bytes(esp32.micropython_bin(banner=banner_of(interpreter)))

    def start(image):
        (tmp_path / "flash").write_bytes(image)
        return VirtualBoard(tmp_path / "flash", interpreter).start()

    return start


def banner_of(interpreter):
    program = "import sys; print('MicroPython v%d.%d.%d' % sys.implementation.version[:3])"
    return subprocess.check_output([*interpreter, "-c", program], text=True).strip()


def test_a_board_is_written_read_back_and_left_running(flash, boot, release):
    with esp32.Chip(boot=boot) as chip:
        status, output, notes = flash(*to(chip, "--json"))
        assert status == 0, notes
        assert chip.board.output.count(f"wattbid {release.version}") == 2
        assert ">>>" not in chip.board.output.rpartition("wattbid ")[2]
    result = json.loads(output)
    assert result["verified"] == ["flash", "files", "boot"] and result["chip"].startswith("ESP32-D0WD-V3")
    assert chip.flash[0x1000:].startswith(Path("mp.bin").read_bytes()) and b"stock" not in chip.flash
    wifi = json.loads(files_in(chip.flash[0x200000:])["settings.json"])["wifi"]
    assert wifi == {"ssid": "Home", "password": SECRET} and SECRET not in output + notes
    assert "DANGER" in notes and "Hold the button" in notes and "127.0.0.1, which a board cannot" in notes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "which a board cannot reach"),
        ({"setup_password": "abc"}, "setup_password must have 8"),
        (
            {"broker": {"host": "gateway", "password": "x", "ca": "-----BEGIN"}},
            "broker.ca must be a certificate",
        ),
    ],
)
def test_what_only_a_cable_could_mend_is_refused_before_the_port_is_opened(flash, change, cause):
    Path("plug.json").write_text(json.dumps(json.loads(Path("plug.json").read_text()) | change))
    assert cause in refusal(flash("--port", "no-such-port", "--micropython", "mp.bin"))


def test_a_board_whose_console_takes_no_input_is_checked_by_its_banner(flash, boot):
    Path("mp.bin").write_bytes(esp32.micropython_bin("esp32c3", least_revision=3))
    with esp32.Chip(**C3, boot=boot) as chip:
        status, output, notes = flash(*to(chip, "--json"), board="athom-plug-v3")
    assert status == 0 and json.loads(output)["verified"] == ["flash", "boot"], notes
    assert chip.flash[0] == 0xE9


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage, cause",
    [
        ({}, "runs {}, not the 1.27.0"),
        ({"a/app1.mpy": None}, "/a/app1.mpy on the board is not what was written"),
        ({"a/.version": b"other"}, "written and verified, but the board did not start within 2 s"),
    ],
)
def test_a_board_that_boots_something_else_is_reported(flash, boot, release, interpreter, damage, cause):
    cause = cause.format(banner_of(interpreter).replace(" v", " "))

    def damaged(image):
        files = files_in(image)
        return boot(build_image(files | {path: data or files[path] + b"x" for path, data in damage.items()}))

    if "1.27" in cause:
        Path("mp.bin").write_bytes(esp32.micropython_bin(banner="MicroPython v1.27.0"))
    with esp32.Chip(boot=damaged) as chip:
        assert cause in refusal(flash(*to(chip, "--wait", "2" if "start" in cause else "60")))


@pytest.mark.slow
def test_a_crash_after_the_start_is_reported(flash, boot, monkeypatch):
    monkeypatch.setattr(first_boot, "WATCH_S", 30)
    Path("mp.bin").write_bytes(esp32.micropython_bin("esp32c3"))
    damage = {"settings.json": b"{}"}
    with esp32.Chip(**C3, boot=lambda image: boot(build_image(files_in(image) | damage))) as chip:
        assert "failed with SettingsError: format" in refusal(flash(*to(chip), board="athom-plug-v3"))


@pytest.mark.parametrize(
    "partitions, megabytes, start, end",
    [
        (esp32.USUAL, 8, 0x200000, 0x800000),
        (esp32.USUAL, 16, 0x200000, 0x1000000),
        (esp32.UNTIL_1_25, 16, 0x200000, 0x400000),
        (esp32.OTA, 4, 0x310000, 0x400000),
    ],
)
def test_the_file_system_fills_the_place_where_micropython_looks(flash, partitions, megabytes, start, end):
    Path("mp.bin").write_bytes(esp32.micropython_bin(partitions=partitions))
    with esp32.Chip(megabytes=megabytes) as chip:
        assert "not checked" in flash(*to(chip, "--wait", "0"))[1]
    assert "main.py" in files_in(chip.flash[start:end])


@pytest.mark.parametrize(
    "options, board, cause",
    [
        (C3, "sonoff-powr316", "this chip is an ESP32-C3, but sonoff-powr316 has an ESP32"),
        ({"registers": esp32.ESP32_V3 | {esp32.EFUSE: 1 << 20}}, "sonoff-powr316", "locked"),
        ({"registers": esp32.ESP32_V3 | {esp32.EFUSE + 12: 1}}, "sonoff-powr316", "UNICORE"),
        ({"megabytes": 2}, "sonoff-powr316", "more flash than the board's 2 MB"),
        (C3 | {"security_flags": 4}, "athom-plug-v3", "locked"),
        (C3 | {"registers": {esp32.C3_REVISION: 2 << 18}}, "athom-plug-v3", "revision, v0.2"),
    ],
)
def test_a_chip_that_does_not_fit_is_left_as_it_was(flash, options, board, cause):
    if board == "athom-plug-v3":
        Path("mp.bin").write_bytes(esp32.micropython_bin("esp32c3", least_revision=3))
    with esp32.Chip(**options) as chip:
        assert cause in refusal(flash(*to(chip), board=board))
    assert not chip.flash.replace(b"stock!!!", b"")


def test_the_spiram_variant_is_refused_only_where_it_takes_a_pin_of_the_board(flash):
    banner = "MicroPython v1.29.0 on 2026-08-24; Generic ESP32 module with SPIRAM with ESP32"
    Path("mp.bin").write_bytes(esp32.micropython_bin(banner=banner))
    with esp32.Chip() as chip:
        assert "needs GPIO16" in refusal(flash(*to(chip)))
    assert not chip.flash.replace(b"stock!!!", b"")
    timer = json.loads(Path("plug.json").read_text()) | {"plug": {}, "rated_w": 2000, "max_a": 10}
    Path("plug.json").write_text(json.dumps(timer))
    with esp32.Chip() as chip:
        status, _, notes = flash(*to(chip, "--wait", "0"), board="sonoff-minir4")
    assert status == 0, notes


def test_a_byte_that_the_flash_did_not_take_is_reported(flash):
    with esp32.Chip(worn=0x200008) as chip:
        assert "MD5" in refusal(flash(*to(chip)))


def test_a_port_that_is_missing_forbidden_or_silent_gives_one_line(flash, monkeypatch):
    def forbidden(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    Path("plug.json").write_text(
        Path("plug.json").read_text().replace("127.0.0.1", "gateway")
    )  # never booted
    monkeypatch.setattr(bootloader, "ATTEMPTS", 1)
    assert "ttyUSB9: no such port" in refusal(flash("--port", "ttyUSB9", "--micropython", "mp.bin"))
    assert "not a serial port" in refusal(flash("--port", "mp.bin", "--micropython", "mp.bin"))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        assert "no answer" in refusal(flash("--port", port, "--micropython", "mp.bin"))
    monkeypatch.setattr(serial, "serial_for_url", forbidden)  # root may open anything
    assert "dialout" in refusal(flash("--port", "ttyUSB9", "--micropython", "mp.bin"))


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"<html>", "not an image"),
        (esp32.micropython_bin("esp32c3"), "for the ESP32-C3, not the ESP32"),
        (esp32.micropython_bin()[0xF000:], "app-bin"),
        (esp32.micropython_bin()[:-100], "cut short"),
        (esp32.micropython_bin()[:0x8000], "cut short"),
        (esp32.micropython_bin().replace(b"Micro", b"Macro"), "damaged"),
        (esp32.micropython_bin(banner="Tasmota"), "not a release of MicroPython"),
        (esp32.micropython_bin(banner="MicroPython v1.22.2"), "needs 1.23"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_micropython_for_this_board_is_refused(flash, data, cause):
    Path("mp.bin").write_bytes(data)
    line = refusal(flash("--port", "unused", "--micropython", "mp.bin"))
    assert cause in line and line.endswith("/ESP32_GENERIC/")


def test_an_image_file_is_private_and_says_where_it_goes(flash, release):
    Path("plug.img").write_text("older, and readable by all")
    Path("plug.json").write_text(Path("plug.json").read_text().replace("\n", "\r\n"), "utf-16")
    assert "0x200000" in flash("--image", "plug.img")[1]
    assert os.stat("plug.img").st_mode & 0o777 == 0o600 and os.stat("plug.img").st_size == 2 << 20
    assert files_in(Path("plug.img").read_bytes())["a/app.mpy"] == release.files["app.mpy"]
    assert "would overwrite" in refusal(flash("--image", "plug.json"))
    assert "tried" not in flash("--image", "no-folder/plug.img")[2]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "the file is empty"),
        ('{"kind": "plug",\n}', "remove the comma"),
        ('{"kind": "plug", "kind": "hub"}', "kind is set twice"),
        ('A note\n{"kind": "plug"}', "before the first {"),
        ('{"kind": "plug", "format": NaN}', "format must be 1"),
        ("[1]", "not a device's settings"),
        ('{"kind": []}', "can be a plug"),
    ],
)
def test_a_damaged_settings_file_is_refused_with_its_cause(flash, text, cause):
    Path("plug.json").write_text(text)
    assert cause in refusal(flash("--image", "plug.img")) and not Path("plug.img").exists()


def test_a_wifi_password_that_is_missing_or_too_short_is_refused(flash, monkeypatch):
    monkeypatch.setenv("WATTBID_WIFI_PASSWORD", "short")
    assert "8 to 63" in refusal(flash("--image", "plug.img"))
    monkeypatch.delenv("WATTBID_WIFI_PASSWORD")
    assert "set WATTBID_WIFI_PASSWORD" in refusal(flash("--image", "plug.img"))
