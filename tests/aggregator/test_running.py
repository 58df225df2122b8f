"""The market through its real broker, database and web server."""

import time
from contextlib import ExitStack

import httpx
import pytest
from sqlalchemy.exc import OperationalError

from running_site import HOSTILE_NAME, Bench, T
from support import eventually
from wattbid_aggregator import aggregator as aggregator_module
from wattbid_aggregator.broker.embedded import AGGREGATOR, EmbeddedBroker
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.market.rules import Feeds
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.ledger import Ledger
from wattbid_protocol.reports import Bid, FinishedJob, Reading


@pytest.fixture
def stopped(tmp_path, town):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack, town)


@pytest.fixture
def bench(stopped):
    return stopped.start()


def trade_one_period(bench):
    a, b = bench.peer("a"), bench.peer("b")
    assert a.subscribe("wattbid/site/market/result")
    bench.at(-40)
    bench.send(a, "a/bid", Bid(T, step=(500_000, 2000), tie=1).encode())
    bench.send(b, "b/bid", Bid(T, step=(300_000, 2000), tie=1).encode())
    bench.at(-10)
    return a, b


def test_a_period_from_bids_to_the_api(bench):
    a, _ = trade_one_period(bench)
    assert eventually(a.results)[0].price_micro == 300_000
    bench.at(301)
    bench.send(a, "a/reading", Reading(T, 1900, 158).encode(), Reading(T, 5).encode())
    bench.at(360)
    (period,) = bench.get("api/v1/periods").json()
    assert [period[key] for key in ("start", "price", "supply_price", "cleared_kw", "actual_kw")] == [
        T,
        0.3,
        0.2,
        2,
        1.9,
    ]
    assert [bid["awarded_w"] for bid in bench.get(f"api/v1/periods/{T}/bids").json()] == [2000, 0]
    assert [(d["name"], d["waiting"]) for d in bench.get("api/v1/devices").json()] == [
        (HOSTILE_NAME, False),
        ("B", True),
    ]
    assert bench.get("api/v1/devices/a/readings").json() == [
        {"start": T, "seconds": 300, "mean_w": 1900, "total_wh": 158}
    ]
    assert bench.get("api/v1/status").json()["dropped"] == {"reading": {"repeated": 1}}
    assert bench.get("api/v1/forecast").json()["mean"][0] == pytest.approx(0.2, abs=1e-4)
    assert bench.get(f"api/v1/periods?start={T + 1}").json() == []
    assert bench.get("api/v1/periods?limit=0").status_code == 422
    assert (
        bench.get("api/v1/periods/5/bids").status_code
        == bench.get("api/v1/devices/z/readings").status_code
        == 404
    )
    assert "wattbid" in bench.get("").text


def test_bad_bids_are_counted_by_reason_and_the_market_goes_on(bench):
    a = bench.peer("a")
    bench.at(-40)
    nan = b'{"v":1,"period":%d,"must_run_w":NaN}' % T
    bids = [Bid(T - 300), Bid(T, 9000), Bid(T, 100), Bid(T, 200)]
    bench.send(a, "a/bid", b"\xff", b"x" * 200_000, nan, *(bid.encode() for bid in bids))
    assert bench.at(-10)[0].awarded_w == {"a": 100}
    reasons = ("malformed", "oversized", "not_finite", "late", "over_rated", "repeated")
    assert bench.start().get("api/v1/status").json()["dropped"] == {"bid": dict.fromkeys(reasons, 1)}


def test_a_restart_repeats_the_stored_result_and_never_clears_it_again(bench):
    trade_one_period(bench)
    bench.now = T - 35
    bench.start()
    assert bench.at(-35) == bench.at(-10) == []
    listener = bench.peer("a")
    listener.subscribe("wattbid/site/market/result")
    assert {(r.period, r.price_micro) for r in eventually(listener.results)} == {(T, 300_000)}
    assert bench.at(260) and bench.at(290)
    assert [period["start"] for period in bench.get("api/v1/periods").json()] == [T, T + 300]


def test_a_result_that_cannot_be_stored_is_not_announced(bench, monkeypatch):
    def full(cleared):
        raise OperationalError("insert", None, Exception("disk full"))

    with monkeypatch.context() as patch:
        patch.setattr(bench.service.journal, "add_result", full)
        a, _ = trade_one_period(bench)
    bench.at(260)
    bench.at(290)
    assert [result.period for result in eventually(a.results)] == [T + 300]


def test_a_reading_that_was_not_stored_comes_again_after_a_restart(bench):
    bench.peer("a").client.publish("wattbid/site/device/a/reading", Reading(T - 600, 7).encode(), qos=1)
    eventually(lambda: bench.service.link.inbox)
    bench.start()
    eventually(lambda: bench.service.tick() or bench.get("api/v1/devices/a/readings").json(), 45)


def test_a_device_speaks_only_as_itself_and_hears_only_the_market(bench):
    assert all(
        bench.peer(*login).outcome.is_failure for login in (("a", "pw-b"), ("z",), (None,), (AGGREGATOR,))
    )
    a, b = bench.peer("a", will=("wattbid/site/device/b/bid", b"will")), bench.peer("b")
    assert b.subscribe("wattbid/site/market/result")
    assert not any(
        b.subscribe(topic) for topic in ("#", "wattbid/site/device/a/bid", "wattbid/site/device/+/+")
    )
    for topic in ("device/b/bid", "device/b/reading", "device/b/status", "market/result"):
        a.client.publish(f"wattbid/site/{topic}", b"forged", retain=True)
    a.client.publish("wattbid/site/device/a/bid", b"own")
    eventually(lambda: bench.service.link.inbox)
    a.client.loop_stop()
    a.client.socket().close()
    time.sleep(0.5)
    assert [(d.device_id, d.payload) for d in bench.service.link.inbox] == [("a", b"own")]
    late = bench.peer("b")
    late.subscribe("wattbid/site/market/result")
    time.sleep(0.3)
    assert b.heard == late.heard == []


def test_enrolment_and_revocation_reach_the_running_broker(bench):
    a, b = bench.peer("a"), bench.peer("b")
    bench.devices.add("c", "C", "plug", 3000, "pw-c", 0)
    bench.devices.revoke("a", 1)
    bench.aggregator.refresh()
    eventually(lambda: not a.client.is_connected())
    time.sleep(1)  # a reload drops connections that are being made while it runs
    assert not bench.peer("c").outcome.is_failure and bench.peer("a").outcome.is_failure
    assert b.client.is_connected() and bench.service.link.connected.is_set()


def test_a_device_on_a_sub_feeder_is_enrolled_over_rest_and_hears_that_feeder_only(stopped):
    stopped.more += '[[concentrators]]\nname = "north"\ncap_kw = 2\n'
    stopped.configure(stopped.broker_settings)
    bench = stopped.start()

    def add(feeder):
        body, token = (
            {"id": "c", "kind": "plug", "feeder": feeder},
            {"Authorization": f"Bearer {bench.token}"},
        )
        return httpx.post(bench.url + "api/v1/devices", json=body, headers=token)

    assert add("south").status_code == 422
    settings = add("north").json()["settings"]
    bench.catch_up()
    device = bench.peer("c", settings["broker"]["password"])
    assert settings["feeder"] == "north" and device.subscribe("wattbid/site/feeder/north/result")
    assert not device.subscribe("wattbid/site/feeder/+/result")
    assert not bench.peer("a").subscribe("wattbid/site/feeder/north/result")


def test_a_broker_that_dies_is_started_again(bench):
    (bench.mosquitto or bench.aggregator.broker.server.process).kill()
    eventually(lambda: not bench.service.link.connected.is_set())
    if bench.mosquitto:
        bench.mosquitto.start()  # as systemd would
    eventually(bench.service.link.connected.is_set)
    assert eventually(trade_one_period(bench)[0].results)


@pytest.mark.parametrize("town", ["embedded"], indirect=True)
def test_an_external_broker_by_url(stopped, tmp_path, monkeypatch):
    outside = EmbeddedBroker(tmp_path / "elsewhere", "site", "127.0.0.1", stopped.port)
    outside.start(stopped.devices.active())
    stopped.stack.callback(outside.stop)
    login = f'url = "mqtt://127.0.0.1:{stopped.port}"\nusername = "{AGGREGATOR}"\npassword = '
    stopped.configure(login + '"wrong"')
    with monkeypatch.context() as patch, pytest.raises(InputError, match="login refused"):
        patch.setattr(aggregator_module, "_CONNECT_TIMEOUT_S", 2)
        stopped.start()
    stopped.configure(login + f'"{outside.password}"')
    assert eventually(trade_one_period(stopped.start())[0].results) and stopped.aggregator.broker is None


def test_a_feeder_meter_reports_over_rest(bench):
    bench.devices.add("feeder", "Feeder", "meter", 50_000, "pw-f", 0)
    bench.start()

    def post(body, login=("feeder", "pw-f")):
        return httpx.post(bench.url + "api/v1/readings", content=body, auth=login).status_code

    for seconds in (-40, -10, 301):
        bench.at(seconds)
    reading = Reading(T, 1500).encode()
    assert [
        post(reading, login) for login in (None, ("feeder", "pw-a"), ("feeder", "x" * 99), ("z", ""))
    ] == [401] * 4
    assert [post(body) for body in (b"{", Reading(T + 900, 1).encode(), b" " * 100_000)] == [422, 422, 413]
    assert [post(reading), post(reading)] == [204, 409]
    for seconds in (360, 560, 590):
        bench.at(seconds)
    first, later = bench.get("api/v1/periods").json()
    assert (first["actual_kw"], later["unresponsive_kw"]) == (1.5, 1.5)


def test_a_restart_keeps_shared_jobs_and_what_the_feeder_taught(bench):
    bench.devices.add("feeder", "Feeder", "meter", 50_000, "pw-f", 0)
    bench.start()
    bench.send(bench.peer("a"), "a/job", FinishedJob(T - 80_000, T - 70_000, [3000] * 12, 300).encode())
    for seconds in (-40, -10, 301):
        bench.at(seconds)
    bench.service.take_reading("feeder", Reading(T, 1500).encode())
    bench.at(360)
    bench.start()
    assert bench.service.market.facilitator.backlog(T + 600, 288).due[-1] == 36
    assert bench.at(560) and bench.at(590)[0].unresponsive_kw == pytest.approx(1.5, abs=0.01)


def test_readings_outlast_a_database_fault_which_raises_an_alert(bench, monkeypatch):
    def locked(*_):
        raise OperationalError("insert", None, Exception("locked"))

    with monkeypatch.context() as patch:
        patch.setattr(bench.service.journal, "add_readings", locked)
        bench.send(bench.peer("a"), "a/reading", Reading(T - 600, 7).encode())
        assert bench.get("api/v1/status").json()["alerts"] == ["The database cannot be written."]
    bench.at(-99)
    assert len(bench.get("api/v1/devices/a/readings").json()) == 1
    assert bench.get("api/v1/status").json()["alerts"] == []


def test_old_prices_and_a_clock_that_is_behind_raise_alerts(bench):
    trade_one_period(bench)
    bench.service.market.feeds = Feeds(Series.regular(T - 9 * 86400, 3600, [0.2]))
    bench.at(-3600)
    clock, prices = bench.get("api/v1/status").json()["alerts"]
    assert "clock" in clock and "price file" in prices


def test_a_finished_day_is_settled_by_itself(bench):
    a, _ = trade_one_period(bench)
    bench.at(301)
    bench.send(a, "a/reading", Reading(T, 1900).encode())
    ledger = Ledger(Site.open(bench.folder).database)
    assert ledger.days() == []
    bench.now = T + 2 * 86400
    assert [billed.day.date for billed in eventually(ledger.days)] == ["2027-01-15"]
