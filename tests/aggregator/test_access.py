"""Who can say and hear what, at the real broker."""

from contextlib import ExitStack

import pytest

from running_site import Bench
from support import eventually
from wattbid_aggregator.credentials import update_key, updater_login
from wattbid_aggregator.site import Site, create_site

HOME, OTHER, DEVICE = "wattbid/site/home/flat", "wattbid/site/home/a", "wattbid/site/device"


@pytest.fixture(scope="module")
def bench(tmp_path_factory, town):
    """`washer`, `dryer` and `app` share a home. `a` and `b` each have their own."""
    with ExitStack() as stack:
        bench = Bench(tmp_path_factory.mktemp("site"), stack, town)
        for name, kind in (("washer", "plug"), ("dryer", "plug"), ("app", "controller")):
            bench.devices.add(name, name, kind, 3000, f"pw-{name}", 0, "flat")
        bench.devices.add("app-a", "app-a", "controller", 1, "pw-app-a", 0, "a")
        yield bench.start()


def updater(bench):
    login = updater_login(Site.open(bench.folder))
    return bench.peer(login.username, login.password)


def arrivals(sender, listener, forbidden, allowed):
    """What `listener` hears of these topics. The allowed go last, so nothing is still on its way."""
    listener.heard.clear()
    for topic in forbidden + allowed:
        sender.client.publish(topic, b"x")
    eventually(lambda: (allowed[-1], b"x") in listener.heard)
    return [topic for topic, _ in listener.heard]


def test_home_assistants_own_filters_find_a_device_of_its_home_only(bench):
    config = "homeassistant/device/{}/config"
    for name, home in (("a", OTHER), ("washer", HOME)):
        bench.peer(name).client.publish(f"{home}/{config.format(name)}", b"{}", 1, True).wait_for_publish(10)
    app = bench.peer("app")
    for rest in ("climate/+/config", "climate/+/+/config", "device/+/+/config", "device/+/config"):
        assert app.subscribe(f"{HOME}/homeassistant/{rest}")
    assert eventually(lambda: app.heard) == [(f"{HOME}/{config.format('washer')}", b"{}")]
    assert app.subscribe(f"{HOME}/#") and app.subscribe(f"{DEVICE}/washer/status")
    outside = [
        "#",
        "tasmota/discovery/#",
        f"{OTHER}/#",
        "wattbid/site/home/+/+/state",
        "wattbid/site/market/+",
    ]
    outside += ["$MQTT/sub/#", "$MQTT/#"]  # where the broker delivers others' QoS 1
    outside += [f"{DEVICE}/{rest}" for rest in ("+/status", "a/status", "washer/bid", "washer/update")]
    assert [topic for topic in outside if app.subscribe(topic)] == [] and app.client.is_connected()


def test_a_controller_writes_only_wishes_and_home_assistants_status(bench):
    app, neighbour = bench.peer("app"), bench.peer("app-a")
    assert app.subscribe(f"{HOME}/+/+") and app.subscribe(f"{DEVICE}/washer/status")
    assert neighbour.subscribe(f"{OTHER}/+/set")
    forbidden = [f"{HOME}/washer/state", f"{HOME}/washer/order", f"{DEVICE}/washer/status", f"{OTHER}/a/set"]
    allowed = [f"{HOME}/washer/set", f"{HOME}/homeassistant/status"]
    assert arrivals(app, app, forbidden, allowed) == allowed and neighbour.heard == []


def test_a_device_hears_its_own_wishes_and_writes_its_own_state(bench):
    washer, app = bench.peer("washer"), bench.peer("app")
    own = [f"{HOME}/washer/set", f"{HOME}/homeassistant/status", f"{DEVICE}/washer/update"]
    others = [
        f"{HOME}/dryer/set",
        f"{HOME}/dryer/state",
        f"{DEVICE}/dryer/update",
        f"{OTHER}/homeassistant/status",
    ]
    assert [topic for topic in own + others if washer.subscribe(topic)] == own
    assert app.subscribe(f"{HOME}/+/+") and app.subscribe(f"{HOME}/homeassistant/device/dryer/config")
    forbidden = [*others[:2], f"{HOME}/washer/set", f"{HOME}/homeassistant/device/dryer/config"]
    assert arrivals(washer, app, forbidden, [f"{HOME}/washer/state"]) == [f"{HOME}/washer/state"]


def test_only_the_updater_sends_updates_and_it_hears_no_home(bench):
    sender, washer = updater(bench), bench.peer("washer")
    allowed = [f"{DEVICE}/+/progress", f"{DEVICE}/+/status"]
    assert [t for t in [*allowed, f"{DEVICE}/+/bid", f"{HOME}/#"] if sender.subscribe(t)] == allowed
    update, progress = f"{DEVICE}/washer/update", f"{DEVICE}/washer/progress"
    assert washer.subscribe(update) and washer.subscribe(f"{HOME}/washer/set")
    assert arrivals(washer, sender, [update, f"{DEVICE}/dryer/progress"], [progress]) == [progress]
    assert washer.heard == []
    assert arrivals(sender, washer, [f"{HOME}/washer/set"], [update]) == [update]


def test_a_controller_may_use_qos_1_and_gains_nothing_by_it(bench):
    app, washer = bench.peer("app"), bench.peer("washer")
    assert washer.subscribe(f"{HOME}/washer/set")
    app.client.publish(f"{HOME}/washer/set", b"x", qos=1)
    assert eventually(lambda: washer.heard) == [(f"{HOME}/washer/set", b"x")]
    assert app.subscribe(f"{HOME}/washer/state", qos=1) and not app.subscribe(f"{OTHER}/a/state", qos=1)
    for qos in (0, 1):
        washer.client.publish(f"{HOME}/washer/state", str(qos), qos)
    assert eventually(lambda: app.heard[1:] and sorted(payload for _, payload in app.heard), 5) == [
        b"0",
        b"1",
    ]


def test_a_controller_is_no_part_of_the_market(bench):
    assert [device["id"] for device in bench.get("api/v1/devices").json()] == ["a", "b", "dryer", "washer"]
    assert bench.get("api/v1/status").json()["devices"] == 4


def test_update_keys_and_the_updaters_password_last_and_are_the_sites_own(tmp_path):
    def secrets(name):
        site = Site.open(tmp_path / name)
        return [update_key(site, "a"), update_key(site, "b"), updater_login(site).password]

    for name in ("one", "two"):
        create_site(tmp_path / name)
    assert secrets("one") == secrets("one") and len({*secrets("one"), *secrets("two")}) == 6
