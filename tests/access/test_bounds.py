"""Requests that are too large, too slow or too many."""

import asyncio
import socket
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from urllib.parse import urlsplit

import pytest
from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from support import eventually
from wattbid_aggregator.access import door
from wattbid_aggregator.api import bounds, connections, sessions

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def connect(estate):
    opened = []

    def connect(sent=b""):
        opened.append(socket.create_connection(("127.0.0.1", urlsplit(estate.url).port), timeout=20))
        opened[-1].sendall(sent)
        return opened[-1]

    yield connect
    for connection in opened:
        connection.close()


@pytest.mark.parametrize(
    "shape", [bytes, lambda body: iter([body[:1000], body[1000:]])], ids=["length", "chunks"]
)
def test_a_body_may_hold_64_kib_and_only_an_operators_upload_more(estate, monkeypatch, shape):
    def status(method, path, headers, size):
        return estate.call(method, path, JSON | headers, content=shape(b"{}".ljust(size))).status_code

    assert [status("POST", "session", {}, size) for size in (65536, 65537)] == [422, 413]
    assert status("POST", "accounts", estate.bearer(), 65537) == 413
    monkeypatch.setattr(bounds, "MAX_FILE_BYTES", 200_000)
    callers = [{}, estate.bearer("mrs alder"), estate.bearer()]
    assert [status("PUT", "feeds/prices", caller, 200_000) for caller in callers] == [401, 403, 422]
    assert status("PUT", "feeds/prices", estate.bearer(), 200_001) == 413


def test_a_body_that_is_announced_too_large_is_refused_unread(connect):
    connection = connect(b"POST /api/v1/session HTTP/1.1\r\nHost: x\r\nContent-Length: 9999999999\r\n\r\n")
    assert connection.recv(12) == b"HTTP/1.1 413"


def test_slow_clients_are_dropped(connect, monkeypatch):
    monkeypatch.setattr(connections, "HEAD_S", 0.2)
    monkeypatch.setattr(bounds, "BODY_S", 0.5)
    silent, half_a_head = connect(), connect(b"GET / HTTP/1.1\r\nHo")
    half_a_body = connect(b"POST /api/v1/session HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\n{")
    assert [each.recv(12) for each in (silent, half_a_head, half_a_body)] == [b"", b"", b"HTTP/1.1 408"]


def test_a_client_that_does_not_read_its_answer_is_dropped(estate, connect, monkeypatch):
    router, ended = APIRouter(), threading.Event()

    @router.get("/large")
    def large():
        async def chunks():
            try:
                for _ in range(1000):
                    yield bytes(100_000)
            finally:
                ended.set()

        return StreamingResponse(chunks())

    monkeypatch.setattr(estate.app.router, "routes", router.routes + estate.app.router.routes)
    monkeypatch.setattr(connections, "HEAD_S", 0.5)
    monkeypatch.setattr(connections, "STALL_S", 0.1)
    connection = connect(b"GET /large HTTP/1.1\r\nHost: x\r\n\r\n")
    assert ended.wait(20) and len(connection.makefile("rb").read()) < 50_000_000


def test_a_request_keeps_its_place_only_until_its_answer_begins(monkeypatch):
    monkeypatch.setattr(bounds, "MAX_REQUESTS", 1)
    statuses, scope = [], {"type": "http", "method": "GET", "headers": []}

    async def receive():
        return {"type": "http.request"}

    async def send(message):
        statuses.extend([message["status"]] if "status" in message else [])

    async def route(scope, receive, answer):
        """The first request makes another before its answer begins, and one after."""
        first = not statuses
        if first:
            await limited(scope, receive, send)
        await answer({"type": "http.response.start", "status": 200})
        if first:
            await limited(scope, receive, send)

    limited = bounds.Bounds(route, "")
    with ThreadPoolExecutor(1) as pool:  # another test may have left a loop on this thread
        pool.submit(asyncio.run, limited(scope, receive, send)).result()
    assert statuses == [503, 200, 200]


def test_idle_connections_make_way_for_new_ones(connect, monkeypatch):
    monkeypatch.setattr(connections, "MAX_CONNECTIONS", 10)
    monkeypatch.setattr(connections, "HEAD_S", 1000)
    idle = [connect() for _ in range(15)]
    assert connect(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n").recv(12) == b"HTTP/1.1 200"
    assert [connection.recv(1) for connection in idle[:6]] == [b""] * 6


def test_a_third_upload_at_once_is_told_to_wait(estate, connect):
    head = f"PUT /api/v1/feeds/prices HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {estate.token}\r\n"
    uploads = [connect(f"{head}Content-Length: 9\r\nExpect: 100-continue\r\n\r\n".encode()) for _ in range(2)]
    assert [upload.recv(12) for upload in uploads] == [b"HTTP/1.1 100"] * 2

    def another():
        return estate.call("PUT", "feeds/prices", estate.bearer(), content=b"?").status_code

    assert another() == 503
    for upload in uploads:
        upload.close()
    eventually(lambda: another() == 422)


def test_two_passwords_are_hashed_at_a_time_and_the_rest_of_the_site_answers(estate, monkeypatch):
    hashing, release, known = [], threading.Event(), estate.browser()
    own = {"name": estate.newcomer(), "password": estate.password}
    known.post("session", json=own).raise_for_status()
    monkeypatch.setattr(door, "matches", lambda right, _: right or hashing.append(1) or not release.wait(20))
    monkeypatch.setattr(sessions, "_MAX_WAITING", 4)
    with ThreadPoolExecutor(6) as pool:
        logins = [
            pool.submit(estate.browser().post, "session", json={"name": f"n{n}", "password": "x"})
            for n in range(6)
        ]
        answers = (login.result().status_code for login in as_completed(logins))
        assert [next(answers), next(answers)] == [429, 429]
        assert estate.call("GET", "status").status_code == 200
        assert known.post("session", json=own).status_code == 200
        eventually(lambda: len(hashing) == 2)
        release.set()
        assert list(answers) == [401] * 4
