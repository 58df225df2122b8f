"""Concentrators on a real broker, with the test's clock."""

from contextlib import ExitStack

import pytest

from running_site import Bench, T
from support import eventually, wattbid
from wattbid_aggregator.concentrators.concentrator import concentrating
from wattbid_aggregator.market.records import Cleared, Measured
from wattbid_aggregator.site import Site
from wattbid_protocol.broadcasts import Call
from wattbid_protocol.reports import Bid, Reading

SETTINGS = '[[concentrators]]\nname = "north"\ncap_kw = 1\n[[concentrators]]\nname = "rest"\n'


class Town(Bench):
    """a and b share a cap of 3 kW with c, which is behind one of 1 kW."""

    def __init__(self, folder, stack, town):
        super().__init__(folder, stack, town)
        path = folder / "site.toml"
        path.write_text(path.read_text().replace("cap_kw = 3", "cap_kw = 3\nmargin_sigmas = 0") + SETTINGS)
        self.devices.add("c", "C", "thermostat", 3000, "pw-c", 0, feeder="north")
        self.start()
        self.concentrators = {
            name: stack.enter_context(concentrating(Site.open(folder), name, lambda: self.now))
            for name in ("north", "rest")
        }
        self.peers = {name: self.peer(name) for name in "abc"}
        assert self.peers["a"].subscribe("wattbid/site/market/+")
        assert self.peers["c"].subscribe("wattbid/site/feeder/north/result")
        self.events = []
        self.until(lambda: not self.missing())

    def until(self, condition):
        def tick():
            for concentrator in self.concentrators.values():
                concentrator.tick()
            self.events += self.service.tick()
            return condition()

        return eventually(tick)

    def missing(self):
        return [
            alert.detail.partition(" Start")[0]
            for alert in self.aggregator.alerts()
            if alert.kind == "concentrator"
        ]

    def calls(self):
        return [Call.decode(payload) for topic, payload in self.peers["a"].heard if topic.endswith("call")]

    def bid(self):
        bids = {
            "a": Bid(T, step=(300_000, 2000), tie=2),
            "b": Bid(T, step=(300_000, 2000), tie=1),
            "c": Bid(T, curve=[(400_000, 2000), (600_000, 0)]),
        }
        for name, bid in bids.items():
            self.peers[name].client.publish(f"wattbid/site/device/{name}/bid", bid.encode())

    def call(self):
        self.now = T - 40
        self.until(lambda: all(c.book for c in self.concentrators.values()))
        self.bid()
        self.until(lambda: sum(len(c.book.bids) for c in self.concentrators.values()) == 3)

    def last(self, kind):
        return self.until(lambda: [event for event in self.events if isinstance(event, kind)])[-1]

    def awards(self):
        return {bid["device"]: bid["awarded_w"] for bid in self.get(f"api/v1/periods/{T}/bids").json()}


@pytest.fixture
def site(tmp_path, town):
    with ExitStack() as stack:
        yield Town(tmp_path, stack, town)


def test_a_period_through_two_concentrators_from_bids_to_readings(site):
    site.call()
    site.now = T - 10
    assert site.last(Cleared).merged == {"north": ["c"], "rest": ["a", "b"]}
    assert eventually(site.peers["a"].results)[0].price_micro == 300_000
    assert eventually(site.peers["c"].results)[0].price_micro == 500_000
    site.until(lambda: len(site.service.journal.bids(T)) == 3)
    assert site.awards() == {"a": 0, "b": 2000, "c": 1000}
    assert site.get("api/v1/periods").json()[0]["bids"] == 3
    north = {"start": T, "feeder": "north", "price": 0.5, "cap_kw": 1, "cleared_kw": 1}
    assert site.get("api/v1/feeders").json() == [north]
    assert site.get(f"api/v1/periods/{T}/curves").json()["demand"] == [[0, 0.6], [1, 0.5], [1, 0.3], [5, 0.3]]
    site.now = T + 300
    site.send(site.peers["c"], "c/reading", Reading(T, 900).encode())
    site.now = T + 360
    assert site.last(Measured).bid_error_kw == pytest.approx(-0.1)

    site.peers["c"].heard.clear()
    site.start()
    if site.mosquitto:  # the embedded broker ends with the aggregator
        assert eventually(site.peers["c"].results)[0].price_micro == 500_000


def test_the_aggregator_stands_in_for_one_that_dies_and_calls_its_devices_again(site):
    site.call()
    site.now = T - 30
    dead = site.concentrators.pop("north").intake.client
    dead.loop_stop()
    dead.socket().close()
    site.until(lambda: site.calls()[-1].now == T - 30)
    assert site.missing() == ["No curve comes from: north."]
    site.bid()
    eventually(lambda: [delivery for delivery in site.service.link.inbox.copy() if delivery.device_id == "c"])
    site.now = T - 10
    cleared = site.last(Cleared)
    assert (cleared.awarded_w, list(cleared.merged)) == ({"c": 1000}, ["rest"])
    assert eventually(site.peers["c"].results)[0].price_micro == 500_000


def test_one_that_hangs_costs_its_bids_but_not_the_period_and_stores_none_of_them(site):
    site.call()
    hung = site.concentrators.pop("rest")
    site.now = T - 10
    site.until(lambda: site.concentrators["north"].book is None)
    eventually(lambda: site.service.link.curves or site.service.market._open.shares)
    site.now = T - 5
    assert list(site.last(Cleared).merged) == ["north"] and site.missing() == ["No curve comes from: rest."]
    site.concentrators["rest"] = hung
    site.until(lambda: site.service.journal.drops() == {"curve": {"late": 1}} and not hung._passed)
    site.until(lambda: site.service.journal.bids(T))
    assert site.awards() == {"c": 1000}


def test_one_that_was_started_with_other_concentrators_is_not_trusted_with_the_bids(site):
    path = site.folder / "site.toml"
    path.write_text(path.read_text() + '[[concentrators]]\nname = "gone"\n')
    site.concentrators["rest"]._settings = Site.open(site.folder).settings
    site.call()
    site.now = T - 10
    site.until(lambda: site.service.journal.drops() == {"curve": {"unknown_device": 1}})
    site.now = T - 5
    assert "rest" not in site.last(Cleared).merged and "rest" in site.missing()[0]


def test_a_sub_feeder_that_the_running_site_does_not_know_raises_an_alert(tmp_path):
    with ExitStack() as stack:
        bench = Bench(tmp_path, stack).start()
        bench.devices.add("c", "C", "plug", 3000, "pw-c", 0, feeder="south")
        assert not bench.aggregator.alerts()
        bench.aggregator.refresh()
        assert [(alert.kind, "south" in alert.text) for alert in bench.aggregator.alerts()] == [
            ("sub_feeder", True)
        ]


def test_an_unknown_name_is_refused_with_the_known_ones(tmp_path):
    (tmp_path / "site.toml").write_text("format = 1\nprices.fixed = 1\n" + SETTINGS)
    done = wattbid("concentrator", tmp_path, "nort")
    assert done.returncode == 2 and "no concentrator 'nort'; did you mean north?" in done.stderr
