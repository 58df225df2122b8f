"""What only a managed Mosquitto has: its files, and users that must catch up. `town` tests cover the rest."""

import json
import os
import pwd
import time
from contextlib import ExitStack

import pytest
from sqlalchemy import update
from sqlalchemy.exc import StatementError

from mosquitto import needs_mosquitto
from running_site import Bench, T
from support import eventually
from wattbid.cli import main
from wattbid_aggregator.broker import control, mosquitto
from wattbid_aggregator.broker.control import COMMANDS
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.site import Site, create_site
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.devices import Devices
from wattbid_protocol.reports import Reading

DEVICE, HOME = "wattbid/site/device", "wattbid/site/home"
LOCAL = 'url = "mqtt://127.0.0.1:1884"\nmanaged = true'


def live(test):
    return pytest.mark.slow(needs_mosquitto(test))


@pytest.fixture
def bench(tmp_path, postgres):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack, postgres)


def admitted(bench, *logins):
    return [login for login in logins if not bench.peer(*login.split()).outcome.is_failure]


def configured(folder, broker):
    create_site(folder)
    (folder / "site.toml").write_text(f"format = 1\n[prices]\nfixed = 0.2\n[broker]\n{broker}")
    return str(folder)


@pytest.mark.parametrize(
    ("broker", "listener", "tls"),
    [
        (LOCAL, "1884 127.0.0.1", False),
        ('url = "mqtts://broker.example"\nmanaged = true', "8883", True),
        ('url = "mqtts://127.0.0.1"\nmanaged = true\nhost = "0.0.0.0"', "8883 0.0.0.0", True),
        ('url = "mqtt://broker.example"\nmanaged = true\ntls = false', "1883", False),
    ],
)
def test_the_url_settles_where_it_listens_and_the_files_are_private(tmp_path, broker, listener, tls):
    assert main(["mosquitto", configured(tmp_path, broker), "--seen-as", "/mosquitto/data"]) == 0
    lines = (tmp_path / "mosquitto/mosquitto.conf").read_text().splitlines()
    assert f"listener {listener}" in lines and ("certfile /mosquitto/data/server.pem" in lines) == tls
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "mosquitto").iterdir()} == {0o600}


@pytest.mark.parametrize(
    ("broker", "flags", "cause"),
    [
        ("", [], "managed = true"),
        ('url = "mqtt://127.0.0.1"', [], "managed = true"),
        ("managed = true", [], "needs the url"),
        ('url = "mqtt://broker.example"\nmanaged = true', [], "mqtts://"),
        (LOCAL + '\nhost = "0.0.0.0"', [], "mqtts://"),
        (LOCAL + "\ntls = true", [], "disagree"),
        (LOCAL + '\npassword = "x"', [], "password"),
        (LOCAL, ["--seen-as", "/data\nallow_anonymous true"], "cannot be written"),
        (LOCAL, ["--owner", "no-such-user"], "no user"),
    ],
)
def test_a_mistake_gets_one_line_and_no_configuration(tmp_path, capsys, broker, flags, cause):
    assert main(["mosquitto", configured(tmp_path, broker), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not list(tmp_path.rglob("*.conf"))


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_the_files_go_to_mosquittos_own_user(tmp_path):
    assert main(["mosquitto", configured(tmp_path, LOCAL), "--owner", "nobody"]) == 0
    folder = tmp_path / "mosquitto"
    assert {path.stat().st_uid for path in (folder, *folder.iterdir())} == {pwd.getpwnam("nobody").pw_uid}
    assert "\nuser nobody\n" in (folder / "mosquitto.conf").read_text()


@pytest.mark.parametrize(("broker", "held"), [("", 0), ('url = "mqtt://127.0.0.1"', 0), (LOCAL, 1)])
def test_a_password_is_held_only_for_a_managed_mosquitto(tmp_path, broker, held):
    assert main(["device", "add", configured(tmp_path, broker), "a", "--kind", "plug"]) == 0
    assert len(Devices(Site.open(tmp_path).database).waiting_passwords()) == held


def test_a_database_error_does_not_show_a_password(tmp_path):
    configured(tmp_path, LOCAL)
    database = Site.open(tmp_path).database
    schema.devices.drop(database)
    with pytest.raises(StatementError) as raised:
        Devices(database, hold_passwords=True).set_password("a", "hush-hush")
    assert "hush-hush" not in str(raised.value)


@live
def test_changes_are_caught_up_whichever_side_was_down(bench, monkeypatch):
    monkeypatch.setattr(control, "_PAGE", 2)
    bench.mosquitto.guests = [("guest", "pw-guest", [], [])]
    bench.start().run.close()
    a = bench.peer("a")
    bench.devices.revoke("a", 0)
    bench.devices.add("c", "C", "plug", 1, "pw-c", 0)
    bench.start()
    eventually(lambda: not a.client.is_connected())
    assert admitted(bench, "a", "b", "c") == ["b", "c"]

    broker = bench.aggregator.broker
    bench.mosquitto.kill()
    bench.devices.revoke("c", 0)
    bench.devices.set_password("b", "new")
    bench.devices.add("d", "D", "plug", 1, "pw-d", 0)
    broker.set_devices(bench.devices.active())
    assert "cannot be kept up to date" in eventually(broker.alerts)[0] and not broker.settled()
    bench.mosquitto.start()
    eventually(lambda: broker.settled() and not broker.alerts())
    assert admitted(bench, "a", "b", "b new", "c", "d", "guest") == ["b new", "d", "guest"]
    eventually(lambda: not bench.devices.waiting_passwords())


@live
def test_devices_that_are_enrolled_while_it_is_stopped_come_from_its_new_file_and_stay(bench, monkeypatch):
    bench.start().mosquitto.stop()
    for name in "cde":
        bench.devices.add(name, name, "plug", 1, f"pw-{name}", 0)
        bench.aggregator.refresh()
    deleted = []
    monkeypatch.setattr(control.Control, "delete", lambda _, name: deleted.append(name))
    assert main(["mosquitto", str(bench.folder)]) == 0
    bench.mosquitto.start()
    eventually(bench.aggregator.broker.settled)
    assert admitted(bench, *"cde") == ["c", "d", "e"] and not deleted


@live
def test_an_old_file_of_users_admits_nobody_by_mistake_and_a_new_one_mends_it(bench):
    bench.mosquitto.generate()
    old = (file := bench.mosquitto.folder / "users.json").read_bytes()
    bench.devices.revoke("a", 0)
    bench.devices.set_password("b", "new")
    broker = bench.start().aggregator.broker
    eventually(lambda: not bench.devices.waiting_passwords())
    bench.mosquitto.stop()
    file.write_bytes(old)
    bench.mosquitto.start()
    eventually(lambda: ["lacks the passwords" in alert for alert in broker.alerts()] == [True])
    eventually(lambda: admitted(bench, "a", "b", "b new") == [])
    bench.mosquitto.stop()
    assert main(["mosquitto", str(bench.folder)]) == 0
    bench.mosquitto.start()
    eventually(lambda: not broker.alerts())
    assert admitted(bench, "a", "b", "b new") == ["b new"]


@live
def test_devices_of_the_last_release_are_named_and_come_back_either_way(bench, capsys):
    with bench.database.begin() as connection:
        connection.execute(update(schema.devices).values(pbkdf2_hash="", waiting_password=None))
    broker = bench.start().aggregator.broker
    assert "enrolled before" in broker.alerts()[0] and admitted(bench, "a", "b") == []
    file, command = (
        bench.folder / "a.json",
        ["mosquitto", str(bench.folder), "--out", str(bench.folder / "m")],
    )
    for password, status in (("pw-b", 2), ("pw-a", 0)):
        file.write_text(json.dumps({"id": "a", "kind": "plug", "broker": {"password": password}}))
        assert main([*command, "--adopt", str(file)]) == status
    assert "the passwords of b, which" in capsys.readouterr().err
    assert main(["device", "renew", str(bench.folder), "b"]) == 0
    renewed = "b " + json.loads(capsys.readouterr().out)["broker"]["password"]
    bench.catch_up()
    assert admitted(bench, "a", "b", renewed) == ["a", renewed] and broker.alerts() == []


@live
def test_revoke_needs_no_aggregator_drops_the_will_and_fails_aloud_without_mosquitto(bench, capsys):
    bench.devices.add("app", "App", "controller", 1, "pw-app", 0, "a")
    bench.mosquitto.start()
    app, a = bench.peer("app"), bench.peer("a", will=(f"{HOME}/a/a/state", b"will", 0, True))
    assert app.subscribe(f"{HOME}/a/#")
    assert main(["device", "revoke", str(bench.folder), "a"]) == 0
    eventually(lambda: not a.client.is_connected())
    app.client.publish(f"{HOME}/a/a/set", b"after")
    assert eventually(lambda: app.heard) == [(f"{HOME}/a/a/set", b"after")]
    bench.mosquitto.kill()
    assert main(["device", "revoke", str(bench.folder), "b"]) == 2
    assert "b is revoked, but Mosquitto" in capsys.readouterr().err
    assert admitted(bench.start(), "a", "b", "app") == ["app"]


@live
def test_anothers_client_id_ends_its_connection_and_yields_none_of_its_messages(bench):
    bench.devices.add("app", "App", "controller", 1, "pw-app", 0, "a")
    bench.mosquitto.start()
    app, a = bench.peer("app", session="known"), bench.peer("a")
    assert app.subscribe(f"{HOME}/a/#", 1)
    app.client.disconnect()
    a.client.publish(f"{HOME}/a/a/state", b"queued", 1).wait_for_publish(10)
    other = bench.peer("b", session="known")
    a.client.publish(f"{HOME}/a/a/state", b"live", 1).wait_for_publish(10)
    assert other.subscribe("wattbid/site/market/result") and other.heard == []
    assert admitted(bench, "a") and bench.peer("a", session="known").subscribe("wattbid/site/market/call")
    eventually(lambda: not other.client.is_connected())


@live
def test_only_the_admin_changes_users(bench):
    own = bench.start().aggregator.login
    request = json.dumps({"commands": [{"command": "deleteClient", "username": "b"}]})
    for peer in (bench.peer("a"), bench.peer(own.username, own.password)):
        peer.client.publish(COMMANDS, request, 1).wait_for_publish(10)
    assert admitted(bench, "b") == ["b"]


@live
def test_readings_beyond_the_default_queue_outlast_the_aggregator_and_a_restart(bench):
    bench.start().run.close()
    a = bench.peer("a")
    sent = [
        a.client.publish(f"{DEVICE}/a/reading", Reading(T - 300 * n, 7).encode(), 1) for n in range(1, 1501)
    ]
    sent[-1].wait_for_publish(30)
    bench.mosquitto.stop()
    bench.start()
    eventually(lambda: len(bench.service.link.inbox) == 1500)


@live
def test_on_a_large_site_newcomers_wait_for_the_bidding_to_end_and_hold_up_no_revocation(bench, monkeypatch):
    class Clock:
        now, monotonic, sleep = T - 20, time.monotonic, time.sleep

        @classmethod
        def time(cls):
            return cls.now

    bench.start()
    monkeypatch.setattr(mosquitto, "time", Clock)
    monkeypatch.setattr(mosquitto, "_BRIEF_S", 0)
    bench.devices.add("c", "C", "plug", 1, "pw-c", 0)
    bench.catch_up()
    bench.devices.revoke("a", 0)
    bench.catch_up()
    assert admitted(bench, "a", "b", "c") == ["b"]
    Clock.now = T + 1
    eventually(lambda: admitted(bench, "c"))


@live
def test_another_sites_mosquitto_is_refused_with_the_remedy(bench, postgres, monkeypatch):
    monkeypatch.setattr(mosquitto, "_START_TIMEOUT_S", 1)
    bench.mosquitto.start()
    bench.more = f'[database]\nurl = "{postgres.new_database()}"'
    bench.configure(bench.broker_settings)
    with pytest.raises(InputError, match="login refused.*run wattbid mosquitto"):
        bench.start()
