"""The set-up page under MicroPython, used as a phone would."""

import json
import re
import socket
from contextlib import ExitStack

import httpx
import pytest

from support import free_port

NEW = {"s": 'Café "<5%>" & co', "p": "p+w &=%ü 123"}
ACCESS_POINT = {"ssid": "wattbid-washer", "password": "abcdefghjkmn", "authmode": 3}  # ESP-IDF's WPA2-PSK


class Phone:
    def __init__(self, micropython, folder, stack):
        self.port, self.file = free_port(), folder / "wifi.json"
        self.process = stack.enter_context(micropython.start("setup_process", self.file, self.port, 60_000))
        stack.callback(self.process.kill)
        self.http = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{self.port}", verify=False))

    def wait_for_access_point(self):
        """Whenever it is open, the board is on no other network."""
        states = (json.loads(line) for line in self.process.stdout)
        assert next(state for state in states if state[0]) == [ACCESS_POINT, False]

    def open(self):
        page = self.http.get("/", headers={"Cookie": "c" * 900}).text
        self.token = re.search(r"name=t value=(\w+)", page)[1]
        return page

    def send(self, **form):
        return self.http.post("/", data={"t": self.token} | form).status_code


@pytest.fixture
def phone(micropython, tmp_path):
    with ExitStack() as stack:
        phone = Phone(micropython, tmp_path, stack)
        phone.wait_for_access_point()
        yield phone


@pytest.mark.slow
def test_a_typo_changes_nothing_and_the_right_password_is_stored_and_used(phone):
    assert "Küche &lt;b>&amp; co" in phone.open()
    first_token = phone.token
    assert phone.send(**NEW | {"p": "mistyped"}) == 200
    phone.wait_for_access_point()
    assert 'Could not join Café "&lt;5%>" &amp; co' in phone.open() and not phone.file.exists()
    assert phone.send(**NEW, t=first_token) == 400 and phone.send(**NEW) == 200
    *_, radio, end = map(json.loads, phone.process.stdout)
    assert radio == [False, NEW["s"]] and end["network"] == [NEW["s"], NEW["p"]]
    assert json.loads(phone.file.read_text()) == {"format": 1, "ssid": NEW["s"], "password": NEW["p"]}
    assert end["heap"] < (6000 if "heapsize=100K" in phone.process.args else 12_000)


@pytest.mark.slow
def test_bad_requests_store_nothing_and_the_page_goes_on(phone):
    phone.open()
    forms = [
        {"s": "", "p": ""},
        {"s": "é" * 17, "p": ""},
        {"s": "a", "p": "short"},
        {"s": "a"},
        NEW | {"t": ""},
    ]
    assert [phone.send(**form) for form in forms] == [400] * 5
    for name in ("%ff%fe", "%zz", "%4"):
        assert phone.http.post("/", content=f"s={name}&p=&t={phone.token}").status_code == 400
    assert "<form" in phone.http.get("/", params=NEW | {"t": phone.token}).text
    too_long = b"POST / HTTP/1.0\r\nContent-Length: 99999\r\n\r\n"
    for request in (b"", too_long, b"POST /\r\nContent-Length: x\r\n\r\n", b"\xff" * 20_000):
        with socket.create_connection(("127.0.0.1", phone.port)) as peer:
            peer.sendall(request)
            assert "<form" in phone.open()  # while that peer still holds its connection
    assert not phone.file.exists()


@pytest.mark.parametrize(("password", "opens"), [("abcdefghjkmn", True), ("", False), ("short", False)])
def test_it_needs_a_password_and_left_alone_it_returns_to_the_old_network(
    micropython, tmp_path, password, opens
):
    output = micropython.run("setup_process", tmp_path / "wifi.json", free_port(), 200, password)
    *states, end = map(json.loads, output.splitlines())
    assert any(point for point, _ in states) == opens
    assert states[-1] == [False, "old"] and end["network"] == ["old", "old password"]
