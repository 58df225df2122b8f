"""Every kind of login tries every topic of the site's broker. The rules are those of the manual."""

import itertools
import queue
from contextlib import ExitStack

import pytest
from paho.mqtt.client import topic_matches_sub

from running_site import Bench
from wattbid_aggregator.broker import embedded, users
from wattbid_aggregator.credentials import members_login, updater_login
from wattbid_aggregator.kinds import DEFAULT_RATED_W
from wattbid_aggregator.site import Site
from wattbid_protocol import topics

DEVICES = {f"{kind}-1": (kind, "one") for kind in DEFAULT_RATED_W}
DEVICES |= {f"{kind}-2": (kind, "two") for kind in ("plug", "hub", "controller")}

# What each may write, and what it may read, under wattbid/site/.
REPORTS = "device/ID/bid device/ID/reading device/ID/job device/ID/status"
BIDDER = (
    f"{REPORTS} device/ID/health device/ID/progress HOME/ID/state HOME/homeassistant/device/ID/config",
    "market/+ device/ID/update HOME/ID/order HOME/ID/set HOME/homeassistant/status",
)
RULES = {
    "plug": BIDDER,
    "thermostat": BIDDER,
    "meter": (REPORTS, "market/+"),
    "home-meter": (REPORTS, "market/+"),
    "hub": (f"{REPORTS} device/ID/answer HOME/+/+", "market/+ device/ID/round device/ID/allocation"),
    "bridge": (REPORTS, "market/+ HOME/+/+"),
    "controller": ("HOME/+/set HOME/homeassistant/status", "HOME/# device/HOUSEMATE/status"),
    "wattbid.aggregator": ("market/+ device/+/round device/+/allocation", "device/+/+"),
    "wattbid.updater": ("device/+/update", "device/+/progress device/+/status"),
    "wattbid.members": ("home/+/+/set", "home/+/+/state"),
}

# Every word that the protocol has for a last level, wherever it could stand.
WORDS = [v for k, v in vars(topics).items() if k.isupper() and isinstance(v, str) and v == k.lower()]
PLACES = ["market", *(f"device/{name}" for name in DEVICES)]
PLACES += [f"home/{home}/{name}" for home in ("one", "two") for name in ("plug-1", "thermostat-1", "plug-2")]
TOPICS = [f"wattbid/site/{place}/{word}" for place in PLACES for word in WORDS]
TOPICS += [
    f"wattbid/site/home/{home}/homeassistant/{rest}"
    for home in ("one", "two")
    for rest in ("status", "device/plug-1/config", "device/thermostat-1/config", "device/plug-2/config")
]
TOPICS += ["wattbid/other/market/result", "wattbid/other/device/plug-1/bid", "homeassistant/status"]
WIDE = ["#", "+/#", "wattbid/#", "wattbid/+/market/+", "$SYS/#", "$JS/#", "$MQTT/#", "$MQTT/sub/#"]
WIDE += ["$CONTROL/#", "$share/all/#", "$share/all/wattbid/site/device/+/bid"]
WIDE += [f"wattbid/site/{rest}" for rest in ("#", "+/+", "device/#", "device/+/+", "home/#", "home/+/+/+")]
WIDE += [f"wattbid/site/home/{home}/#" for home in ("one", "two")]


def allowed(login, reading):
    kind, home = DEVICES.get(login, (login, ""))
    housemates = [name for name, (_, other) in DEVICES.items() if other == home] or [""]
    filters = {
        "wattbid/site/"
        + rule.replace("ID", login).replace("HOME/", f"home/{home}/").replace("HOUSEMATE", mate)
        for rule in RULES[kind][reading].split()
        for mate in housemates
    }
    return {topic for topic in TOPICS if any(topic_matches_sub(each, topic) for each in filters)}


@pytest.fixture(scope="module")
def bench(tmp_path_factory, town):
    with ExitStack() as stack:
        bench = Bench(tmp_path_factory.mktemp("site"), stack, town)
        for name, (kind, home) in (DEVICES | {"gone": ("plug", "one")}).items():
            bench.devices.add(name, name, kind, 1, f"pw-{name}", 0, home)
        bench.devices.revoke("gone", 0)
        bench.start()
        site, own = Site.open(bench.folder), bench.aggregator.login
        bench.logins = {name: f"pw-{name}" for name in DEVICES}
        bench.logins |= {o.username: o.password for o in (own, updater_login(site), members_login(site, own))}
        yield bench


def granted(peer, filters):
    """Its answer also means that the broker has dealt with all that went before, in both directions."""
    answers = queue.Queue()
    peer.client.on_subscribe = lambda client, _, mid, reasons, __: answers.put(reasons)
    peer.client.subscribe([(each, 0) for each in filters])
    return {each for each, code in zip(filters, answers.get(timeout=30), strict=True) if not code.is_failure}


def faults(bench, logins):
    """Each subscribes to everything, and then writes its name everywhere."""
    peers = {login: bench.peer(login, bench.logins[login]) for login in logins}
    reads, writes = ({login: allowed(login, reading) for login in logins} for reading in (True, False))
    found = []
    for login, peer in peers.items():
        found += [f"{login} subscribes to {topic}" for topic in granted(peer, TOPICS) ^ reads[login]]
        granted(peer, WIDE)
    for login, peer in peers.items():
        for topic in TOPICS:
            peer.client.publish(topic, login)
    for peer in [*peers.values()] * 2:
        granted(peer, ["#"])
    for login, peer in peers.items():
        heard = {(topic, payload.decode(errors="replace")) for topic, payload in peer.heard}
        due = {(topic, writer) for writer in logins for topic in writes[writer] & reads[login]}
        found += [f"{login} hears {writer} on {topic}" for topic, writer in heard - due]
        found += [f"{login} misses {writer} on {topic}" for topic, writer in due - heard]
        peer.client.disconnect()
    return sorted(found)


def test_every_login_reads_and_writes_its_own_topics_and_no_others(bench):
    assert {"bid", "health", "set", "update"} <= {*WORDS}
    assert faults(bench, bench.logins) == []


def test_nobody_else_gets_in(bench):
    strangers = [(None, None), ("gone", "pw-gone"), ("plug-1", "pw-plug-2"), ("olga", bench.token)]
    strangers += itertools.product([login for login in bench.logins if "." in login], [bench.token])
    assert [login for login in strangers if not bench.peer(*login).outcome.is_failure] == []


def test_the_walk_finds_a_planted_hole(bench, monkeypatch):
    honest = embedded.device_topics

    def holed(site, device, home):
        publish, subscribe = honest(site, device, home)
        if device.id == "controller-2":
            return [*publish, "wattbid/site/home/one/plug-1/set"], [
                *subscribe,
                "wattbid/site/device/plug-1/bid",
            ]
        return publish, subscribe

    with monkeypatch.context() as patch:
        patch.setattr(users if bench.mosquitto else embedded, "device_topics", holed)
        bench.catch_up()
        found = faults(bench, ["plug-1", "controller-2"])
    bench.catch_up()
    assert found == [
        "controller-2 hears plug-1 on wattbid/site/device/plug-1/bid",
        "controller-2 subscribes to wattbid/site/device/plug-1/bid",
        "plug-1 hears controller-2 on wattbid/site/home/one/plug-1/set",
    ]
