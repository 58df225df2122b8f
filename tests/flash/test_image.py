import json
import subprocess

import pytest

from support import ROOT
from wattbid_aggregator.errors import InputError
from wattbid_boards.image import build_image, device_files
from wattbid_boards.profile import load_profile
from wattbid_boards.release import Release

RELEASE = Release("1", {"app.mpy": b"M"})
MOUNT = """
import vfs, json, power_on
vfs.mount(power_on.Flash("image"), "/flash")  # as a board does, by its signature
with open("/flash/state.json", "w") as file:
    file.write("new")
print(json.dumps([open("/flash/" + name).read() for name in ("tiny", "a/b/long", "state.json")]))
"""


def fitted(board, kind, system=None, **changes):
    settings = json.loads((ROOT / f"tests/formats/v1/{kind}.json").read_text()) | {"rated_w": 2000} | changes
    return json.loads(device_files(load_profile(board), settings, RELEASE, system)["settings.json"])


def test_micropython_reads_and_writes_the_image(tmp_path, micropython):
    (tmp_path / "image").write_bytes(build_image({"tiny": b"t" * 300, "a/b/long": b"0123456789" * 900}))
    command = [*micropython.command, "-c", MOUNT]
    output = subprocess.check_output(command, env=micropython.environment, cwd=tmp_path, timeout=60)
    assert json.loads(output) == ["t" * 300, "0123456789" * 900, "new"]


def test_files_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="does not fit in a file system of 32 KB"):
        build_image({"big": bytes(40_000)}, 32 * 1024)


@pytest.mark.parametrize(
    "board, system, mode, modes, compressor",
    [
        ("devkit-thermostat", "heat-pump-o", "heat", ["heat", "cool"], True),
        ("devkit-thermostat", "cooling", "cool", ["cool"], True),
        ("devkit-thermostat", "furnace", "heat", ["heat"], False),
        ("sonoff-thr316", None, "heat", ["heat"], True),  # nobody has said what it switches
    ],
)
def test_the_system_sets_modes_and_compressor(board, system, mode, modes, compressor):
    section = fitted(board, "thermostat", system, thermostat=None)["thermostat"]
    assert section == {"mode": mode, "modes": modes, "compressor": compressor}


def test_only_a_plug_without_a_meter_is_timed():
    assert fitted("sonoff-minir4", "plug", plug={})["plug"] == {"metered": False}
    assert fitted("sonoff-powr316", "plug", plug={})["plug"] == {}


def test_a_low_voltage_thermostat_may_run_more_than_its_relays_carry():
    assert fitted("devkit-thermostat", "thermostat", "furnace", rated_w=20_000)["rated_w"] == 20_000


@pytest.mark.parametrize(
    "board, kind, system, changes, cause",
    [
        ("sonoff-minir4", "plug", None, {"rated_w": 3680, "plug": {}}, "rated_w is 3680.* 10 A.* up to 2400"),
        ("sonoff-powr316", "plug", None, {"max_a": 20}, "max_a is 20.* 16 A"),
        ("sonoff-powr316", "thermostat", None, {}, "not a thermostat"),
        ("sonoff-powr316", "plug", None, {"plug": {"lern": True}}, "plug.lern is not a setting"),
        ("sonoff-powr316", "plug", None, {"discovery_prefix": "ha/#"}, "discovery_prefix must be an MQTT"),
        ("sonoff-powr316", "plug", None, {"discovery_prefix": "ha\n"}, "control characters"),
        ("sonoff-powr316", "plug", None, {"ntp_host": "10.0.0"}, "ntp_host must be a name or an IPv4"),
        ("sonoff-powr316", "plug", None, {"plug": []}, "plug must be a JSON object"),
        ("sonoff-thr316", "thermostat", "cooling", {}, 'mode is "heat", but this system can only cool'),
        ("sonoff-thr316", "thermostat", "heat-pump", {"thermostat": {"compressor": False}}, "a compressor"),
        ("sonoff-thr316", "thermostat", "heat-pump", {"thermostat": {"min_off_s": 60}}, "min_off_s"),
    ],
)
def test_settings_that_do_not_fit_the_board_are_refused(board, kind, system, changes, cause):
    with pytest.raises(InputError, match=cause):
        fitted(board, kind, system, **changes)


@pytest.mark.parametrize("host", ["", "192.168.1.300", "192.168.1", "192.168.1.010", "fd00::1", "hub:1883"])
def test_a_broker_that_a_board_cannot_dial_is_refused(host):
    with pytest.raises(InputError, match=r"broker\.host must be a name or an IPv4 address"):
        fitted("sonoff-powr316", "plug", broker={"host": host, "password": "x"})


@pytest.mark.parametrize("host", ["192.168.1.30", "hub.local", "1.pool.example"])
def test_names_and_ipv4_addresses_are_written_as_they_are(host):
    assert fitted("sonoff-powr316", "plug", broker={"host": host, "password": "x"})["broker"]["host"] == host


def test_the_feeder_is_written_to_the_flash():
    assert fitted("sonoff-powr316", "plug", feeder="east")["feeder"] == "east"
