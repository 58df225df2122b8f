"""`wattbid bench`, as a user runs it, on good firmware and on firmware with planted faults."""

import itertools
import json
import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from littlefs import LittleFS, UserContext

from serial_cable import cable
from support import ROOT, wattbid
from wattbid.cli import main
from wattbid_aggregator.errors import InputError
from wattbid_bench.rig.link import Link, Patience
from wattbid_bench.rig.session import run_board
from wattbid_bench.rig.virtual import bench_files, interpreter, virtual_board
from wattbid_bench.virtual_board import VirtualBoard
from wattbid_boards.image import build_image
from wattbid_boards.port import open_port
from wattbid_boards.profile import load_profile
from wattbid_boards.release import build_release

PLUG, THERMOSTAT = "sonoff-powr316", "devkit-thermostat"


@pytest.fixture(scope="module")
def command():
    """The 32-bit build in 100 KB, where there is one."""
    path = os.environ.get("WATTBID_MICROPYTHON32")
    try:
        return interpreter(Path(path) if path else None)
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def release():
    return build_release()


def planted(folder, *faults):
    """A copy of the firmware. Each fault is a file, a piece of it, and what replaces that."""
    shutil.copytree(ROOT / "shared/wattbid_protocol", folder / "wattbid_protocol")
    shutil.copytree(ROOT / "firmware/wattbid_device", folder / "wattbid_device")
    for name, good, bad in faults:
        path = folder / "wattbid_device" / name
        assert path.read_text().count(good) == 1, f"{name} has changed: plant the fault anew"
        path.write_text(path.read_text().replace(good, bad))
    return folder


def failures(folder):
    cases = ElementTree.parse(folder / "junit.xml").iter("testcase")
    return {(case.get("classname"), case.get("name")) for case in cases if case.find("failure") is not None}


def stored(image):
    flash = LittleFS(UserContext(buffer=bytearray(image.read_bytes())), block_size=4096, block_count=512)
    paths = [f"{folder}/{name}".lstrip("/") for folder, _, names in flash.walk("/") for name in names]
    return {path: flash.open(path, "rb").read() for path in paths}


def test_passes_through_a_serial_port_and_leaves_the_board_as_it_was(command, release, tmp_path):
    files = bench_files(load_profile(THERMOSTAT), release)
    state = {"format": 1, "kind": "thermostat", "total_wh": 123456, "learned": {}}
    files["state.json"] = json.dumps(state).encode()
    image = tmp_path / "flash.bin"
    image.write_bytes(build_image(files))
    with VirtualBoard(image, command) as board:
        board.expect("wattbid .* from")
        board.pins.set_room(21)
        with cable(board) as port:
            done = wattbid("bench", "--port", port, "--yes", "--scenario", "reboot", "--json")
        assert done.returncode == 0, done.stdout + done.stderr
        assert board.output.rindex(f"wattbid {release.version}") > board.output.rindex("wattbid bench")
        assert board.boots >= 5  # the first, two into the bench, the power cut, and the last
        assert not board.pins.closed()
    assert "mains" in done.stderr and "compressor" in done.stderr
    (scenario,) = json.loads(done.stdout)["scenarios"]
    assert (scenario["board"], scenario["version"]) == (THERMOSTAT, release.version)
    assert {"whole off time after boot", "set point survives"} < {c["name"] for c in scenario["checks"]}
    after = stored(image)
    files.pop("state.json")
    for name in [name for name in after if name.startswith("state.json")]:  # the application's own doing
        assert json.loads(after.pop(name))["total_wh"] == 123456
    assert after == files


def test_firmware_without_a_boot_delay_fails_that_check(command, tmp_path):
    fault = ("thermostat/settings.py", "min_off_s, boot_delay_s)", "min_off_s, 0)")
    source, out = planted(tmp_path / "source", fault), tmp_path / "out"
    arguments = ["--board", THERMOSTAT, "--scenario", "reboot", "--source", source, "--out", out]
    done = wattbid("bench", "--micropython", command[0], *arguments)
    assert done.returncode == 1, done.stdout + done.stderr
    assert (f"{THERMOSTAT}.reboot", "whole off time after boot") in failures(out)
    assert (f"{THERMOSTAT}.reboot", "set point survives") not in failures(out)
    page = (out / "report.html").read_text()
    assert all("FAIL" in text and "whole off time after boot" in text for text in (done.stdout, page))
    assert "<svg" in page and "src=" not in page


@pytest.mark.slow
def test_the_firmware_passes_every_scenario(command, tmp_path):
    done = wattbid("bench", "--micropython", command[0], "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    suites = {suite.get("name") for suite in ElementTree.parse(tmp_path / "junit.xml").iter("testsuite")}
    asked = itertools.product((PLUG, THERMOSTAT), ("congestion", "sensor-loss", "broker-loss", "reboot"))
    assert {f"{board}.{scenario}" for board, scenario in asked} < suites
    assert not failures(tmp_path)


FAULTS = {
    "stale sensor ignored": (
        ("thermostat/control.py", "STALE_S = 60", "STALE_S = 6000"),
        THERMOSTAT,
        "sensor-loss",
        "off within the stale time",
    ),
    "price ignored": (
        ("thermostat/control.py", "offer.plan(result.price_micro,", "offer.plan(0,"),
        THERMOSTAT,
        "congestion",
        "draws what its bids won",
    ),
    "job forgotten": (
        ("appliance/controls.py", 'elif "wait_s" in saved:', 'elif "wait" in saved:'),
        PLUG,
        "reboot",
        "job survives",
    ),
    "relay driver inverted": (
        ("drivers/contacts.py", '== relay["level"]', '!= relay["level"]'),
        "sonoff-minir4",
        "button",
        "the job is held",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_fails_its_check(name, command, tmp_path, capsys):
    fault, board, scenario, check = FAULTS[name]
    source = planted(tmp_path / "source", fault)
    arguments = ["--board", board, "--scenario", scenario, "--source", source, "--out", tmp_path]
    with pytest.raises(SystemExit) as ended:
        main(["bench", "--micropython", command[0], *map(str, arguments)])
    assert ended.value.code == 1
    assert (f"{board}.{scenario}", check) in failures(tmp_path), capsys.readouterr().out


@pytest.mark.slow
def test_lost_garbled_and_doubled_lines_change_nothing_and_silence_fails_one_scenario(command, release):
    count = itertools.count()

    def mangle(data):
        if not data.startswith(b"$"):
            return data
        if b'"press"' in data:
            return b""
        return {20: b"", 40: data.replace(b",", b"\xff", 1), 60: data[:9], 80: data * 2}.get(
            next(count), data
        )

    with (
        virtual_board(bench_files(load_profile(THERMOSTAT), release), command) as board,
        cable(board, mangle) as name,
        open_port(name) as port,
    ):
        link = Link(port, Patience(0.3, 4))
        noisy, silent = run_board(link, ["sensor-loss", "button"], lambda *_: None)
        assert board.output.rindex(f"wattbid {release.version}") > board.output.rindex("wattbid bench")
    assert not noisy.failed and link.repeats >= 3
    assert [check.name for check in silent.failed] == ["keeps running"]
    assert "stopped answering" in silent.failed[0].detail


def test_a_board_on_trial_is_refused_before_restarts_can_roll_it_back(command, release):
    files = bench_files(load_profile(PLUG), release)
    files["boot.json"] = json.dumps({"format": 1, "slot": "/a", "tries": 1, "failed": None}).encode()
    with virtual_board(files, command) as board:
        with pytest.raises(InputError, match="trying out an update"):
            run_board(Link(board), [], lambda *_: None)
        assert "wattbid bench" not in board.output


def test_a_port_that_only_echoes_is_given_up():
    with open_port("loop://") as port, pytest.raises(InputError, match="does not answer Ctrl-C"):
        run_board(Link(port, Patience(0.01, 0.1)), [], lambda *_: None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--scenario", "rebot"], "did you mean reboot?"),
        (["--board", "thr320"], "did you mean sonoff-thr320?"),
        (["--micropython", "/no/such/micropython"], "cannot run it"),
        (["--micropython", sys.executable], "not MicroPython"),
        (["--source", "/no/such/folder"], "holds no wattbid_device"),
        (["--port", "/no/such/port"], "disconnect the board from the mains"),
        (["--port", "/no/such/port", "--yes"], "no such port"),
        (["--port", "/no/such/port", "--board", PLUG], "--board is for a virtual board"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, cause, capsys):
    assert main(["bench", *arguments]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]


def test_without_an_interpreter_it_says_how_to_get_one(monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    assert main(["bench"]) == 2
    assert "--micropython" in capsys.readouterr().err
