"""Enrolling and revoking, and the TLS that goes with them. Every broker here listens on loopback."""

import base64
import json
import shutil
import ssl
import threading
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from mosquitto import Mosquitto
from running_site import Peer
from support import ROOT, eventually, free_port
from wattbid.cli import main
from wattbid_aggregator import aggregator as aggregator_module
from wattbid_aggregator import network, presence
from wattbid_aggregator.aggregator import running
from wattbid_aggregator.broker.authority import ensure_authority, issue_certificate
from wattbid_aggregator.broker.embedded import AGGREGATOR, EmbeddedBroker
from wattbid_aggregator.broker.login import Login
from wattbid_aggregator.credentials import broker_alerts, updater_login
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site, create_site
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.toml import validate
from wattbid_boards.image import device_files
from wattbid_boards.profile import load_profile
from wattbid_device.settings import Settings
from wattbid_hub import runtime as hub_runtime


class Operator:
    def __init__(self, folder, capsys):
        self.folder, self.capsys = folder, capsys
        self.mosquitto = None
        create_site(folder)

    def configure(self, *lines):
        text = "format = 1\n[prices]\nfixed = 0.2\n[web]\nport = 0\n[broker]\n" + "\n".join(lines)
        (self.folder / "site.toml").write_text(text)
        return Site.open(self.folder)

    def configure_tls(self, town, stack):
        if not town:
            return self.configure("tls = true", f"port = {free_port()}")
        self.mosquitto = Mosquitto(self.folder, free_port(), tls=True)
        site = self.configure(self.mosquitto.settings, f'[database]\nurl = "{town.new_database()}"')
        stack.enter_context(self.mosquitto)
        return site

    def device(self, action, *arguments, status=0):
        assert main(["device", action, str(self.folder), *arguments]) == status
        output, self.notes = self.capsys.readouterr()
        return json.loads(output) if output.startswith("{") else output

    @contextmanager
    def serving(self):
        site, stop = Site.open(self.folder), threading.Event()
        with running(site, Inputs(site)) as aggregator:
            thread = threading.Thread(target=aggregator.run, args=(stop,))
            thread.start()
            try:
                yield aggregator
            finally:
                stop.set()
                thread.join()

    def connect(self, settings):
        """As any MQTT app would: it trusts ca.crt, and checks the address that it dials."""
        broker = settings["broker"]
        login = Login(broker["host"], 0, settings["id"], broker["password"], True, self.folder / "ca.crt")
        return Peer(broker["port"], None, None, login=login)


@pytest.fixture
def operator(tmp_path, capsys):
    return Operator(tmp_path / "site", capsys)


@pytest.fixture
def secure(operator, town):
    with ExitStack() as stack:
        operator.configure_tls(town, stack)
        yield operator


def der(path):
    return base64.b64encode(ssl.PEM_cert_to_DER_cert(path.read_text())).decode()


@pytest.mark.parametrize(
    ("lines", "port", "tls"),
    [
        ([], 1883, False),
        (['host = "localhost"'], 1883, False),
        (["tls = true"], 8883, True),
        (['host = "192.168.1.5"'], 8883, True),
        (['host = "gateway.local"', "port = 1883"], 1883, True),
        (['host = "192.168.1.5"', "tls = false"], 1883, False),
    ],
)
def test_tls_is_the_default_off_loopback(operator, lines, port, tls):
    assert broker_alerts(operator.configure(*lines)) == []
    settings = Settings(operator.device("add", "a", "--kind", "plug", "--name", "Küche"), lambda _: 0)
    assert (settings.port, settings.authority) == (port, der(operator.folder / "ca.crt") if tls else None)
    assert settings.name == "Küche" and settings.issued > 1_700_000_000 and len(settings.update_key) == 32
    assert settings.setup_password.isalpha() and len(settings.setup_password) >= 8
    assert operator.notes.endswith("wattbid device flash\n")
    assert (operator.folder / "ca.key").stat().st_mode & 0o777 == 0o600


def test_a_broker_on_every_address_is_given_by_the_likeliest(operator, monkeypatch):
    def adapter(name, address):
        return SimpleNamespace(nice_name=name, ips=[SimpleNamespace(ip=address, is_IPv4=True)])

    adapters = [("lo", "127.0.0.1"), ("docker0", "172.17.0.1"), ("eth1", "169.254.3.3"), ("eth0", "10.0.0.7")]
    monkeypatch.setattr(network.ifaddr, "get_adapters", lambda: [adapter(*pair) for pair in adapters])
    operator.configure('host = "0.0.0.0"')
    assert operator.device("add", "a", "--kind", "plug")["broker"]["host"] == "10.0.0.7"
    assert "--host" in operator.notes
    assert operator.device("add", "b", "--kind", "plug", "--host", "pi.local")["broker"]["host"] == "pi.local"
    operator.device("add", "c", "--kind", "plug", "--host", "mqtt://pi:1883", status=2)


def test_a_site_from_before_tls_stays_plain_until_it_is_told(operator):
    for name in ("ca.crt", "ca.key"):
        (operator.folder / name).unlink()
    old = (ROOT / "tests/formats/v1/site.toml").read_text()
    (operator.folder / "site.toml").write_text(old.replace('# host = "127.0.0.1"', 'host = "192.168.1.5"', 1))
    before = operator.device("add", "a", "--kind", "plug", "--member", "flat")
    assert before["broker"]["port"] == 1883 and "ca" not in before["broker"]
    assert "broker.tls = true" in broker_alerts(Site.open(operator.folder))[0]
    site = operator.configure('host = "192.168.1.5"', "tls = true")
    after = operator.device("renew", "a")
    assert (after["broker"]["port"], after["broker"]["ca"]) == (8883, der(operator.folder / "ca.crt"))
    assert (after["member"], after["update_key"]) == ("flat", before["update_key"]) and not broker_alerts(
        site
    )
    logins = [Devices(site.database).verify("a", values["broker"]["password"]) for values in (before, after)]
    assert logins == [False, True]


@pytest.mark.parametrize("name", ["ca.crt", "ca.key"])
def test_half_an_authority_is_an_error_and_is_never_replaced(operator, name):
    operator.configure("tls = true", "port = 0")
    (operator.folder / name).unlink()
    with pytest.raises(InputError, match=name), operator.serving():
        pass
    assert not (operator.folder / name).exists()


def test_a_device_never_gets_plain_settings_for_an_external_broker_with_tls(operator, tmp_path):
    url = 'url = "mqtts://broker.example"'
    operator.configure(url)
    unverifiable = operator.device("add", "other", "--kind", "plug")
    assert unverifiable["broker"]["tls"] is True and "broker.ca" in operator.notes
    with pytest.raises(InputError, match="no broker.ca"):
        device_files(load_profile("sonoff-powr316"), unverifiable, None)
    assert operator.device("add", "hub", "--kind", "hub")["broker"]["tls"] is True
    operator.configure(url, 'ca = "theirs.pem"')
    root = ensure_authority(tmp_path)
    for text, words in (("rubbish", "not a certificate"), (root.read_text() * 2, "holds 2 certificates")):
        (operator.folder / "theirs.pem").write_text(text)
        operator.device("add", "a", "--kind", "plug", status=2)
        assert words in operator.notes
    shutil.copy(root, operator.folder / "theirs.pem")
    broker = operator.device("add", "a", "--kind", "plug")["broker"]
    assert (broker["port"], broker["ca"], broker["server_name"]) == (8883, der(root), "broker.example")
    for lines in ((url, "tls = true"), ('url = "mqtt://broker.example"', 'ca = "theirs.pem"')):
        with pytest.raises(InputError, match="mqtts://"):
            operator.configure(*lines)


@pytest.mark.slow
def test_the_aggregator_verifies_an_external_broker(operator, tmp_path, monkeypatch):
    ca_file = ensure_authority(tmp_path)
    certificate = issue_certificate(tmp_path, ["127.0.0.1"])
    outside = EmbeddedBroker(tmp_path / "broker", "site", "127.0.0.1", free_port(), certificate=certificate)
    login = f'url = "mqtts://127.0.0.1:{outside.port}"\nusername = "{AGGREGATOR}"\n'
    login += f'password = "{outside.password}"'
    with ExitStack() as stack:
        outside.start([])
        stack.callback(outside.stop)
        operator.configure(login, 'ca = "ca.crt"')
        with monkeypatch.context() as patch, pytest.raises(InputError, match="certificate verify failed"):
            patch.setattr(aggregator_module, "_CONNECT_TIMEOUT_S", 1)
            stack.enter_context(operator.serving())
        site = operator.configure(login, f"ca = {json.dumps(str(ca_file))}")
        assert stack.enter_context(operator.serving()).alerts() == []
        assert updater_login(site).username == AGGREGATOR


@pytest.mark.slow
def test_a_hub_verifies_the_broker(operator, tmp_path):
    def first_words(**changes):
        told, stop = [], threading.Event()
        login = validate(hub_runtime.Login, values | {"broker": values["broker"] | changes}, "hub.json")
        hub = SimpleNamespace(notes=[], programmes=[], orders=lambda now: {})
        hub_runtime.Runtime(hub, login, tmp_path / "state", lambda line: (told.append(line), stop.set())).run(
            stop
        )
        return told[0]

    operator.configure("tls = true", f"port = {free_port()}")
    values = operator.device("add", "hub", "--kind", "hub")
    with operator.serving():
        assert "is connected" in first_words()
        assert "is not trusted" in first_words(server_name="other.example")
    with pytest.raises(InputError, match="broker.ca: must be a certificate"):
        first_words(ca="AAAA")


def test_out_is_private_is_never_overwritten_by_mistake_and_keeps_what_its_user_added(operator, tmp_path):
    path = tmp_path / "washer.json"
    assert operator.device("add", "a", "--kind", "plug", "--out", str(path)) == ""
    assert path.stat().st_mode & 0o777 == 0o600
    own = {"plug": {"ready_by": "07:00"}, "max_a": 10, "rated_w": 2000}
    before = json.loads(path.read_text()) | own
    path.write_text(json.dumps(before), encoding="utf-16")
    operator.device("add", "b", "--kind", "plug", "--out", str(path), status=2)
    operator.device("add", "b", "--kind", "plug", "--out", str(tmp_path / "no/b.json"), status=2)
    operator.device("add", "b", "--kind", "plug")
    operator.device("renew", "b", "--out", str(path), status=2)
    assert json.loads(path.read_bytes()) == before
    operator.device("renew", "a", "--out", str(path))
    after = json.loads(path.read_text())
    assert own.items() <= after.items() and "flashed again" in operator.notes
    assert Devices(Site.open(operator.folder).database).verify("a", after["broker"]["password"])


def test_a_loopback_site_and_a_mistyped_home_are_pointed_out(operator):
    operator.device("add", "a", "--kind", "plug", "--member", "flat", "--host", "192.168.1.10")
    assert "cannot reach a broker at 127.0.0.1" in operator.notes
    operator.device("add", "app", "--kind", "controller", "--member", "falt")
    assert "did you mean flat?" in operator.notes


def test_a_controller_needs_a_member_and_is_told_its_discovery_prefix(operator):
    operator.device("add", "app", "--kind", "controller", status=2)
    assert "--member" in operator.notes
    values = operator.device("add", "app", "--kind", "controller", "--member", "flat")
    assert values["discovery_prefix"] == "wattbid/site/home/flat/homeassistant" and "update_key" not in values


def test_when_revoke_returns_the_device_is_off_the_broker_and_stays_off(secure):
    operator, idle = secure, "It is disconnected" if secure.mosquitto else "No site is running"
    a, b, c = (operator.device("add", name, "--kind", "plug") for name in "abc")
    assert idle in operator.device("revoke", "c")
    with operator.serving() as aggregator:
        gone, staying = operator.connect(a), operator.connect(b)
        assert not gone.outcome.is_failure and operator.connect(c).outcome.is_failure
        assert "It is disconnected" in operator.device("revoke", "a")
        assert operator.connect(a).outcome.is_failure and list(aggregator.service.market.participants) == [
            "b"
        ]
        eventually(lambda: not gone.client.is_connected())
        assert staying.subscribe("wattbid/site/market/result")
    assert idle in operator.device("revoke", "b")
    operator.device("renew", "a", status=2)


def test_a_renewal_cuts_off_whoever_has_the_old_password(secure):
    old = secure.device("add", "a", "--kind", "plug")
    with secure.serving():
        before = secure.connect(old)
        assert not before.outcome.is_failure
        new = secure.device("renew", "a")
        eventually(lambda: before.client.socket() is None)
        assert secure.connect(old).outcome.is_failure
        after = secure.connect(new)
        assert not after.outcome.is_failure
        after.client.disconnect()


FEEDERS = (
    '[[concentrators]]\nname = "north"\ncap_kw = 50',
    '[[concentrators]]\nname = "south"\ncap_kw = 50',
    '[[concentrators]]\nname = "uncapped"',
)


def test_a_home_is_on_one_feeder_and_moves_device_by_device(operator, tmp_path):
    operator.configure(*FEEDERS)
    flat, file = ("--kind", "plug", "--member", "flat"), tmp_path / "b.json"
    assert operator.device("add", "a", *flat, "--feeder", "north")["feeder"] == "north"
    assert operator.device("add", "b", *flat, "--out", str(file), "--json")["feeder"] == "north"
    assert "feeder" not in operator.device("add", "hub", "--kind", "hub", "--member", "flat")
    assert "feeder" not in operator.device("add", "other", "--kind", "plug")
    for name in ("south", ""):
        operator.device("add", "c", *flat, "--feeder", name, status=2)
        assert "the home flat is on the sub-feeder north" in operator.notes
    assert operator.device("renew", "a")["feeder"] == "north" and "north" in operator.device("list")

    operator.device("renew", "b", "--feeder", "", "--out", str(file))
    assert "feeder" not in json.loads(file.read_text()) and "same --feeder too: a." in operator.notes
    operator.device("add", "c", *flat, status=2)
    assert "feeder" not in operator.device("renew", "a", "--feeder", "") and "--feeder" not in operator.notes
    assert operator.device("renew", "other", "--feeder", "south")["feeder"] == "south"
    listed = {device["id"]: device["feeder"] for device in operator.device("list", "--json")["devices"]}
    assert listed == {"a": "", "b": "", "hub": "", "other": "south"}


@pytest.mark.parametrize(
    ("kind", "feeder", "cause"),
    [
        ("plug", "nort", "did you mean north?"),
        ("plug", "uncapped", "cap_kw"),
        ("hub", "north", "only a plug"),
    ],
)
def test_a_feeder_that_cannot_be_used_changes_nothing(operator, kind, feeder, cause):
    devices = Devices(operator.configure(*FEEDERS).database)
    operator.device("add", "old", "--kind", kind)
    before = devices.all(), devices.changes()
    for arguments in (("add", "new", "--kind", kind), ("renew", "old")):
        operator.device(*arguments, "--feeder", feeder, status=2)
        assert cause in operator.notes
    assert (devices.all(), devices.changes()) == before


def test_revoke_fails_aloud_when_the_running_site_does_not_act(operator, monkeypatch):
    monkeypatch.setattr(presence, "_PATIENCE_S", 0.1)
    operator.device("add", "a", "--kind", "plug")
    with presence.present(operator.folder):
        operator.device("revoke", "a", status=2)
    assert "restart wattbid serve" in operator.notes
