"""Each mechanism through `wattbid serve`, with hubs as processes, one of which is killed mid-run."""

import json
import subprocess
import threading
import time
from contextlib import ExitStack

import httpx
import pytest

from running_site import Peer
from served_site import ServedSite
from support import ROOT, WATTBID, eventually
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.devices import Devices
from wattbid_protocol.orders import Order
from wattbid_protocol.questions import Reply
from wattbid_protocol.rounds import Answer, Round

pytestmark = pytest.mark.slow

TARIFFS = {
    "cooperative": "threshold_kw = 7\nsurcharge = 0.4",
    "budget": "slope = 0.01",
    "households": "",
}
CAP_KW = {"cooperative": 100, "budget": 12, "households": 22}


@pytest.fixture
def site(tmp_path, town):
    with ExitStack() as stack:
        yield ServedSite(tmp_path / "site", stack, town)


def start_hub(site, name):
    login = {"format": 1, "kind": "hub", "site": "site", "id": name, "member": name, "rated_w": 20_000}
    login["broker"] = {"host": "127.0.0.1", "port": site.broker_port, "password": name}
    (site.folder / f"{name}.json").write_text(json.dumps(login))
    home = (ROOT / "examples/home.toml").read_text().replace('"hub.json"', f'"{name}.json"')
    (site.folder / f"{name}.toml").write_text(home.replace("Europe/Berlin", "UTC"))
    command = [*WATTBID, "hub", site.folder / f"{name}.toml"]
    return site.keep(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))


def wait_for(process, words):
    assert any(words in line for line in process.stdout)


def pacer(site, reached, go_on):
    """A home with no load, which holds up the second round until `go_on`."""

    def answer(client, _, message):
        asked = Round.decode(message.payload)
        if asked.number > 1:
            reached.set()
            go_on.wait(30)
        reply = Answer(asked.run, asked.number, Reply([0] * asked.day.slots))
        client.publish("wattbid/site/device/pacer/answer", reply.encode())

    peer = Peer(site.broker_port, "pacer", "pacer")
    site.stack.callback(peer.client.loop_stop)
    peer.client.on_message = answer
    assert peer.subscribe("wattbid/site/market/round") and peer.subscribe("wattbid/site/device/pacer/round")


@pytest.mark.parametrize("mechanism", TARIFFS)
def test_a_run_outlasts_a_killed_hub_and_its_plan_is_carried_out(site, mechanism):
    if time.time() % 86400 > 86400 - 300:  # the site's tomorrow must stay the same day
        time.sleep(301)
    midnight = int(time.time()) // 86400 * 86400 + 86400
    rows = "".join(f"{midnight + h * 3600},{-0.05 if h in (3, 4) else 0.25}\n" for h in range(-24, 25))
    (site.folder / "prices.csv").write_text("time,EUR/kWh\n" + rows)
    site.edit("fixed = 0.25", f'file = "prices.csv"\n{TARIFFS[mechanism]}\n#')
    site.edit("cap_kw = 100", f"cap_kw = {CAP_KW[mechanism]}")
    site.edit('# mechanism = "households"', f'mechanism = "{mechanism}"\nat = "23:59"\nround_s = 6')
    devices = Devices(Site.open(site.folder).database)
    for name in ("one", "two", "doomed", "pacer"):
        devices.add(name, name, "hub", 20_000, name, 0)
    devices.add("charger", "Charger", "bridge", 1, "charger", 0, "one")
    hubs = {name: start_hub(site, name) for name in ("one", "two", "doomed")}
    site.serve()
    for hub in hubs.values():
        wait_for(hub, "is connected")
    reached, go_on = threading.Event(), threading.Event()
    pacer(site, reached, go_on)

    url, token = f"http://127.0.0.1:{site.web_port}/api/v1/plans", {"Authorization": f"Bearer {site.token}"}
    assert httpx.post(url, headers=token).json() == {"start": midnight}
    assert reached.wait(60)
    hubs["doomed"].kill()
    go_on.set()
    plan = eventually(lambda: (plan := site.get(f"plans/{midnight}"))["finished"] and plan, 120)
    assert plan["silent"] == ["doomed"] and sum(plan["schedules"]["doomed"]) > 10
    assert len(plan["costs"]) > 2 and plan["problems"] == []
    assert max(plan["total_kwh"]) <= CAP_KW[mechanism] + 1e-6
    assert mechanism != "cooperative" or plan["cost"] < plan["costs"][0]

    charger = Peer(site.broker_port, "charger", "charger")
    site.stack.callback(charger.client.loop_stop)
    assert charger.subscribe("wattbid/site/home/one/+/+")

    def latest(name):
        return dict(charger.heard).get(f"wattbid/site/home/one/{name}")

    eventually(lambda: json.loads(latest("one/plan") or "{}").get("kwh") == plan["schedules"]["one"])
    assert (
        midnight
        <= Order.decode(eventually(lambda: latest("dishwasher-12/order"))).start
        <= midnight + 5 * 3600
    )

    (site.folder / "doomed.state.json").unlink(missing_ok=True)
    wait_for(start_hub(site, "doomed"), "Took on a plan")
    (taken,) = json.loads((site.folder / "doomed.state.json").read_text())["programmes"]
    assert taken["kwh"] == plan["schedules"]["doomed"]
