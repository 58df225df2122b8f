"""Runs the checks in device/ under MicroPython, on littlefs."""

import hashlib
import hmac
import random
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from support import ROOT
from updates.images import board_file
from wattbid_boards.release import Release
from wattbid_boards.slots import compile_module, first_files
from wattbid_protocol.updates import sign

DEVICE = Path(__file__).with_name("device")
# littlefs keeps up to 128 bytes in the directory itself, and a block holds 4096.
SIZES = {
    "old": {"data.bin": 900, "gone.txt": 50},
    "small": {"data.bin": 300},
    "new": {"data.bin": 4300, "more.bin": 600, "tiny.txt": 40, "empty.txt": 0},
    "broken": {"data.bin": 700, "tiny.txt": 40},
}


@pytest.fixture
def chip(micropython, bytecode, tmp_path):
    """MicroPython with room for the flash in its heap, and the files that device/chip.py expects."""
    (tmp_path / "app.py").write_text("def main(boot):\n    application(boot)\n")
    app = {"app.mpy": compile_module(tmp_path / "app.py")}
    releases = {
        version: app | {name: random.Random(version + name).randbytes(size) for name, size in sizes.items()}
        for version, sizes in SIZES.items()
    }
    first = first_files(Release("old", releases["old"])) | {"board.json": board_file(pins=[], pulse=None)}
    for folder, files in (
        {f"releases/{name}": files for name, files in releases.items()} | {"first": first}
    ).items():
        for name, data in files.items():
            (tmp_path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / folder / name).write_bytes(data)
    shutil.copytree(ROOT / "tests/formats/v1", tmp_path, dirs_exist_ok=True)
    shutil.copytree(bytecode, tmp_path / "modules")
    path = {"MICROPYPATH": f"{DEVICE}:{bytecode}", "FOLDER": str(tmp_path)}
    command = [micropython.command[0], "-X", "heapsize=4M"]
    return replace(micropython, command=command, environment=micropython.environment | path)


def test_the_signature_is_hmac_sha256():
    for key in (b"", b"k" * 32, b"k" * 64, b"k" * 65):
        assert sign(key, b"an offer") == hmac.digest(key, b"an offer", hashlib.sha256)


def test_a_device_takes_only_whole_and_authentic_releases(chip):
    count = len(re.findall(r"^def test_", (DEVICE / "messages.py").read_text(), re.MULTILINE))
    assert chip.run("runner", "messages").endswith(f"ran {count}\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("what", "micropython"),
    [("update", "64-bit"), ("rollback", "32-bit"), ("plug", "32-bit"), ("thermostat", "32-bit")],
    indirect=["micropython"],
)
def test_after_a_power_cut_at_any_write_it_boots_a_whole_version_with_a_whole_state(chip, what):
    last_line = chip.run("power_cuts", what).splitlines()[-1]
    print(last_line)
    assert int(re.fullmatch(r"survived (\d+) cuts", last_line)[1]) > 40


@pytest.mark.parametrize(
    ("what", "module", "old", "new", "complaint"),
    [
        (
            "update",
            "update/receiver.py",
            "    return Receiver(boot.spare, offer)",
            "    receiver = Receiver(boot.spare, offer)\n"
            "    with open(boot.spare + '/.version', 'w') as file: file.write(offer['version'])\n"
            "    boot.record(boot.spare, 1)\n"
            "    return receiver",
            "not whole|no application",
        ),
        (
            "plug",
            "state.py",
            'os.rename(self._path + ".new"',
            'os.remove(self._path); os.rename(self._path + ".new"',
            "the state is lost",
        ),
    ],
    ids=["the slot is chosen before it is full", "the old state is removed first"],
)
def test_the_cuts_find_a_variant_that_is_not_atomic(chip, tmp_path, what, module, old, new, complaint):
    source = (ROOT / "firmware/wattbid_device" / module).read_text()
    assert old in source
    (tmp_path / "modules/wattbid_device" / module).write_text(source.replace(old, new))
    with pytest.raises(AssertionError, match=f"AssertionError: .*({complaint})"):
        chip.run("power_cuts", what)
