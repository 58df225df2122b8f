"""Day-ahead runs over the real broker, against hubs that the test plays."""

import time
from contextlib import ExitStack
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import pytest

from running_site import Bench
from support import eventually
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.market.caps import Cap
from wattbid_aggregator.market.rules import Feeds
from wattbid_device.dayahead.cooperative import CooperativeMember
from wattbid_protocol.rounds import Allocation, Answer, Round

EVE = int(datetime(2024, 10, 26, 14, tzinfo=ZoneInfo("Europe/Berlin")).timestamp())  # of a 25-hour day
MIDNIGHT = EVE + 10 * 3600
PRICE = [0.2] * 3 + [-0.05] * 2 + [0.2] * 20
SITE = """format = 1
[site]
zone = "Europe/Berlin"
[prices]
file = "prices.csv"
threshold_kw = 4
surcharge = 0.5
[plan]
mechanism = "cooperative"
round_s = {round_s}
[web]
port = 0
[broker]
port = {port}
"""
# Three homes want 6 kWh each. The two negative hours take 4 kWh each below the threshold.
BEST_COST = 8 * -0.05 + 10 * 0.2


class PlayedHub:
    def __init__(self, bench, name):
        self.bench, self.name, self.allocations, self.rounds = bench, name, [], []
        self.spoil = lambda asked, payload: payload
        self.connect()

    def connect(self):
        self.peer = self.bench.peer(self.name)
        self.peer.client.on_message = self.hear
        own = f"device/{self.name}"
        for topic in ("market/round", f"{own}/round", f"{own}/allocation"):
            assert self.peer.subscribe(f"wattbid/site/{topic}")

    def hear(self, client, _, message):
        if message.topic.endswith("allocation"):
            self.allocations.append(Allocation.decode(message.payload))
            return
        self.rounds.append(asked := Round.decode(message.payload))
        slots = asked.day.slots
        reply = CooperativeMember([0] * slots, [3] * slots, 6, [0] * slots).reply(asked.question)
        if payload := self.spoil(asked, Answer(asked.run, asked.number, reply).encode()):
            client.publish(f"wattbid/site/device/{self.name}/answer", payload)


class Planning(Bench):
    def open(self, round_s=20, hours=24 + 25):
        prices = [0.2] * 24 + PRICE
        rows = "".join(f"{MIDNIGHT + (n - 24) * 3600},{price}\n" for n, price in enumerate(prices[:hours]))
        (self.folder / "prices.csv").write_text("time,EUR/kWh\n" + rows)
        (self.folder / "site.toml").write_text(SITE.format(round_s=round_s, port=self.port))
        for name in "xyz":
            self.devices.add(name, name, "hub", 5000, f"pw-{name}", 0, f"home-{name}")
        self.now = EVE
        self.start()
        self.hubs = [PlayedHub(self, name) for name in "xyz"]
        return self.hubs

    def request(self):
        return httpx.post(self.url + "api/v1/plans", headers={"Authorization": f"Bearer {self.token}"})

    def plan(self, after_run=0, finished=True):
        def ready():
            plan = self.get(f"api/v1/plans/{MIDNIGHT}").json()
            return plan.get("run", 0) > after_run and bool(plan["finished"]) == finished and plan

        return eventually(ready, 60)

    def status(self):
        self.service.tick()
        return self.get("api/v1/status").json()


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:
        yield Planning(tmp_path, stack)


def test_a_long_day_with_negative_prices_is_planned_at_its_time_and_seeds_the_market(site):
    hubs = site.open()
    time.sleep(0.5)
    assert not hubs[0].rounds
    site.now = EVE + 3600
    plan = site.plan()
    assert len(plan["total_kwh"]) == 25 and plan["total_kwh"][3:5] == pytest.approx([4, 4])
    assert plan["cost"] == pytest.approx(BEST_COST) and plan["silent"] == site.status()["alerts"] == []
    for hub in hubs:
        eventually(lambda: hub.allocations and hub.allocations[-1].kwh == plan["schedules"][hub.name])  # noqa: B023
    site.now = MIDNIGHT + 3 * 3600 - 40
    site.service.tick()
    site.now += 30
    assert site.service.tick()[0].unresponsive_kw == pytest.approx(4)
    assert [summary["run"] for summary in site.get("api/v1/plans").json()] == [plan["run"]]


@pytest.mark.parametrize(
    "reason, spoil",
    [
        (None, lambda payload: None),
        ("malformed", lambda payload: payload.replace(b'"kwh":[', b'"kwh":[1,')),
        ("over_rated", lambda payload: payload.replace(b'"kwh":[', b'"kwh":[9')),
        ("late", lambda payload: payload.replace(b'"run":', b'"run":1,"was":')),
    ],
)
def test_a_hub_that_falls_silent_or_talks_nonsense_keeps_its_schedule(site, reason, spoil):
    bad, *_ = site.open(round_s=1.5)
    bad.spoil = lambda asked, payload: payload if asked.number == 1 else spoil(payload)
    assert site.request().json() == {"start": MIDNIGHT}
    plan = site.plan()
    assert plan["schedules"]["x"] == pytest.approx([0] * 3 + [3, 3] + [0] * 20)
    assert plan["cost"] == pytest.approx(BEST_COST) and plan["silent"] == ["x"]
    status = site.status()
    assert list(status["dropped"].get("answer", [])) == ([reason] if reason else [])
    assert "1 of the hubs" in status["alerts"][0]


def test_a_lost_question_is_put_again(site):
    hub, *_ = site.open(round_s=3)
    hub.spoil = lambda asked, payload: None if len(hub.rounds) == 1 else payload
    site.request()
    assert site.plan()["silent"] == [] and [asked.number for asked in hub.rounds[:2]] == [1, 1]


def test_after_a_restart_mid_run_a_plan_stands_and_the_run_starts_over(site):
    hubs = site.open()
    hubs[0].spoil = lambda asked, payload: payload if asked.number == 1 else None
    site.now = EVE + 3600
    eventually(lambda: len(hubs[0].rounds) > 1)
    site.run.close()
    (site.folder / "site.toml").write_text(SITE.format(round_s=6, port=site.port))
    first = site.start().plan(finished=False)
    assert [sum(kwh) for kwh in first["schedules"].values()] == pytest.approx([6, 6, 6])
    hubs[0].spoil = hubs[1].spoil
    for hub in hubs:
        hub.connect()
    assert site.plan(first["run"])["cost"] == pytest.approx(BEST_COST) != first["cost"]


def test_a_hub_that_misses_a_second_run_keeps_its_schedule_from_the_first(site):
    absent, *_ = site.open(round_s=1.5)
    site.request()
    first = site.plan()
    absent.spoil = lambda *_: None
    site.request()
    second = site.plan(first["run"])
    assert second["schedules"]["x"] == first["schedules"]["x"] and second["silent"] == ["x"]
    assert second["total_kwh"][3:5] == pytest.approx([4, 4])


def test_a_run_that_midnight_cuts_short_leaves_the_finished_plan(site):
    hub, *_ = site.open()
    site.request()
    first, asked_before = site.plan(), len(hub.rounds)

    def until_midnight(asked, payload):
        site.now = MIDNIGHT if asked.number > 1 else site.now
        return payload

    hub.spoil = until_midnight
    site.request()
    eventually(lambda: len(hub.rounds) == asked_before + 2)
    time.sleep(0.5)
    assert site.plan() == first and site.status()["alerts"] == []


def test_with_no_answer_there_is_an_alert_and_another_try(site):
    hubs = site.open(round_s=1.5)
    heard = hubs[0].spoil
    for hub in hubs:
        hub.spoil = lambda *_: None
    site.now = EVE + 3600
    assert "no hub has answered" in eventually(lambda: site.status()["alerts"])[0]
    for hub in hubs:
        hub.spoil = heard
    site.now += 900
    assert site.plan()["cost"] == pytest.approx(BEST_COST)


def test_a_plan_on_guessed_prices_is_made_again_when_the_real_ones_come(site):
    site.open(hours=24)
    site.now = EVE + 3600
    guessed = site.plan()
    assert "price file does not reach" in site.status()["alerts"][0]
    site.service.market.feeds = Feeds(Series.regular(MIDNIGHT - 86400, 3600, np.r_[[0.2] * 24, PRICE]))
    site.now += 900
    assert site.plan(guessed["run"])["cost"] == pytest.approx(BEST_COST)


def test_a_plan_is_made_again_when_tomorrows_cap_changes(site):
    def replanned(plan):
        site.aggregator.refresh()
        site.now += 900
        return site.plan(plan["run"])

    site.open()
    site.now = EVE + 3600
    plan, caps = site.plan(), site.aggregator.inputs.caps
    cap = caps.add(Cap(MIDNIGHT + 3 * 3600, MIDNIGHT + 4 * 3600, 3), site.now)
    plan = replanned(plan)
    assert site.status()["alerts"] == ["Tomorrow's plan: The plan exceeds the cap by 1.0 kW."]
    caps.remove(cap.id)
    replanned(plan)
    assert site.status()["alerts"] == []
    caps.add(cap, site.now)
    site.start()
    eventually(lambda: site.aggregator.planner.running)


def test_a_home_hears_only_its_own_hub(site):
    for name, kind in (("plug", "plug"), ("charger", "bridge")):
        site.devices.add(name, name, kind, 3000, f"pw-{name}", 0, "home-x")
    x, y, _ = (hub.peer for hub in site.open())
    plug, charger, order = site.peer("plug"), site.peer("charger"), "wattbid/site/home/home-x/plug/order"
    assert plug.subscribe(order) and charger.subscribe("wattbid/site/home/home-x/+/order")
    assert not plug.subscribe("wattbid/site/home/home-x/car/order")
    assert not any(peer.subscribe(order) for peer in (y, site.peer("a")))
    assert not any(y.subscribe(f"wattbid/site/device/x/{kind}") for kind in ("round", "answer", "allocation"))
    for peer in (y, plug, charger):
        peer.client.publish(order, b"forged")
    time.sleep(0.3)
    x.client.publish(order, b"own")
    assert eventually(lambda: plug.heard) == eventually(lambda: charger.heard) == [(order, b"own")]


def test_a_request_without_a_mechanism_is_refused(site):
    assert site.start().request().status_code == 409
    assert httpx.post(site.url + "api/v1/plans").status_code == 401
