"""Signing in, as a browser does it."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi import APIRouter, HTTPException
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy.exc import OperationalError

from wattbid_aggregator.api.guard import operator_router
from wattbid_aggregator.store.audit import Trail

DAY_S = 86400


def who(browser):
    account = browser.get("session").raise_for_status().json()["account"]
    return account and account["name"]


def sign_in(browser, name, password):
    return browser.post("session", json={"name": name, "password": password})


def signed_in(estate, name):
    browser = estate.browser()
    assert sign_in(browser, name, estate.password).status_code == 200
    return browser


def accept(browser, invitation, password):
    return browser.post("invitations/accept", json={"invitation": invitation, "password": password})


def test_an_invitation_sets_a_password_once_and_no_secret_is_stored(estate):
    wanted = {"name": "Zoë Brandt", "role": "member", "member": "cedar"}
    made = estate.call("POST", "accounts", estate.bearer(), json=wanted).json()
    phone, invitation, password = estate.browser(), made["invitation"], "crème brûlée at noon"
    assert sign_in(phone, "zoë brandt", "").status_code == 401
    assert (
        phone.post("invitations/check", json={"invitation": invitation}).json()["account"]["member"]
        == "cedar"
    )
    for weak in ("short", "1234567890", "Password123!", "aaaaaaaaaaaa", "Zoë Brandt1"):
        assert accept(phone, invitation, weak).status_code == 422
    assert accept(phone, invitation, password).status_code == 200 and who(phone) == "zoë brandt"
    assert accept(estate.browser(), invitation, "someone else's choice").status_code == 403
    decomposed = "cre\u0300me bru\u0302le\u0301e at noon"
    assert sign_in(estate.browser(), "Zoë Brandt ", decomposed).status_code == 200
    token = phone.post("tokens", json={"label": "script"}).json()["token"]
    session = next(value for name, value in phone.cookies.items() if not name.endswith("known"))
    stored = estate.stored()
    assert b"$argon2id$" in stored and "zoë brandt".encode() in stored
    assert [s for s in (password, invitation, token, session, estate.token) if s.encode() in stored] == []


def test_two_who_accept_one_invitation_at_once_do_not_both_get_in(estate):
    invitation = estate.accounts.invite(estate.newcomer(password=False))
    browsers = [estate.browser(), estate.browser()]
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(accept, browsers, [invitation] * 2, ["the first one's", "the second one's"])
    assert sorted(answer.status_code for answer in answers) == [200, 403]


def test_invitations_last_a_week_and_sessions_thirty_days(estate, monkeypatch):
    name = estate.newcomer()
    browser, replaced, invitation = signed_in(estate, name), *map(estate.accounts.invite, [name] * 2)

    def works(invitation):
        return bool(browser.post("invitations/check", json={"invitation": invitation}).json()["account"])

    found, now = [], time.time()
    for days in (6.9, 7.1, 29.9, 30.1):
        monkeypatch.setattr(
            estate.app.state.door.accounts.passes, "_clock", lambda d=days: int(now + d * DAY_S)
        )
        found.append((works(replaced), works(invitation), who(browser)))
    assert found == [(False, True, name), (False, False, name), (False, False, name), (False, False, None)]


def test_a_stolen_cookie_dies_with_sign_out_a_new_password_a_reset_or_removal(estate):
    name = estate.newcomer()
    owner, thief = signed_in(estate, name), estate.browser()

    def outlasts(event):
        thief.cookies = dict(owner.cookies)
        assert who(thief) == name and event().is_success
        return who(thief) is not None

    assert not outlasts(lambda: owner.delete("session")) and who(owner) is None
    sign_in(owner, name, estate.password)
    change = {"old": estate.password, "new": "four green teapots"}
    assert owner.post("session/password", json=change | {"old": "a wrong guess"}).status_code == 403
    assert not outlasts(lambda: owner.post("session/password", json=change)) and who(owner) == name
    assert sign_in(thief, name, estate.password).status_code == 401
    assert not outlasts(lambda: accept(owner, estate.accounts.invite(name), "five red saucepans"))
    assert not outlasts(lambda: estate.call("DELETE", f"accounts/{name}", estate.bearer()))
    estate.accounts.add(name, "operator")
    assert who(thief) is None


def test_a_session_ends_with_the_token_that_began_it(estate):
    made = estate.call("POST", "tokens", estate.bearer(), json={"label": "wall display"}).json()
    display = estate.browser()
    assert display.post("session", json={"token": made["token"]}).json()["account"]["role"] == "operator"
    assert display.get("devices").status_code == 200
    assert estate.call("DELETE", f"tokens/{made['id']}", estate.bearer()).status_code == 204
    assert display.get("devices").status_code == 401


def test_another_sites_page_can_neither_use_the_cookie_nor_sign_in(estate):
    browser = estate.browser()
    answer = browser.post("session", json={"token": estate.token})
    assert {"httponly", "samesite=strict"} <= set(answer.headers["set-cookie"].lower().split("; "))
    del browser.headers["X-Wattbid"]
    assert browser.post("tokens", json={"label": "forged"}).status_code == 403
    assert browser.delete("session").status_code == 403 and who(browser) == "operator.token"
    body = f'{{"token": "{estate.token}"}}'
    for headers in ({}, {"Content-Type": "text/plain"}):
        assert estate.call("POST", "session", headers, content=body).status_code == 415
    asking = {"Origin": "http://elsewhere.test", "Access-Control-Request-Method": "POST"}
    assert "access-control-allow-origin" not in estate.call("OPTIONS", "tokens", asking).headers


def test_guesses_at_a_password_are_limited_even_when_they_come_together(estate):
    name = estate.newcomer("operator")
    address = estate.address()
    browsers = [estate.browser(address) for _ in range(8)]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda browser: sign_in(browser, name, "a wrong guess"), browsers))
    assert sorted(answer.status_code for answer in answers) == [401] * 5 + [429] * 3
    refused = sign_in(browsers[0], name, estate.password)
    assert refused.status_code == 429 and 0 < int(refused.headers["Retry-After"]) <= 120
    assert sign_in(estate.browser(), name, estate.password).status_code == 200


@pytest.mark.parametrize("kind", ["token", "invitation", "meter"])
def test_guesses_at_other_secrets_are_limited_but_one_that_has_worked_goes_on(estate, kind):
    address, name = estate.address(), estate.newcomer(password=False)
    right, attempt = {
        "token": (
            estate.accounts.add_token(name, "script"),
            lambda secret: estate.call("GET", "tokens", {"Authorization": f"Bearer {secret}"}, address),
        ),
        "invitation": (
            estate.accounts.invite(name),
            lambda secret: estate.call("POST", "invitations/check", {}, address, json={"invitation": secret}),
        ),
        "meter": (
            "pw-feeder",
            lambda secret: estate.call("POST", "readings", {}, address, auth=("feeder", secret)),
        ),
    }[kind]
    usual = attempt(right).status_code
    statuses = [attempt(f"guess-{number}").status_code for number in range(25)]
    assert 429 not in statuses[:20] and 429 in statuses[20:]
    assert attempt(right).status_code == usual != 401
    assert estate.call("GET", "devices", estate.bearer(), address).status_code == 200


def test_a_malformed_login_is_not_quoted_back(estate):
    answer = estate.call("POST", "session", json={"password": "hunter2 hunter2"})
    assert answer.status_code == 422 and "hunter2" not in answer.text
    halves = '{"name": "\\ud800", "password": "\\ud800", "label": "\\ud800"}'
    headers = estate.bearer() | {"Content-Type": "application/json"}
    assert {estate.call("POST", to, headers, content=halves).status_code for to in ("session", "tokens")} == {
        422
    }


@pytest.fixture
def forgetful(estate, monkeypatch):
    """Operator routes that never call Audit."""
    router, outer = operator_router(), APIRouter()

    @router.api_route("/api/v1/valves/{name}", methods=["GET", "POST"])
    def turn(name: str):
        if name == "stuck":
            raise HTTPException(409, "it is stuck")
        return 1 / (name != "burst")

    outer.include_router(router)
    monkeypatch.setattr(estate.app.router, "routes", outer.routes + estate.app.router.routes)


def test_a_change_is_recorded_even_if_its_route_forgets(estate, forgetful):
    olga, before = estate.bearer("olga"), len(estate.trail.entries(10_000))
    calls = [("GET", "main"), ("POST", "stuck"), ("POST", "main%0Aforged"), ("POST", "burst")]
    answers = [
        estate.call(method, f"valves/{name}", olga | {"Connection": "close"}) for method, name in calls
    ]
    assert [answer.status_code for answer in answers] == [200, 409, 200, 500] and answers[-1].json()["detail"]
    estate.call("POST", "accounts", olga, json={"name": "deputy", "role": "operator"})
    assert [(e.who, e.action, e.subject, e.detail) for e in estate.trail.entries(10_000)[before:]] == [
        ("olga", "POST /valves/{name}", "main\\nforged", ""),
        ("olga", "POST /valves/{name}", "burst", "failed with status 500"),
        ("olga", "account.add", "deputy", "operator"),
    ]


def test_an_entry_that_cannot_be_stored_goes_to_the_log(estate, forgetful, monkeypatch, caplog):
    def full(*_):
        raise OperationalError("insert", None, Exception("disk full"))

    monkeypatch.setattr(Trail, "add", full)
    assert estate.call("POST", "valves/main", estate.bearer()).status_code == 200
    assert "not stored in the audit trail: operator.token: POST /valves/{name} main" in caplog.text


def test_metrics_hold_the_market_and_nothing_of_a_home(estate):
    estate.call("GET", "devices/alder-plug/readings", estate.bearer())
    estate.call("BREW", "/birch")
    text = estate.call("GET", "/metrics", estate.bearer()).text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {sample.name: sample.value for sample in samples}
    # Two bids of 1 kW fit under the cap of 3 kW, so the price is the tariff's.
    names = ("price_per_kwh", "cap_watts", "cleared_watts", "bids", "broker_connected")
    assert [values[f"wattbid_{name}"] for name in names] == [0.2, 3000, 2000, 2, 1]
    assert any(sample.labels.get("route") == "/devices/{device_id}/readings" for sample in samples)
    assert [word for word in ("alder", "birch", "olga", "BREW") if word in text] == []


def test_healthz_fails_when_the_market_stands_still(estate, monkeypatch):
    assert estate.call("GET", "/healthz").json() == {"ok": True, "failing": []}
    monkeypatch.setattr(estate, "now", estate.now + 1200)
    answer = estate.call("GET", "/healthz")
    assert (answer.status_code, answer.json()["failing"]) == (503, ["market"])
