"""Frost protection without a sensor is chosen at flashing."""

import json
from pathlib import Path

import pytest

from flash.command import answer, files_in, flash_fixture, refusal, settings_of  # noqa: F401
from wattbid_boards.profile import FOLDER

KEY, ON, OFF = "frost_without_sensor", "--frost-without-sensor", "--no-frost-without-sensor"
DEVKIT, THR316 = "devkit-thermostat", "sonoff-thr316"
HEATING = ("furnace", "electric", "furnace-cooling", "electric-cooling", "heat-pump-o", "heat-pump-b")


def run(flash, board, options, section):
    settings = settings_of("thermostat", **section)
    return flash("--image", "x.img", "--json", *options.split(), board=board, settings=settings)


@pytest.mark.parametrize(
    "board, options, section, chosen",
    [
        *((DEVKIT, f"--system {system}", {}, True) for system in HEATING),
        *(
            (board, options, {}, False)
            for board in (THR316, "sonoff-thr320")
            for options in ("", "--system heater", "--system heat-pump")
        ),
        (THR316, f"--system heater {ON}", {}, True),
        (THR316, ON, {KEY: True}, True),
        (THR316, "", {KEY: True}, True),
        (DEVKIT, f"--system furnace {OFF}", {}, False),
        (DEVKIT, "--system furnace", {KEY: False}, False),
        (DEVKIT, "--system furnace", {KEY: None}, True),
        (DEVKIT, "--system heat-pump-o", {"mode": "cool"}, True),  # until the member asks for heat
        (DEVKIT, "--system heat-pump-o", {"modes": ["cool"]}, None),
        (DEVKIT, "--system cooling", {}, None),
        (DEVKIT, f"--system cooling {OFF}", {KEY: False}, None),
    ],
)
def test_the_choice_is_told_and_only_a_true_one_is_written(flash, board, options, section, chosen):
    result = run(flash, board, options, section)
    assert answer(result)[KEY] is chosen
    written = json.loads(files_in(Path("x.img").read_bytes())["settings.json"])["thermostat"]
    assert written.get(KEY, "absent") == (True if chosen else "absent")
    assert ("without a sensor is on" in result[2] and "bounded duty" in result[2]) == (chosen is True)
    assert ("without a sensor is off" in result[2] and "pipes can freeze" in result[2]) == (chosen is False)


@pytest.mark.parametrize(
    "old, new, options",
    [
        ("fixed_heating = true\n", "", "--system furnace"),
        ("sensors =", 'default_system = "furnace"\nsensors =', ""),
    ],
    ids=["a released profile", "a fixed system that nobody has named"],
)
def test_a_users_own_profile_is_not_taken_for_fixed_heating(flash, old, new, options):
    text = (FOLDER / f"{DEVKIT}.toml").read_text("utf-8")
    Path("mine.toml").write_text(text.replace(old, new), "utf-8")
    assert answer(run(flash, "mine.toml", options, {}))[KEY] is False


@pytest.mark.parametrize(
    "board, options, section, cause",
    [
        (THR316, f"--system cooling {ON}", {}, f"{ON} needs heating"),
        (THR316, "--system cooling", {KEY: True}, f"thermostat.{KEY} needs heating"),
        (DEVKIT, f"--system heat-pump-o {ON}", {"modes": ["cool"]}, "can only cool"),
        (THR316, ON, {KEY: False}, "contradicts"),
        (THR316, OFF, {KEY: True}, "contradicts"),
        (THR316, ON, {KEY: 0}, "must be true or false"),
        (THR316, "", {KEY: "no"}, "must be true or false"),
        (DEVKIT, f"--system furnance {ON}", {}, "did you mean furnace?"),
        ("sonoff-powr316", ON, {}, "not a thermostat"),
    ],
)
def test_a_choice_that_cannot_be_followed_is_refused(flash, board, options, section, cause):
    assert cause in refusal(run(flash, board, options, section)) and not Path("x.img").exists()


def test_a_plug_has_no_frost_protection(flash):
    assert "not a plug" in refusal(flash("--image", "x.img", ON))
    assert answer(flash("--image", "x.img", "--json"))[KEY] is None
