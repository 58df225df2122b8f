"""`wattbid device update`, and whole updates between processes."""

import json
import shutil
from contextlib import ExitStack

import pytest

from served_site import ServedSite
from support import ROOT, eventually, wattbid, wattbid_json
from wattbid_bench.virtual_board import VirtualBoard
from wattbid_boards.image import build_image, device_files
from wattbid_boards.profile import load_profile
from wattbid_boards.release import build_release


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:
        yield ServedSite(tmp_path / "site", stack)


def firmware(folder, first_line):
    """Our firmware with a trial of one second, and another first line in `app.main`."""
    for package in ("firmware/wattbid_device", "shared/wattbid_protocol"):
        shutil.copytree(ROOT / package, folder / package.split("/")[1])
    main = 'def main(boot: "Any") -> None:\n'
    for name, old, new in (
        ("update/listener.py", "SETTLE_S = 30", "SETTLE_S = 1"),
        ("app.py", main, f"{main}    {first_line}\n"),
    ):
        path = folder / "wattbid_device" / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
    return folder


def test_bad_input_gives_one_line(site, tmp_path):
    site.enrol("washer", "plug")
    for arguments, cause in (
        (["wahser"], "did you mean"),
        (["--source", tmp_path], "holds no wattbid_device/app.py"),
        ([], "is wattbid serve running?"),
    ):
        done = wattbid("device", "update", site.folder, *arguments)
        assert done.returncode == 2 and cause in done.stderr and done.stderr.count("\n") == 1, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("micropython", ["32-bit"], indirect=True)
def test_over_tls_a_good_release_lands_and_a_broken_one_stops_at_the_first_device(
    site, micropython, tmp_path
):
    site.edit("[broker]", "[broker]\ntls = true")
    old = build_release(firmware(tmp_path / "old", "pass"))
    boards = {}
    for name, kind, profile in (
        ("room", "thermostat", "sonoff-thr320"),
        ("washer", "plug", "sonoff-powr316"),
    ):
        settings = json.loads(site.enrol(name, kind).read_text()) | {"wifi": {"ssid": "home"}}
        assert "ca" in settings["broker"]
        image = tmp_path / f"{name}.bin"
        image.write_bytes(build_image(device_files(load_profile(profile), settings, old)))
        boards[name] = VirtualBoard(image, micropython.command)
    site.serve()
    for board in boards.values():
        site.stack.enter_context(board)
        site.stack.callback(lambda board=board: print(board.output))
    eventually(lambda: site.get("status")["devices_online"] == 2)

    good = firmware(tmp_path / "good", "print('the good one')")
    done = wattbid_json("device", "update", site.folder, "--source", good)
    assert [(d["outcome"], d["version"]) for d in done["devices"]] == [("updated", done["version"])] * 2
    for board in boards.values():
        board.expect(f"wattbid {done['version']} on trial /b\nthe good one\n")

    broken = firmware(tmp_path / "broken", "print(boot.typo)")
    stopped = wattbid("device", "update", site.folder, "--source", broken, "--json")
    first, second = json.loads(stopped.stdout)["devices"]
    assert stopped.returncode == 1 and (first["outcome"], second["outcome"]) == ("rolled_back", "held_back")
    assert "AttributeError" in first["detail"] and first["version"] == done["version"]
    assert (boards["room"].boots, boards["washer"].boots) == (4, 2)

    listed = wattbid_json("device", "update", site.folder, "--source", good, "--list")
    assert [device["outcome"] for device in listed["devices"]] == ["up_to_date"] * 2
    assert not any("fault" in board.output or "MemoryError" in board.output for board in boards.values())
