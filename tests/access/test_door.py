"""What depends on time or on a restart, without a server."""

import json
import logging
import sqlite3
import tracemalloc

import pytest

from wattbid_aggregator.access import door as door_module
from wattbid_aggregator.access.door import Door
from wattbid_aggregator.access.throttle import Throttle, TooManyAttempts
from wattbid_aggregator.logs import JsonLines, TextLines, fields
from wattbid_aggregator.store.accounts import Accounts
from wattbid_aggregator.store.database import open_database


@pytest.fixture(scope="module")
def accounts(tmp_path_factory):
    accounts = Accounts(open_database(tmp_path_factory.mktemp("door") / "wattbid.db"))
    accounts.add("olga", "operator")
    return accounts


class Attempts:
    """At a door whose only password is "right", and costs nothing to check."""

    def __init__(self, accounts):
        self.now = 0
        self.door = Door(accounts, "the token", "key", lambda: self.now)

    def __call__(self, password, address, mark=None, name="olga"):
        try:
            return "in" if self.door.by_password(name, password, address, mark) else "wrong"
        except TooManyAttempts:
            return "wait"


@pytest.fixture
def attempt(accounts, monkeypatch):
    monkeypatch.setattr(door_module, "matches", lambda stored, password: password == "right")
    return Attempts(accounts)


def test_one_stranger_gets_thirty_guesses_an_hour_and_keeps_nobody_out(attempt):
    guesses = 0
    for attempt.now in range(0, 3600, 10):
        guesses += attempt("guess", f"2001:db8::{attempt.now}") == "wrong"  # all in one /64
        assert attempt("right", "192.0.2.1") == "in"
    assert guesses == 5 + 29


def test_many_strangers_share_one_count_and_a_known_browser_has_its_own(attempt):
    assert [attempt("guess", f"192.0.2.{n}") for n in range(21)] == ["wrong"] * 20 + ["wait"]
    assert attempt("right", "198.51.100.1") == "wait"
    assert attempt("right", "198.51.100.1", attempt.door.mark("ben")) == "wait"
    assert attempt("right", "198.51.100.1", attempt.door.mark("olga")) == "in"
    attempt.now = 60
    assert attempt("right", "198.51.100.1") == "in"


def test_one_address_cannot_try_a_password_on_every_name(attempt):
    assert [attempt("guess", "192.0.2.1", name=f"n{n}") for n in range(21)] == ["wrong"] * 20 + ["wait"]


def test_a_flood_of_keys_takes_no_memory_and_clears_no_count():
    throttle = Throttle(10, 60, lambda: 0)
    for _ in range(10):
        throttle.charge("olga")
    tracemalloc.start()
    for number in range(10_000):
        try:
            throttle.charge(str(number))
        except TooManyAttempts:
            continue
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < 10_000
    with pytest.raises(TooManyAttempts):
        throttle.check("olga")


def test_a_session_outlasts_a_restart_but_not_a_new_operator_token(accounts):
    door = Door(accounts, "old", "key")
    session = door.session_for_token(door.by_token("old", ""), "old")
    assert Door(accounts, "old", "key").by_session(session).role == "operator"
    assert Door(accounts, "new", "key").by_session(session) is None


def test_a_secret_of_one_kind_is_no_other(accounts):
    door, invitation = Door(accounts, "old", "key"), accounts.invite("olga")
    assert door.by_token(invitation, "") is None and door.by_session(invitation) is None
    assert door.invitation(accounts.add_token("olga", "script"), "") is None


def test_a_sign_in_that_a_new_password_overtakes_gets_no_session(accounts):
    door, checked = Door(accounts, "old", "key"), accounts.get("olga")
    accounts.set_password("olga", "three blue kettles")
    assert door.session_for_account(checked) is None


def test_an_account_keeps_fifty_sessions(accounts):
    door = Door(accounts, "old", "key")
    account = accounts.add("ben", "member", "flat")
    sessions = [door.session_for_account(account) for _ in range(52)]
    assert sum(door.by_session(session) is not None for session in sessions) == 50
    assert door.by_session(sessions[-1])


def test_a_released_database_gains_accounts_and_loses_nothing(tmp_path):
    open_database(path := tmp_path / "wattbid.db", "0004").dispose()
    with sqlite3.connect(path) as connection:
        connection.execute("insert into devices values ('a', 'A', 'plug', 1, 'hash', 2, null, 'flat')")
    accounts = Accounts(open_database(path))
    assert accounts.all() == [] and accounts.add("ben", "member", "flat") == accounts.get("Ben")
    assert connection.execute("select id, member from devices").fetchall() == [("a", "flat")]
    connection.close()


@pytest.mark.parametrize("formatter", [TextLines(), JsonLines()])
def test_text_in_the_log_begins_no_line_and_shows_no_secret(accounts, formatter):
    token = accounts.add_token("olga", "script")
    forged = "x\n2030-01-01 ERROR forged\r\u2028\x1b[2J"
    text = f"{forged} {token} https://me:hunter2@feeds.test/p?securityToken=hunter3 /#token=hunter4"
    failure = (ValueError, ValueError(text), None)
    record = logging.makeLogRecord(
        {"msg": text, "levelname": "INFO", "exc_info": failure, **fields(who=text)}
    )
    first, *rest = formatter.format(record).splitlines()
    assert first.isprintable() and all(line.startswith("    ") and line.isprintable() for line in rest)
    assert "feeds.test/p" in first and not any(
        s in line for s in (token, "hunter") for line in (first, *rest)
    )
    if isinstance(formatter, JsonLines):
        assert rest == [] and json.loads(first)["who"].startswith(forged)
