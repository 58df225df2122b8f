"""The firmware's client against brokers with good and bad certificates."""

import asyncio
import shutil
import socket
import subprocess
import threading
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import pytest

from mosquitto import Mosquitto, needs_mosquitto
from running_site import Peer
from support import eventually, free_port
from visit import STATE, visit
from wattbid_aggregator.broker import authority
from wattbid_aggregator.broker.authority import SERVER_NAME, authority_text, ensure_authority
from wattbid_aggregator.broker.embedded import EmbeddedBroker
from wattbid_aggregator.broker.login import Login
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.devices import Devices, Enrolment, hash_password

DEVICES = [
    Enrolment(name, name, kind, 1, hash_password(f"pw-{name}"), 0, None, "a")
    for name, kind in (("a", "plug"), ("app", "controller"))
]


def start_broker(folder, stack):
    ca_file = ensure_authority(folder)
    certificate = authority.issue_certificate(folder, [])
    broker = EmbeddedBroker(folder / "broker", "site", "127.0.0.1", free_port(), certificate=certificate)
    broker.start(DEVICES)
    stack.callback(broker.stop)
    return broker.port, ca_file


def start_mosquitto(folder, stack):
    mosquitto = Mosquitto(folder, free_port(), tls=True)
    (folder / "site.toml").write_text(f"format = 1\n[prices]\nfixed = 0.2\n[broker]\n{mosquitto.settings}")
    devices = Devices(Site.open(folder).database)
    for device in DEVICES:
        devices.add(device.id, device.name, device.kind, 1, f"pw-{device.id}", 0, device.member)
    stack.enter_context(mosquitto)
    return mosquitto.port, folder / "ca.crt"


@pytest.fixture(
    scope="module",
    params=[start_broker, pytest.param(start_mosquitto, marks=[pytest.mark.slow, needs_mosquitto])],
    ids=["embedded", "mosquitto"],
)
def broker(request, tmp_path_factory):
    with ExitStack() as stack:
        yield request.param(tmp_path_factory.mktemp("site"), stack)


def test_the_firmware_verifies_the_sites_broker_and_streams_through_it(broker, micropython):
    port, ca_file = broker
    app = Peer(port, None, None, login=Login("", 0, "app", "pw-app", True, ca_file, SERVER_NAME))
    assert app.subscribe(STATE)
    assert micropython.run("visit", port, authority_text(ca_file), SERVER_NAME) == "connected\n"
    sent = "".join(letter * 100 for letter in "ABCDEFGHIJKLMNOPQRSTUVWXY").encode()
    assert eventually(lambda: app.heard)[-1] == (STATE, sent)
    app.client.disconnect()


def test_a_wrong_authority_or_name_is_refused_and_named(broker, micropython, tmp_path):
    port, ca_file = broker
    stranger = authority_text(ensure_authority(tmp_path))
    assert "not correctly signed by the trusted CA" in micropython.run("visit", port, stranger, SERVER_NAME)
    assert "does not match" in micropython.run("visit", port, authority_text(ca_file), "other.example")
    assert "invalid cert" in micropython.run("visit", port, "AAAA", SERVER_NAME)


def test_the_same_holds_under_cpython(broker, tmp_path):
    port, ca_file = broker
    ours, stranger = authority_text(ca_file), authority_text(ensure_authority(tmp_path))
    assert asyncio.run(visit(port, ours, SERVER_NAME, 1)) == "connected"
    assert "CERTIFICATE_VERIFY_FAILED" in asyncio.run(visit(port, stranger, SERVER_NAME, 1))
    assert "mismatch" in asyncio.run(visit(port, ours, "other.example", 1))
    assert asyncio.run(visit(port, None, None, 1)) != "connected"


def test_field_fault_8_failed_handshakes_leave_no_socket_open(broker, micropython):
    port, ca_file = broker
    assert "does not match" in micropython.run("visit", port, authority_text(ca_file), "other.example", 5)


def test_field_fault_10_a_clock_behind_the_certificate_is_named(micropython, tmp_path, monkeypatch):
    monkeypatch.setattr(authority, "_FIRST_DAY", datetime(2200, 1, 1, tzinfo=UTC))
    with ExitStack() as stack:
        port, ca_file = start_broker(tmp_path, stack)
        outcome = micropython.run("visit", port, authority_text(ca_file), SERVER_NAME, 3)
    assert "validity starts in the future" in outcome


def test_field_fault_10_it_never_falls_back_to_plain_mqtt(micropython, tmp_path):
    def refuse_tls():
        with suppress(OSError):
            for _ in range(3):
                with server.accept()[0] as peer:
                    heard.append(peer.recv(4096))
                    peer.sendall(b"\x20\x02\x00\x00" * 4)  # a plain broker's welcome

    heard = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=refuse_tls, daemon=True).start()
        ours = authority_text(ensure_authority(tmp_path))
        assert "Error" in micropython.run("visit", server.getsockname()[1], ours, SERVER_NAME, 3)
    assert [data[:2] for data in heard] == [b"\x16\x03"] * 3  # RFC 5246's handshake record
    assert b"pw-a" not in b"".join(heard)


@pytest.mark.skipif(not shutil.which("openssl"), reason="there is no openssl command")
@pytest.mark.parametrize(("utc", "valid"), [(1, True), (946684800, True), (1 << 33, True), (-86400, False)])
def test_field_fault_10_the_sites_certificates_hold_in_1970_2000_and_2242(broker, utc, valid):
    ca_file = broker[1]
    checks = ["-x509_strict", "-purpose", "sslserver", "-verify_hostname", SERVER_NAME, "-attime", str(utc)]
    command = ["openssl", "verify", *checks, "-CAfile", ca_file, *ca_file.parent.glob("*/server.pem")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode == 0) == valid and ("not yet valid" in done.stdout + done.stderr) != valid
