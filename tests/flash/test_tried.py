"""wattbid device flash names the MicroPython builds that were tried, and warns of the rest."""

from pathlib import Path

import pytest

import esp32
from flash.command import answer, flash_fixture, to  # noqa: F401
from wattbid.cli import main
from wattbid_boards.tried import TRIED

BOARDS = {"esp32": "sonoff-powr316", "esp32c3": "athom-plug-v3"}
# As the official builds and their board definitions have them.
PLAIN, PLAIN_C3 = "Generic ESP32 module with ESP32", "ESP32C3 module with ESP32C3"


@pytest.fixture
def table(monkeypatch):
    monkeypatch.setitem(TRIED, "esp32", ("1.23.0", "1.27.0"))
    monkeypatch.setitem(TRIED, "esp32c3", ("1.27.0",))


@pytest.mark.parametrize(
    "chip, version, machine, warning",
    [
        ("esp32", "1.23.0", PLAIN, None),
        ("esp32", "1.27.0", PLAIN, None),
        ("esp32c3", "1.27.0", PLAIN_C3, None),
        ("esp32c3", "1.23.0", PLAIN_C3, "1.23.0, which"),
        ("esp32", "1.27.1", PLAIN, "1.27.1, which"),
        ("esp32", "1.27.0-preview.12.gabcdef0123", PLAIN, "1.27.0-preview, which"),
        ("esp32", "1.27.0", "Generic ESP32 module with SPIRAM with ESP32", "SPIRAM"),
        ("esp32", "1.27.0", "Generic ESP32 module with OTA with ESP32", "OTA"),
        ("esp32", "1.27.0", PLAIN + "-UNICORE", "UNICORE"),
        ("esp32", "1.27.0", "TinyPICO with ESP32-PICO-D4", "TinyPICO"),
        ("esp32", "1.27.0", "", "an unknown board"),
    ],
)
def test_a_build_that_was_not_tried_is_accepted_with_a_warning(flash, table, chip, version, machine, warning):
    banner = f"MicroPython v{version} on 2025-12-09\0; {machine}"
    Path("mp.bin").write_bytes(esp32.micropython_bin(chip, banner))
    run = flash("--image", "plug.img", "--micropython", "mp.bin", "--json", board=BOARDS[chip])
    result = answer(run)
    assert (result["micropython"], result["micropython_tried"]) == (version[:6], warning is None)
    assert result["tried_on_emulator"] == {"esp32": ["1.23.0", "1.27.0"], "esp32c3": ["1.27.0"]}[chip]
    warnings = [line for line in run[2].splitlines() if line.startswith("Warning: mp.bin")]
    assert [warning in line for line in warnings] == ([True] if warning else [])


def test_the_warning_comes_before_anything_is_erased(flash, table):
    with esp32.Chip() as chip:
        notes = flash(*to(chip, "--wait", "0"))[2]
    assert notes.index("1.23.0, 1.27.0") < notes.index("was not tried") < notes.index("DANGER")


def test_an_image_without_a_bin_file_names_what_was_tried(flash, table):
    run = flash("--image", "plug.img", "--json")
    assert answer(run)["micropython_tried"] is None
    assert "on an emulator and on no board: ESP32_GENERIC 1.23.0, 1.27.0." in run[2]


def test_the_help_names_what_was_tried(flash, table, capsys):
    with pytest.raises(SystemExit):
        main(["device", "flash", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "on no board: ESP32_GENERIC 1.23.0, 1.27.0; ESP32_GENERIC_C3 1.27.0." in text
