import re

import pytest

import desk
from wattbid_aggregator.errors import InputError
from wattbid_boards import profile
from wattbid_boards.profile import load_profile, profile_names

W, Y, G, OB = desk.W, desk.Y, desk.G, desk.OB
# Each board as its sources give it, and what main.py must do first: pins and levels, pulse, quiet console.
EXPECTED = {
    "sonoff-powr316": ("plug", desk.POWR316, [], None, False),
    "sonoff-powr320d": ("plug", desk.POWR320D, [[2, 0], [4, 0]], None, False),
    "sonoff-minir4": ("plug", desk.MINIR4, [[26, 0]], None, False),
    "athom-plug-v3": ("plug", desk.ATHOM, [], None, True),
    "sonoff-thr316": ("thermostat", desk.THR316, [[21, 0]], None, False),
    "sonoff-thr320": ("thermostat", desk.THR320, [[22, 0], [19, 0]], 19, False),
}
DEVKIT = "devkit-thermostat"


@pytest.mark.parametrize("name", EXPECTED)
def test_a_board_file_has_the_published_pins(name):
    kind, values, pins, pulse, quiet = EXPECTED[name]
    boot = {"pins": pins, "pulse": pulse, "quiet_console": quiet}
    board = load_profile(name)
    assert board.board_file(kind) == {"format": 1, "name": name, "chip": "esp32", "boot": boot} | values
    assert board.kinds == [kind] and board.metered == ("meter" in values)


@pytest.mark.parametrize(
    "system, modes, compressor",
    [
        ("furnace", {"heat": [[], [W]]}, False),
        ("electric", {"heat": [[], [G, W]]}, False),
        ("cooling", {"cool": [[], [G, Y]]}, True),
        ("furnace-cooling", desk.FURNACE_COOLING, True),
        ("electric-cooling", {"heat": [[], [G, W]], "cool": [[], [G, Y]]}, True),
        ("heat-pump-o", desk.HEAT_PUMP_O, True),
        ("heat-pump-b", {"heat": [[OB], [OB, G, Y]], "cool": [[], [G, Y]]}, True),
    ],
)
def test_the_dev_kit_makes_the_usual_calls_and_boots_with_its_active_low_relays_open(
    system, modes, compressor
):
    board = load_profile(DEVKIT)
    assert (board.modes(system), board.has_compressor(system)) == (tuple(modes), compressor)
    for sensor in ("ds18b20", "sht3x", "sht4x"):
        values = board.board_file("thermostat", system, sensor)
        assert values.items() >= desk.devkit(modes, sensor).items()
        assert values["boot"]["pins"] == [[W, 1], [Y, 1], [G, 1], [OB, 1]]


def test_the_dev_kit_uses_no_strapping_console_flash_or_jtag_pin():
    taken = {0, 2, 5, 12, 15, 1, 3, *range(6, 12), 16, 17, 13, 14}
    assert not taken & {pin.gpio for pin in load_profile(DEVKIT).pins.present().values()}


def test_one_relay_has_one_mode_and_a_plug_has_none():
    board = load_profile("sonoff-thr316")
    assert [
        (board.modes(system), board.has_compressor(system)) for system in (None, "heat-pump", "cooling")
    ] == [
        (("heat",), False),
        (("heat",), True),
        (("cool",), True),
    ]
    plug = load_profile("Sonoff-POWR316")
    assert (plug.modes(None), plug.has_compressor(None)) == ((), False)


@pytest.mark.parametrize(
    "name, arguments, message",
    [
        ("sonof-thr320", ["thermostat"], "did you mean sonoff-thr320?"),
        ("minir4", ["plug"], "did you mean sonoff-minir4?"),
        ("", ["plug"], "expected one of athom-plug-v3, "),
        ("absent.toml", ["plug"], "absent.toml"),
        ("sonoff-powr316", ["thermostat"], "can be a plug, not a thermostat"),
        ("sonoff-powr316", ["plug", "furnace"], "takes no system"),
        ("sonoff-powr316", ["plug", None, "sht3x"], "takes no sensor"),
        ("sonoff-thr316", ["thermostat", None, "sht3x"], "expected one of ds18b20"),
        (DEVKIT, ["thermostat"], "needs a system: one of furnace, "),
        (DEVKIT, ["thermostat", "furnance"], "did you mean furnace?"),
        (DEVKIT, ["thermostat", "furnace", "DS1820"], "did you mean ds18b20?"),
    ],
)
def test_a_choice_that_does_not_fit_is_named(name, arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_profile(name).board_file(*arguments)


def edited(folder, name, old, new):
    text = (profile.FOLDER / f"{name}.toml").read_text("utf-8")
    assert re.search(old, text)
    path = folder / "mine.toml"
    path.write_text(re.sub(old, new, text), "utf-8")
    return str(path)


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("sonoff-thr320", "format = 1", "format = 2", "format: should be 1"),
        ("sonoff-thr320", "gpio = 22,", "gpio = 22, active_low = true,", "pins.coil_on: the drivers need"),
        ("sonoff-thr320", "gpio = 22", "gpio = 19", "GPIO19 is also pins.coil_on"),
        ("sonoff-thr320", "gpio = 22", "gpio = 9", "no free GPIO9"),
        ("sonoff-thr320", "gpio = 22", "gpio = 35", "can only be an input"),
        ("sonoff-thr320", "coil_off =", "relay =", "needs either relay, or coil_on and coil_off"),
        ("sonoff-thr320", "coil_off =", "coil_of =", "did you mean coil_off?"),
        ("sonoff-thr320", '22, source = "esphome"', "22", "pins.coil_on.source"),
        ("sonoff-thr320", '22, source = "esphome"', '22, source = "esphom"', "did you mean esphome?"),
        ("sonoff-thr320", "sensor_data.*", "", "ds18b20 needs pins.sensor_data"),
        ("sonoff-thr320", r"heat = (.*)", r"heat = \1\ncool = \1", "must switch different outputs"),
        ("sonoff-thr320", r'\["relay"\]', '["g"]', "has no output g"),
        ("sonoff-powr316", "meter_tx.*", "", "meter_rx and meter_tx go together"),
        (DEVKIT, r'cool = { call = \["g"', 'cool = { call = ["w"', "must not call for heat"),
        (DEVKIT, "compressor = true", "compressor = false", "compressor must be true"),
        (DEVKIT, r'hold = \["ob"\]', 'hold = ["y"]', "may hold only the reversing valve"),
        (DEVKIT, '"Cooling only"', '"Cooling only"\nfixed_heating = true', "fixed_heating, so it needs heat"),
        (DEVKIT, "32, active_low = true", "32", "all active low or all active high"),
    ],
)
def test_an_unsafe_or_incomplete_profile_is_refused_in_one_line(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        load_profile(edited(tmp_path, name, old, new))
    assert "mine.toml" in str(refusal.value) and "\n" not in str(refusal.value)


def test_one_new_file_is_a_new_board_such_as_a_dev_kit_with_active_high_relays(tmp_path, monkeypatch):
    edited(tmp_path, DEVKIT, r"(gpio = (32|33|25|26)), active_low = true", r"\1")
    monkeypatch.setattr(profile, "FOLDER", tmp_path)
    assert profile_names() == ["mine"]
    values = load_profile("mine").board_file("thermostat", "furnace")
    assert values["relay"]["level"] == 1 and values["boot"]["pins"] == [[W, 0], [Y, 0], [G, 0], [OB, 0]]
