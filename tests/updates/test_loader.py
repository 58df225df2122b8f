"""The real loader on littlefs, with small applications that misbehave and a clock that only sleeps move."""

import json
import re
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from updates.images import board_file, read_image, write_image
from wattbid_bench.virtual_board import VirtualBoard
from wattbid_boards.profile import load_profile
from wattbid_boards.slots import first_files

STANDINS = list(Path(__file__).with_name("standins").glob("*.py"))
SAFE = "pin 22=0 at {0}\npin 19=0 at {0}\npin 4=1 at {0}\npin 19=1 at {0}\npin 19=0 at {1}\n"

RUNS = "print('running', boot.version, boot.folder, boot.failed)\nwhile True: real.sleep_ms(10)"
CRASHES = "raise ValueError('oops')"
HANGS = "while True: time.sleep_ms(1000)"
NEVER_CONNECTS = "while True: time.sleep_ms(1000); boot.feed({idle})"
ON_TRIAL = {"format": 1, "slot": "/b", "tries": 1, "failed": None}


def application(body):
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    return f"import time\nimport utime as real\ndef main(boot):\n{lines}".encode()


@pytest.fixture
def boot(tmp_path, micropython):
    """Boots `old` from slot a; or, if there is a `new`, that from slot b, on trial."""
    with ExitStack() as stack:

        def start(old=RUNS, new=None, changes=None):
            files = first_files(SimpleNamespace(version="old", files={"app.py": application(old)}))
            files["board.json"] = board_file()
            if new:
                files |= {"b/app.py": application(new), "b/.version": b"new"}
                files["boot.json"] = json.dumps(ON_TRIAL).encode()
            files = {name: data for name, data in (files | (changes or {})).items() if data is not None}
            image = write_image(tmp_path / "flash.bin", files)
            start.image, start.first = image, image.read_bytes()
            return stack.enter_context(VirtualBoard(image, micropython.command, STANDINS))

        yield start


def test_field_fault_13_outputs_are_safe_and_the_coil_released_before_anything_else(boot):
    board = boot()
    board.expect("running.*\n")
    assert board.output == SAFE.format(0, 100) + "watchdog 30000\nwattbid old from /a\nrunning old /a None\n"
    assert boot.image.read_bytes() == boot.first


def test_ctrl_c_leaves_the_outputs_off_and_reaches_the_repl_with_time_to_use_it(boot):
    board = boot(new=RUNS)
    board.expect("running new")
    board.write(b"\x03")
    board.expect(SAFE.format(100, 200) + "watchdog 3600000\n(?s:.*)>>> ")
    board.write(b"import os; print(6 * 7, sorted(os.listdir('/')))\r")
    assert "usr" not in board.expect(r"42 \[.*'main.py'.*\]")[0]
    assert board.boots == 1


def test_a_second_ctrl_c_does_not_cut_the_pulse_short(boot):
    board = boot("import sys\ntime.sleep_ms = lambda _: print('pulse') or sys.stdin.buffer.read(1)\n" + RUNS)
    board.expect("running")
    board.write(b"\x03")
    board.expect("pulse")
    board.write(b"\x03")
    board.expect("watchdog 3600000\n", 5)


def test_the_virtual_boards_own_watchdog_ends_a_hang_and_a_latched_heater_is_pulsed_off(
    micropython, tmp_path
):
    wait = "import machine, sys\nsys.stdin.buffer.read(1)\n"
    hangs = f"{wait}machine.Pin(22, 3, value=1).value(0)\nprint('heating')\n{wait}machine.WDT(0, 1)\n{RUNS}"
    files = first_files(SimpleNamespace(version="old", files={"app.py": application(hangs)}))
    files["board.json"] = json.dumps(load_profile("sonoff-thr320").board_file("thermostat")).encode()
    with VirtualBoard(write_image(tmp_path / "flash.bin", files), micropython.command) as board:
        board.expect("wattbid old")
        board.write(b"\r")
        board.expect("heating")
        assert board.pins.closed()
        board.write(b"\r")
        board.expect("wattbid old")
        assert board.boots == 2 and not board.pins.closed() and not board.pins.overheated()


def test_a_meter_on_the_console_pin_cannot_interrupt(boot):
    reads = "import sys\nprint('reading')\nprint('got', sys.stdin.buffer.read(2))\n" + RUNS
    board = boot(reads, changes={"board.json": board_file(quiet_console=True)})
    board.expect("reading")
    board.write(b"\x03U")
    assert board.expect("got (.*)\n")[1] == r"b'\x03U'"


@pytest.mark.parametrize("fault", [CRASHES, "return"])
def test_a_proven_version_that_stops_restarts_after_five_safe_minutes_without_a_write(boot, fault):
    board = boot(fault)
    board.expect("wattbid old from /a\n" + SAFE.format(100, 200) + "(?s:.*?)reset at 300\n")
    board.expect("wattbid old from /a")
    board.cut_power()
    assert ">>>" not in board.output and "bites" not in board.output
    assert boot.image.read_bytes() == boot.first


@pytest.mark.parametrize(
    ("new", "resets", "cause"),
    [
        (CRASHES, [0], "it crashed: ValueError('oops',)"),
        (HANGS, [31, 31, 31], "it hung or lost power at every start"),
        (NEVER_CONNECTS.format(idle=True), [300], "it did not connect"),
        (NEVER_CONNECTS.format(idle="time.now_ms[0] > 5_000_000"), [5000], "it did not connect"),
        (NEVER_CONNECTS.format(idle=False), [6 * 3600], "it did not connect"),
    ],
    ids=["crash", "hang", "offline", "offline in a cycle", "never idle"],
)
def test_a_new_version_that_does_not_connect_is_rolled_back_for_good(boot, new, resets, cause):
    board = boot(new=new)
    assert board.expect("running old /a (.*)\n")[1] == repr(["new", cause])
    assert list(map(int, re.findall(r"reset at (\d+)", board.output))) == resets
    board.cut_power()
    assert "b/.version" not in read_image(boot.image)


def test_a_confirmed_version_stays(boot):
    confirms = "if boot.trial: boot.record(boot.folder, 0); boot.trial = False\n"
    board = boot(new=confirms + "for _ in range(999): time.sleep_ms(1000); boot.feed(True)\n" + RUNS)
    board.expect("wattbid new on trial /b\nrunning new")
    board.reboot()
    board.expect("wattbid new from /b\nrunning new")


@pytest.mark.parametrize(
    "record", [None, b"", b'{"slot": "/b", "tr', b"\xff\xfe", b"[]", b'{"slot":"/c","tries":0,"failed":0}']
)
def test_a_damaged_record_boots_the_slot_that_is_whole(boot, record):
    boot(CRASHES, RUNS, {"boot.json": record, "a/.version": None}).expect("running new /b")


def test_with_a_damaged_record_and_two_whole_slots_it_finds_the_one_that_works(boot):
    boot(CRASHES, RUNS, {"boot.json": b""}).expect("running new /b")


def test_a_record_that_names_a_half_written_slot_is_not_believed(boot):
    boot(RUNS, CRASHES, {"b/.version": b""}).expect("wattbid old from /a\nrunning old /a None")
