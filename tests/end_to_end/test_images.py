"""The images that `device flash` builds, booted from their main.py, against `wattbid serve` over TLS."""

import io
import json
from contextlib import ExitStack, redirect_stdout
from functools import cache

import pytest

from rig import settings_file
from running_site import Peer
from served_site import ServedSite
from support import eventually, free_port
from wattbid.cli import main
from wattbid_aggregator.credentials import broker_login
from wattbid_aggregator.site import Site
from wattbid_bench.virtual_board import VirtualBoard
from wattbid_boards import release
from wattbid_boards.image import build_image, device_files
from wattbid_boards.profile import load_profile, profile_names

SECTIONS = {
    "plug": {"detect_s": 1, "quiet_s": 2, "cycle_w": [1500] * 3},
    "timer": {"run_s": 900},
    "thermostat": {"compressor": False, "min_on_s": 1, "min_off_s": 1},
}
HOME = "wattbid/site/home/flat"


def wattbid_json(*arguments):
    with redirect_stdout(io.StringIO()) as output:
        assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(output.getvalue())


class Street:
    """A board of each profile, in one member's home."""

    def __init__(self, folder, stack, command):
        self.site = site = ServedSite(folder, stack)
        site.edit("# tls = true", "tls = true")
        self.roles, self.boards = {}, {}
        for name in profile_names():
            self.boards[name] = board = VirtualBoard(self.flash(name), command)
            board.pins.set_room(15)
            stack.enter_context(board)
        login = wattbid_json("device", "add", folder, "phone", "--kind", "controller", "--member", "flat")
        site.serve()
        trust = broker_login(Site.open(folder))
        self.member = Peer(site.broker_port, "phone", login["broker"]["password"], login=trust)
        stack.callback(self.member.client.loop_stop)
        assert self.member.subscribe(HOME + "/#")

    def flash(self, name):
        profile, folder = load_profile(name), self.site.folder
        kind = profile.kinds[0]
        role = self.roles[name] = "timer" if kind == "plug" and not profile.metered else kind
        settings = wattbid_json(
            "device", "add", folder, name, "--kind", kind, "--member", "flat", "--rated-w", 2000
        )
        assert settings["broker"]["ca"]
        wifi = {"ssid": "Home", "password": "password"}
        path, image = folder / f"{name}.json", folder / f"{name}.img"
        path.write_text(json.dumps(settings | {"wifi": wifi, kind: SECTIONS[role]}))
        system = [] if profile.mains else ["--system", "furnace"]
        wattbid_json("device", "flash", path, "--board", name, "--image", image, *system)
        return image

    def named(self, *roles):
        return {name: board for name, board in self.boards.items() if self.roles[name] in roles}

    def heard(self, topic):
        return json.loads(dict(self.member.heard).get(f"{HOME}/{topic}", "{}"))

    def wish(self, name, **wishes):
        self.member.client.publish(f"{HOME}/{name}/set", json.dumps({"v": 1, **wishes}))

    def until(self, boards, closed, **state):
        for name, board in boards.items():

            def reached(name=name, board=board):
                assert "fault" not in board.output and "Traceback" not in board.output, board.output
                return board.pins.closed() == closed and state.items() <= self.heard(f"{name}/state").items()

            try:
                eventually(reached, 60)
            except AssertionError as error:
                error.add_note(f"{name}: {self.heard(f'{name}/state')}\n{board.output}")
                raise

    def bidders(self, wanted):
        periods = self.site.get("periods")
        bids = [bid for period in periods for bid in self.site.get(f"periods/{period['start']}/bids")]
        return {bid["device"] for bid in bids if wanted(bid["bid"])}


@pytest.mark.slow
def test_every_profile_boots_joins_over_tls_bids_and_obeys_its_member(tmp_path, micropython, monkeypatch):
    monkeypatch.setattr(release, "build_release", cache(release.build_release))  # it is the same for all
    with ExitStack() as stack:
        street = Street(tmp_path / "site", stack, micropython.command)
        plugs, timers, rooms = (street.named(role) for role in ("plug", "timer", "thermostat"))
        assert len(plugs) + len(timers) + len(rooms) == 7
        street.until(rooms, True, activity="heating")
        street.until(plugs, True, activity="idle")
        street.until(timers, False, activity="idle")
        for name in street.boards:
            assert street.heard(f"homeassistant/device/{name}/config")["dev"]["name"] == name
        eventually(lambda: all(device["reset"] == "power_on" for device in street.site.get("devices")))
        assert all(
            device["free_bytes"] and device["system_free_bytes"] for device in street.site.get("devices")
        )

        for board in plugs.values():
            board.pins.set_load(1500)
        for board in timers.values():
            board.pins.flip_switch()
        eventually(lambda: street.bidders(lambda bid: "step" in bid) == {*plugs, *timers}, 60)
        eventually(lambda: street.bidders(lambda bid: bid["must_run_w"]) >= {*rooms})

        for board in (plugs | timers).values():
            board.pins.press()
        for name in rooms:
            street.wish(name, mode="off")
        street.until(plugs | timers, True, activity="running")
        street.until(rooms, False, mode="off")
        for board in street.boards.values():
            assert board.boots == 1 and not board.pins.overheated()

        for board in plugs.values():
            board.pins.set_load(6000)
        street.until(plugs, False, problem="over_current")
        street.member.heard.clear()
        for board in street.boards.values():
            board.reboot()
        street.until(plugs, False, problem="over_current")
        street.until(timers, True, activity="running")
        street.until(rooms, False, mode="off")


@pytest.mark.parametrize("micropython", ["64-bit"], indirect=True)
def test_field_fault_12_the_relay_is_set_before_the_radio_starts_and_needs_none(tmp_path, micropython):
    (tmp_path / "network.py").write_text(
        "import machine\nSTA_IF = 0\ndef WLAN(_):\n print('radio', machine.levels[13])\n raise RuntimeError"
    )
    settings = settings_file("plug") | {"wifi": {"ssid": "Home"}}
    settings["broker"]["port"] = free_port()
    files = device_files(load_profile("sonoff-powr316"), settings, release.build_release())
    (tmp_path / "image").write_bytes(build_image(files))
    with VirtualBoard(tmp_path / "image", micropython.command, [tmp_path / "network.py"]) as board:
        assert board.expect(r"radio (\d)")[1] == "1"
        board.pins.set_load(6000)
        eventually(lambda: not board.pins.closed())
        assert board.boots == 1


def test_the_console_tells_a_lack_of_memory_for_tls_from_a_broker_that_is_down(tmp_path, micropython):
    with ExitStack() as stack:
        site = ServedSite(tmp_path / "site", stack)
        site.edit("# tls = true", "tls = true")
        settings = wattbid_json("device", "add", site.folder, "washer", "--kind", "plug", "--rated-w", 2000)
        settings["wifi"] = {"ssid": "Home"}
        files = device_files(load_profile("sonoff-powr316"), settings, release.build_release())
        (tmp_path / "image").write_bytes(build_image(files))
        board = stack.enter_context(VirtualBoard(tmp_path / "image", micropython.command))
        board.expect("broker: ")
        board.pins.take_system_heap(110_000)
        board.expect("out of memory: ")
