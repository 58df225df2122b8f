"""Everyone tries every route that the app has. A route without a rule here fails the test."""

import re

import pytest
from fastapi import APIRouter
from fastapi.routing import iter_route_contexts
from sqlalchemy import select

from running_site import T
from wattbid_aggregator.api import guard
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.store.schema import metadata
from wattbid_protocol.reports import Reading

RULES = {
    "anyone": """GET /healthz, HEAD /healthz, GET /index.html, GET openapi.json, HEAD openapi.json,
        GET status, GET periods, GET feeders, GET forecast, GET session, DELETE session,
        POST invitations/check""",
    "whoever sends the secret": "POST session, POST invitations/accept",
    "accounts": "GET tokens, POST tokens, DELETE tokens/{token_id}, POST session/password",
    "members": """GET home, PATCH home/devices/{device_id},
        GET home/bills, GET home/bills/{month}, GET home/bills/{month}/statement""",
    "devices": "POST readings",
    "operators": """GET /metrics, GET alerts, GET history, GET audit,
        GET periods/{start}/bids, GET periods/{start}/curves,
        GET devices, POST devices, DELETE devices/{device_id}, GET devices/{device_id}/readings,
        GET plans, POST plans, GET plans/{start}, GET planning,
        GET bills, GET bills/{month}, GET bills/{month}/{member},
        GET export/periods.csv, GET export/readings.csv, GET export/devices.csv,
        GET export/{month}/bills.csv, GET export/{month}/days.csv,
        GET feeds, PUT feeds/{name}, DELETE feeds/{name}/upload, GET caps, POST caps, DELETE caps/{id},
        GET accounts, POST accounts, DELETE accounts/{name}, POST accounts/{name}/invitation""",
}
RULE_OF = {route.strip(): rule for rule, routes in RULES.items() for route in routes.split(",")}
ADMITTED = {
    "accounts": {"alder", "birch", "operator"},
    "members": {"alder", "birch"},
    "devices": {"device"},
    "operators": {"operator"},
    "whoever sends the secret": set(),
}
# Where those who are admitted get no success, as this site has no plans, and the old password is wrong.
OTHERWISE = {"POST plans": 409, "GET plans/{start}": 404, "POST session/password": 403}
CALLERS = [(who, "") for who in ("stranger", "device", "invited")] + [
    (who, means) for who in ("removed", "alder", "birch", "operator") for means in ("cookie", "token")
]
_NOT_CHANGES = {"last_used", "last_seen"}


def discovered(app):
    """As "METHOD path", with the path under /api/v1 unless it begins with a slash."""
    return {
        f"{method} {route.path.removeprefix('/api/v1/')}" if route.methods else f"GET {route.path}/index.html"
        for route in iter_route_contexts(app.routes)
        for method in route.methods or ["GET"]
    }


class Walk:
    def __init__(self, estate):
        self.estate, self.accounts, self.faults = estate, estate.accounts, []
        self.names = {"operator": "olga", "removed": estate.newcomer("operator", password=False)}
        self.names |= {home: f"mrs {home}" for home in estate.homes}
        (self.cookie,) = estate.call("POST", "session", json={"token": estate.token}).cookies
        self.invitation = self.accounts.invite(estate.newcomer("operator", password=False))
        self.headers = {caller: self.credentials(*caller) for caller in CALLERS}
        assert estate.call("GET", "devices", self.headers["removed", "cookie"]).status_code == 200
        self.accounts.remove(self.names["removed"])

    def credentials(self, who, means):
        if means == "cookie":
            secret = self.accounts.passes.issue("session", self.names[who])
            return {"Cookie": f"{self.cookie}={secret}", "X-Wattbid": "1"}
        if means == "token":
            return self.estate.bearer(self.names[who])
        return {"Authorization": f"Bearer {self.invitation}"} if who == "invited" else {}

    def request(self, route, owner):
        """A sound request about something of `owner`'s. What it would use up is made for it."""
        estate, number = self.estate, next(self.estate.numbers)
        values = {
            "device_id": f"{owner}-plug",
            "member": owner,
            "start": T,
            "month": "2027-01",
            "name": "prices",
        }
        prices = {"content": b"time,EUR/kWh\n2027-01-15T08:00Z,0.2\n2027-01-15T09:00Z,0.2\n"}
        if "accounts/{name}" in route:
            values["name"] = estate.newcomer(password=False)
        elif route == "DELETE devices/{device_id}":
            values["device_id"] = f"spare-{number}"
            estate.devices.add(values["device_id"], "Spare", "plug", 1, "pw", 0)
        elif route == "DELETE tokens/{token_id}":
            made = estate.call("POST", "tokens", self.headers[owner, "token"], json={"label": owner})
            values["token_id"] = made.json()["id"]
        elif route == "DELETE caps/{id}":
            values["id"] = estate.call("POST", "caps", estate.bearer(), json={"kw": 3}).json()["id"]
        elif route == "DELETE feeds/{name}/upload":
            estate.call("PUT", "feeds/prices", estate.bearer(), **prices).raise_for_status()
        bodies = {
            "POST session": {"token": "a guess"},
            "POST invitations/check": {"invitation": "a guess"},
            "POST invitations/accept": {"invitation": "a guess", "password": estate.password},
            "POST session/password": {"old": "a guess", "new": estate.password},
            "POST tokens": {"label": f"{owner}'s script"},
            "POST accounts": {"name": f"new {number}", "role": "operator"},
            "POST devices": {"id": f"new-{number}", "kind": "controller", "member": owner},
            "POST caps": {"kw": 3},
            "PATCH home/devices/{device_id}": {"run_now": True},
        }
        raw = {"PUT feeds/{name}": prices, "POST readings": {"content": Reading(T, 1800).encode()}}
        return *route.format(**values).split(" ", 1), raw.get(route, {"json": bodies.get(route)})

    def state(self):
        """All that is stored and all that plugs heard, but for the ledger, which a thread writes."""
        with self.estate.database.connect() as connection:
            stored = {
                name: set(connection.execute(select(*(c for c in table.c if c.name not in _NOT_CHANGES))))
                for name, table in metadata.tables.items()
                if name not in ("billed_days", "settlements", "ledger", "open_gaps")
            }
        files = self.estate.folder.rglob("*")
        files = {path for path in files if not path.name.startswith(("wattbid.db", "mosquitto.db"))}
        return stored, files, [len(plug.heard) for plug in self.estate.plugs.values()]

    def send(self, route, caller, request):
        (method, path, body), who = request, caller[0]
        signs_out = route == "DELETE session" and caller[1] == "cookie" and who != "removed"
        headers = self.credentials(*caller) if signs_out else self.headers[caller]
        answer = self.estate.call(
            method, path, headers, auth=("feeder", "pw-feeder") if who == "device" else None, **body
        )
        others = [] if who == "operator" else [word for word in (*self.estate.homes, "olga") if word != who]
        self.faults += [f"{who} reads of {word} in {route}" for word in others if word in answer.text]
        return answer.status_code

    def refused(self, route, callers, request, statuses):
        before = None if route.startswith("GET") else self.state()
        for caller in callers:
            if (status := self.send(route, caller, request)) not in statuses:
                self.faults.append(f"{caller[0]} is not refused {route}: {status}")
        if before and self.state() != before:
            self.faults.append(f"a refused {route} changes something")

    def admitted(self, route, caller):
        who, trail = caller[0], self.estate.trail
        request = self.request(route, who if who in self.estate.homes else "alder")
        before = len(trail.entries(10_000))
        status = self.send(route, caller, request)
        if status != OTHERWISE.get(route, status if status < 300 else None):
            self.faults.append(f"{who} is not served {route}: {status}")
        changes = status < 300 and RULE_OF[route] != "anyone" and not route.startswith("GET")
        if who == "operator" and changes and [e.who for e in trail.entries(10_000)[before:]] != ["olga"]:
            self.faults.append(f"{route} is not in the audit trail once")

    def __call__(self, routes):
        self.faults = [f"{route} has no rule" for route in routes - RULE_OF.keys()]
        for route in sorted(routes & RULE_OF.keys()):
            rule = RULE_OF[route]
            inside = [caller for caller in CALLERS if rule == "anyone" or caller[0] in ADMITTED[rule]]
            outside = [caller for caller in CALLERS if caller not in inside]
            self.refused(route, outside, self.request(route, "alder"), (401, 403))
            if rule in ("members", "accounts") and re.search("{(?!month})", route):
                for who, owner in (("alder", "birch"), ("birch", "alder"), ("alder", "operator")):
                    self.refused(route, [(who, "cookie"), (who, "token")], self.request(route, owner), (404,))
            for caller in inside:
                self.admitted(route, caller)
        return sorted(set(self.faults))


@pytest.fixture(scope="module")
def walk(estate):
    return Walk(estate)


def test_nobody_reads_or_changes_what_is_not_theirs(estate, walk):
    assert walk(discovered(estate.app)) == [] and RULE_OF.keys() - discovered(estate.app) == set()


@pytest.mark.parametrize("path", ["home", "home/bills/2027-01", "home/bills/2027-01/statement", "tokens"])
def test_a_member_does_read_their_own_whatever_they_ask_for(estate, walk, path):
    asking = {"member": "birch", "home": "birch", "caller": "birch", "name": "mrs birch"}
    text = estate.call("GET", path, walk.headers["alder", "cookie"], params=asking).text
    assert "alder" in text and "birch" not in text


def test_the_page_serves_no_file_from_outside_its_folder(estate):
    paths = (
        "/%2e%2e/site.toml",
        "/..%2fsite.toml",
        "/vendor/%2e%2e/%2e%2e/site.py",
        "/%00",
        "/" + "x" * 5000,
    )
    assert {estate.call("GET", path).status_code for path in paths} == {404}


def test_the_walk_finds_a_route_without_a_rule(estate, walk, monkeypatch):
    router = APIRouter()
    router.get("/api/v1/secrets", include_in_schema=False)(lambda: "psst")
    monkeypatch.setattr(estate.app.router, "routes", router.routes + estate.app.router.routes)
    assert "GET secrets has no rule" in walk(discovered(estate.app) - RULE_OF.keys())


def test_the_walk_finds_a_guard_that_forgets_the_role(estate, walk, monkeypatch):
    monkeypatch.setitem(estate.app.dependency_overrides, guard.operator, guard.signed_in)
    assert {
        "alder is not refused GET devices: 200",
        "alder reads of birch in GET devices",
        "a refused POST accounts changes something",
    } <= {*walk({"GET devices", "POST accounts"})}


def test_the_walk_finds_a_home_that_takes_in_its_neighbours(estate, walk, monkeypatch):
    monkeypatch.setattr(Devices, "of_member", lambda devices, member: devices.all())
    assert "birch reads of alder in GET home" in walk({"GET home"})
