"""The lamp check: where it is shown, and that the firmware does what it says."""

import json
import time
from pathlib import Path

import pytest

import esp32
from flash.command import answer, files_in, flash_fixture, refusal, settings_of, to  # noqa: F401
from support import ROOT
from wattbid_bench.virtual_board import VirtualBoard
from wattbid_boards.profile import FOLDER

THR320, POWR320D = "sonoff-thr320", "sonoff-powr320d"


def lamp_after_boot(image, interpreter, coil_on, lit_before):
    """On a board whose relay `coil_on` closes, with no sensor and a lamp of 25 W."""
    board = VirtualBoard(Path(image), interpreter)
    as_flashed = json.loads(files_in(Path(image).read_bytes())["board.json"])["relay"]["coils"][0] == coil_on
    board.pins.unplug_sensor()
    board.pins.set_load(25)
    (board.pins.folder / "latched").write_text(f"{int(lit_before == as_flashed)}\n")
    with board:
        deadline = time.monotonic() + 20
        while (board.pins.closed() == as_flashed) == lit_before and time.monotonic() < deadline:
            time.sleep(0.05)
        time.sleep(1.5)
        assert not board.pins.overheated() and "Traceback" not in board.output
        return board.pins.closed() == as_flashed


@pytest.mark.parametrize(
    "board, coils, kind, section, lit",
    [
        (THR320, (22, 19), "thermostat", {"compressor": False, "min_off_s": 1}, False),
        (POWR320D, (2, 4), "plug", {}, True),
        (POWR320D, (2, 4), "plug", {"metered": False}, False),
    ],
)
def test_the_lamp_does_as_told_only_if_the_coils_are_right_and_swapping_mends_it(
    flash, interpreter, board, coils, kind, section, lit
):
    def flashed(*options):
        settings = settings_of(kind, **section)
        steps = answer(flash("--image", "x.img", "--json", *options, board=board, settings=settings))
        return " ".join(steps["lamp_check"])

    told = f"must be {'ON' if lit else 'OFF'} after boot"
    text = flashed()
    assert (
        told in text and f"If the lamp is {'off' if lit else 'on'}," in text and "with --swap-coils" in text
    )
    assert lamp_after_boot("x.img", interpreter, coils[0], not lit) == lit
    assert lamp_after_boot("x.img", interpreter, coils[1], lit) != lit
    text = flashed("--swap-coils")
    assert told in text and "without --swap-coils" in text
    assert lamp_after_boot("x.img", interpreter, coils[1], not lit) == lit


def test_swapping_also_turns_the_loaders_off_pulse_round_and_nothing_else(flash):
    def board_file(*options):
        run = flash("--image", "x.img", "--json", *options, board=THR320, settings=settings_of("thermostat"))
        assert answer(run)["coils_swapped"] == bool(options)
        return json.loads(files_in(Path("x.img").read_bytes())["board.json"])

    assert board_file("--swap-coils") == board_file() | {
        "boot": {"pins": [[19, 0], [22, 0]], "pulse": 22, "quiet_console": False},
        "relay": {"coils": [19, 22], "modes": ["heat"]},
    }


def test_a_users_own_profile_gets_the_check_with_the_case_closed_before_the_mains(flash):
    text = (FOLDER / "sonoff-minir4.toml").read_text("utf-8")
    coils = 'coil_on = { gpio = 25, source = "esphome" }\ncoil_off = {'
    Path("mine.toml").write_text(text.replace("relay = {", coils), "utf-8")
    _, output, notes = flash("--image", "x.img", board="mine.toml", settings=settings_of("plug"))
    order = [
        "DANGER",
        "Remove the adapter",
        "close the case",
        "Switch the mains on",
        "must be OFF after boot",
    ]
    assert sorted(order, key=notes.index) == order and "lamp check" in output


@pytest.mark.parametrize("wait, status", [("0", 0), ("0.2", 2)])
def test_the_check_is_shown_after_a_cable_flash_even_if_the_board_does_not_start(flash, wait, status):
    with esp32.Chip() as chip:
        result = flash(*to(chip, "--wait", wait), board=THR320, settings=settings_of("thermostat"))
    assert result[0] == status
    assert "must be OFF after boot" in result[2].partition("Written and verified")[2]


def test_a_plain_relay_has_no_check_and_no_coils_to_swap(flash):
    assert "no latching relay" in refusal(flash("--image", "x.img", "--swap-coils"))
    run = flash("--image", "x.img", "--json")
    assert answer(run)["lamp_check"] == [] and "lamp" not in run[2]


def test_the_manual_has_each_latching_boards_check_and_the_doubt_about_the_thr320d():
    parts = (ROOT / "docs/boards.md").read_text("utf-8").split("\n### ")[1:]
    sections = dict(part.split("\n", 1) for part in parts)
    assert {name for name, text in sections.items() if "--swap-coils" in text} == {THR320, POWR320D}
    assert "must be ON after boot" in sections[POWR320D] and "must be OFF after boot" in sections[THR320]
    assert "GPIO19 on and GPIO22 off" in sections[THR320]
