"""The routes behind the pages, on a running site."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from running_site import Bench, T
from support import eventually
from wattbid_aggregator.broker import homes
from wattbid_aggregator.store.accounts import Accounts
from wattbid_protocol.reports import Bid, Reading

STATE = {"v": 1, "role": "plug", "mode": "auto", "modes": ["auto", "on"], "activity": "idle"}


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack).start()


def get(bench, path):
    return bench.get(f"api/v1/{path}").raise_for_status().json()


def alerts(bench):
    return {alert["kind"]: alert["devices"] for alert in get(bench, "alerts")}


def health(bench):
    return {device["id"]: device["health"] for device in get(bench, "devices")}


def test_the_operator_sees_a_devices_memory_its_last_reset_and_the_right_alert(bench):
    bench.devices.add("cellar", "Cellar", "thermostat", 3000, "pw-cellar", 0)
    cellar = bench.start().peer("cellar")
    bench.at(-40)
    bench.send(cellar, "cellar/bid", Bid(T).encode())

    def told(**fields):
        bench.send(cellar, "cellar/health", json.dumps({"v": 1, "version": "abc", **fields}).encode())
        [device] = [device for device in get(bench, "devices") if device["id"] == "cellar"]
        return device["reset"], device["free_bytes"], device["system_free_bytes"], *alerts(bench)

    vitals = {"reset": "watchdog", "free_bytes": 900, "system_free_bytes": 20_000}
    assert told(problem="no_memory", **vitals) == ("watchdog", 900, 20_000, "device_memory")
    assert told(problem="no_sensor_frost") == ("", None, None, "sensor_lost")
    assert told(problem="stuck_sensor", reset="<b>", free_bytes="1") == ("", None, None, "sensor_stuck")


def test_alerts_follow_the_cap_and_the_devices_and_the_open_ones_name_nobody(bench):
    bench.devices.add("cellar", "Cellar", "thermostat", 3000, "pw-cellar", 0)
    cellar = bench.start().peer("cellar")
    assert alerts(bench) == {} and health(bench)["cellar"] == "new"
    bench.at(-40)
    bench.send(cellar, "cellar/bid", Bid(T).encode())
    bench.send(cellar, "cellar/health", b'{"v": 1, "problem": "no_sensor", "version": "abc"}')
    bench.send(cellar, "cellar/health", b'{"v": 1, "problem": "<b>", "version": ""}')
    assert alerts(bench) == {"sensor_lost": ["cellar"]}
    assert get(bench, "status")["dropped"] == {"health": {"malformed": 1}}

    bench.at(-10), bench.at(300)
    bench.send(cellar, "cellar/health", b'{"v": 1, "problem": "", "version": "abc"}')
    bench.send(cellar, "cellar/reading", Reading(T, 3400).encode())
    bench.at(361)
    assert alerts(bench) == {"cap_exceeded": []} and "3.4 kW" in get(bench, "alerts")[0]["detail"]

    bench.at(300 + 3700)
    assert alerts(bench) == {"device_silent": ["cellar"]} and health(bench)["a"] == "new"
    assert "cellar" not in json.dumps(get(bench, "status")).lower()
    assert health(bench.start())["cellar"] == "ok"  # it cannot have been heard while the site was down
    bench.at(4000 + 901)
    assert health(bench)["cellar"] == "silent"


def test_history_keeps_peaks_and_exports_keep_every_row(bench):
    a = bench.peer("a")
    watts = [100, 2500, 400, 700, 700, 700]
    for n in range(7):
        if n < 6:
            bench.at(300 * n - 40)
            bench.send(a, "a/bid", Bid(T + 300 * n, must_run_w=300 * n).encode())
            bench.at(300 * n - 10)
        if n:
            bench.at(300 * n)
            bench.send(a, "a/reading", Reading(T + 300 * n - 300, watts[n - 1]).encode())
            bench.at(300 * n + 61)
    rows = get(bench, "history?points=2")
    # From the third period on, the market adds the mean error of the bids: 0.1/5, 2.3/6, 2.1/7 and 1.9/8 kW.
    assert [(r["start"] - T, r["seconds"], r["cleared_kw"], r["actual_kw"], r["peak_kw"]) for r in rows] == [
        (0, 900, 0.307, 1.0, 2.5),
        (900, 900, 1.507, 0.7, 0.7),
    ]
    assert get(bench, f"history?start={T + 9000}") == []
    curves = get(bench, f"periods/{T + 600}/curves")
    assert curves["demand"] == [[0.62, 0.2]] and curves["supply"][0] == [0, 0.2]

    def export(name):
        return list(
            csv.DictReader(bench.get(f"api/v1/export/{name}").content.decode("utf-8-sig").splitlines())
        )

    assert [row["mean_w"] for row in export(f"readings.csv?start={T + 300}&end={T + 900}")] == ["2500", "400"]
    assert [row["actual_kw"] for row in export(f"periods.csv?end={T + 600}")] == ["0.1", "2.5"]
    assert export("2027-01/bills.csv")[0]["kwh"] == "0.425"


def test_a_wish_reaches_the_device_and_its_answer_comes_back(bench, monkeypatch):
    monkeypatch.setattr(homes, "_ANSWER_S", 20)
    accounts = Accounts(bench.devices._engine)
    token = accounts.add_token(accounts.add("ada", "member", "a").name, "test")
    member = httpx.Client(
        base_url=bench.url + "api/v1", headers={"Authorization": f"Bearer {token}"}, timeout=30
    )
    assert member.patch("home/devices/a", json={"run_now": True}).status_code == 409

    device, wishes = bench.peer("a"), []

    def answer(client, _, message):
        wishes.append(wish := json.loads(message.payload))
        state = STATE | ({"refused": "a plug has no set_c"} if "set_c" in wish else wish)
        client.publish("wattbid/site/home/a/a/state", json.dumps(state), retain=True)

    device.client.on_message = answer
    assert device.subscribe("wattbid/site/home/a/a/set")
    device.client.publish("wattbid/site/home/a/a/state", json.dumps(STATE), 1, True).wait_for_publish(10)
    bench.send(device, "a/status", b"online")
    assert eventually(lambda: member.get("home").json()["devices"][0]["why"]) == "idle"
    assert member.patch("home/devices/a", json={"run_now": True}).json()["why"] == "asked"
    refusal = member.patch("home/devices/a", json={"set_c": 20})
    assert refusal.status_code == 422 and "a plug has no set_c" in refusal.text
    assert member.patch("home/devices/a", json={"ready_by": "25:00"}).status_code == 422
    assert wishes == [{"v": 1, "run_now": True}, {"v": 1, "set_c": 20}]

    held = []
    device.client.on_message = lambda *arguments: held.append(arguments)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(member.patch, "home/devices/a", json={"set_c": 20})
        eventually(lambda: held)
        assert "another change" in member.patch("home/devices/a", json={"run_now": True}).text
        answer(*held.pop())
        assert (first.result().status_code, held) == (422, [])

    device.client.publish("wattbid/site/home/a/a/state", json.dumps(STATE | {"power_w": float("nan")}))
    eventually(lambda: member.get("home").json()["devices"][0]["state"] is None)


def test_a_home_is_forgotten_once_its_page_is_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(homes, "_FORGET_S", 0.2)
    with ExitStack() as stack:
        bench = Bench(tmp_path, stack).start()
        relay = homes.Homes("site", bench.aggregator.login)
        relay.start()
        stack.callback(relay.stop)
        assert relay.states("a", []) == {} and "a" in relay._homes
        eventually(lambda: not relay._homes)
