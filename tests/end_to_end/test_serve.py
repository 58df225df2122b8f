"""The real-time market, with the aggregator and the firmware as processes."""

import socket
import sys
import time
from contextlib import ExitStack

import pytest

from served_site import ServedSite
from support import eventually, wattbid


@pytest.fixture
def site(tmp_path, town):
    with ExitStack() as stack:
        yield ServedSite(tmp_path / "my site", stack, town)


def test_a_plug_and_a_thermostat_under_micropython_trade_through_the_broker(site, micropython):
    # Energy is cheap for the next two minutes, so both want it now; at the mean price neither would.
    now = int(time.time())
    rows = [(now - 86400, 0.3), (now - 60, 0.05), (now + 120, 0.3), (now + 86400, 0.3)]
    (site.folder / "prices.csv").write_text("time,EUR/kWh\n" + "".join(f"{t},{price}\n" for t, price in rows))
    site.edit("fixed = 0.25", 'file = "prices.csv"')
    plug_file = site.enrol("washer", "plug", cycle_w=[1500] * 3, cycle_slot_s=60, detect_s=1, quiet_s=1)
    thermostat_file = site.enrol(
        "room", "thermostat", compressor=False, min_on_s=1, min_off_s=1, house={"hvac_w": 2000}
    )
    plug, thermostat = (
        site.keep(micropython.start("process", path)) for path in (plug_file, thermostat_file)
    )
    assert [plug.stdout.readline(), plug.stdout.readline()] == [
        "closed\n",
        "open\n",
    ]  # before any broker is up
    assert thermostat.stdout.readline() == "open\n"

    site.serve()
    for name in ("washer", "room"):
        eventually(lambda: any(r["mean_w"] == 1500 for r in site.get(f"devices/{name}/readings")), 100)  # noqa: B023
    assert plug.stdout.readline() == thermostat.stdout.readline() == "closed\n"
    bids = [bid for period in site.get("periods") for bid in site.get(f"periods/{period['start']}/bids")]
    assert any(bid["device"] == "washer" and "step" in bid["bid"] and bid["awarded_w"] for bid in bids)
    assert any(bid["device"] == "room" and "curve" in bid["bid"] for bid in bids)
    assert site.get("status")["devices_online"] == 2

    plug.kill()
    eventually(lambda: {d["id"]: d["online"] for d in site.get("devices")} == {"room": True, "washer": False})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends the broker with a killed parent")
def test_after_a_kill_it_takes_up_where_it_stopped(site):
    first = site.serve()
    before = eventually(lambda: site.get("periods"))
    if not site.mosquitto:  # on PostgreSQL a second one stands by
        second = wattbid("serve", site.folder)
        assert second.returncode == 2 and "web.port" in second.stderr
    first.kill()
    first.wait()
    eventually(lambda: accepts(site.broker_port) == bool(site.mosquitto))
    again = site.serve()
    after = eventually(lambda: (periods := site.get("periods"))[len(before) + 1 :] and periods)
    assert [(p["start"], p["price"]) for p in after[: len(before)]] == [
        (p["start"], p["price"]) for p in before
    ]
    again.terminate()
    assert again.wait(20) == 0 and accepts(site.broker_port) == bool(site.mosquitto)


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
