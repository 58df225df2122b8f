"""What the tests of wattbid device flash share."""

import json
import signal
from pathlib import Path

import pytest
from littlefs import LittleFS

import esp32
from support import ROOT, free_port
from wattbid.cli import main
from wattbid_boards import first_boot

SECRET = "pass\u00e9 \U0001f511 word"


@pytest.fixture(name="flash")
def flash_fixture(capsys, tmp_path, monkeypatch, release):
    """Runs the command in a folder with plug.json and mp.bin. Returns its status, output and notes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("wattbid_boards.release.build_release", lambda: release)
    monkeypatch.setattr(first_boot, "WATCH_S", 0.5)
    monkeypatch.setenv("WATTBID_WIFI_PASSWORD", SECRET)
    settings = json.loads((ROOT / "tests/formats/v1/plug.json").read_text())
    settings["broker"]["port"] = free_port()
    Path("plug.json").write_text(json.dumps(settings, indent=2))
    Path("mp.bin").write_bytes(esp32.micropython_bin())

    def run(*arguments, board="sonoff-powr316", settings="plug.json"):
        status = main(["device", "flash", settings, "--board", board, "--wifi", "Home", *arguments])
        return status, *capsys.readouterr()

    return run


def settings_of(kind, **section):
    """Writes a settings file beside plug.json, and returns its name."""
    broker = json.loads(Path("plug.json").read_text())["broker"]
    settings = json.loads((ROOT / f"tests/formats/v1/{kind}.json").read_text())
    Path("device.json").write_text(json.dumps(settings | {"broker": broker, "rated_w": 2000, kind: section}))
    return "device.json"


def answer(result):
    """The JSON of a run that has succeeded."""
    status, output, notes = result
    assert status == 0, notes
    return json.loads(output)


def to(chip, *more):
    return "--port", chip.port, "--micropython", "mp.bin", *more


def files_in(image):
    flash = LittleFS(block_size=4096, block_count=len(image) // 4096, mount=False)
    flash.context.buffer[:] = image
    flash.mount()
    paths = [f"{folder}/{name}".lstrip("/") for folder, _, names in flash.walk("/") for name in names]
    return {path: flash.open(path, "rb").read() for path in paths}


def refusal(result):
    status, output, notes = result
    assert (status, output) == (2, "") and notes.splitlines()[-1].startswith("wattbid: "), notes
    return notes.splitlines()[-1]
