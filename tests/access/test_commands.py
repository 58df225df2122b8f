"""wattbid account, wattbid serve, and the [web] settings."""

import json
import signal
import ssl
import subprocess
from contextlib import ExitStack

import httpx
import pytest

from served_site import ServedSite
from support import WATTBID
from wattbid.cli import main
from wattbid_aggregator.access.settings import WebSettings
from wattbid_aggregator.access.tls import certificate_files
from wattbid_aggregator.api.cookies import Cookies
from wattbid_aggregator.broker.authority import issue_certificate
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.site import Site, create_site
from wattbid_aggregator.toml import validate


@pytest.fixture
def account(capsys, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(action, *arguments):
        status = main(["account", action, *map(str, arguments), "--json"])
        out, error = capsys.readouterr()
        assert status == 0 or (status, out, error.count("\n")) == (2, "", 1)
        return error if status else json.loads(out)

    return run


def test_accounts_and_tokens_from_the_command_line_act_on_a_running_site(estate, account):
    folder = estate.folder
    assert account("add", folder, "Clara", "--member", "alder")["role"] == "member"
    token = account("add-token", folder, "clara", "--label", "app")
    header = {"Authorization": f"Bearer {token['token']}"}
    assert estate.call("GET", "home/bills", header).status_code == 200
    (listed,) = [row for row in account("list-tokens", folder)["tokens"] if row["account"] == "clara"]
    assert listed["last_used"] and token["token"] not in str(listed)
    account("revoke-token", folder, token["id"])
    assert estate.call("GET", "home/bills", header).status_code == 401
    account("remove", folder, "clara")
    assert "clara" not in [row["name"] for row in account("list", folder)["accounts"]]
    actions = [entry.action for entry in estate.trail.entries(10_000) if entry.who == "command line"]
    assert actions == ["account.add", "token.add", "token.revoke", "account.remove"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["add", "dora"], "--member"),
        (["add", "Olga", "--operator"], "exists"),
        (["add", "operator.token", "--operator"], "audit trail"),
        (["add", "=SUM(1)", "--operator"], "must be 1 to 60 letters"),
        (["add", "dora", "--member", "Flat 1"], "lower-case"),
        (["invite", "olgaa"], "did you mean olga?"),
        (["add-token", "olga", "--label", "two\nlines"], "one line"),
        (["revoke-token", "1234"], "list-tokens"),
    ],
)
def test_a_mistake_gets_one_line(estate, account, arguments, cause):
    assert cause in account(arguments[0], estate.folder, *arguments[1:])


def test_an_operator_gets_in_over_tls_and_the_json_log_holds_no_secret(tmp_path, account):
    with ExitStack() as stack:
        site = ServedSite(tmp_path, stack)
        site.edit("[web]", '[web]\ntls = true\nopen_metrics = true\nproxy = "192.0.2.1"')
        command = [*WATTBID, "serve", tmp_path, "--log-format", "json", "--log-level", "debug"]
        process = site.keep(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        )
        page = json.loads(process.stderr.readline())["page"]
        trust = ssl.create_default_context(cafile=tmp_path / "ca.crt")
        browser = stack.enter_context(httpx.Client(base_url=page, verify=trust))
        browser.headers["X-Forwarded-For"] = "203.0.113.9"  # not believed, as this is not the proxy
        account("add", tmp_path, "olga", "--operator")
        address, invitation = account("invite", tmp_path, "olga")["link"].split("#invitation=")
        assert address == page == f"https://127.0.0.1:{site.web_port}/"
        assert browser.get("metrics").status_code == 200
        password = "three blue kettles"
        assert browser.post("api/v1/session", json={"name": password, "password": "x"}).status_code == 401
        answer = browser.post(
            "api/v1/invitations/accept", json={"invitation": invitation, "password": password}
        )
        assert all(c.startswith("__Host-") and "; Secure" in c for c in answer.headers.get_list("set-cookie"))
        assert browser.get("api/v1/accounts", params={"key": password}).json()[0]["has_password"]
        process.terminate()
        out, log = process.communicate(timeout=30)
    events = [json.loads(line).get("event") for line in log.splitlines()]
    assert (out, process.returncode, events[-1]) == ("", 0, "stopped")
    assert {"login_failed", "audit", "request"} <= {*events} and "203.0.113.9" not in log
    secrets = [
        "kettles",
        invitation,
        (tmp_path / "operator.token").read_text().strip(),
        *browser.cookies.values(),
    ]
    assert [secret for secret in secrets if secret in log] == []


def test_two_sites_on_one_host_keep_their_own_cookies(estate, tmp_path):
    browser = estate.browser()
    browser.post("session", json={"token": estate.token})
    create_site(tmp_path)
    assert estate.app.state.cookies.session(browser) and Cookies(Site.open(tmp_path)).session(browser) is None


def test_behind_a_proxy_the_public_address_is_used():
    web = WebSettings(url="https://Energy.example.org/")
    assert (web.address(8000), web.secure, web.speaks_tls) == ("https://energy.example.org/", True, False)
    for wrong in (
        {"url": "energy.example.org"},
        {"url": "https://a.org/b"},
        {"proxy": "*"},
        {"key": "k.pem"},
    ):
        with pytest.raises(InputError, match=next(iter(wrong))):
            validate(WebSettings, wrong, "site.toml")


def test_a_certificate_that_cannot_serve_is_named(tmp_path):
    with pytest.raises(InputError, match="web.tls needs"):
        certificate_files(tmp_path, WebSettings(tls=True))
    assert list(tmp_path.iterdir()) == []  # an authority would move an older site's broker to TLS
    create_site(tmp_path)
    (own := tmp_path / "own.pem").write_text(issue_certificate(tmp_path, []))
    assert certificate_files(tmp_path, WebSettings(certificate="own.pem")) == (own, own)
    for key, cause in (("lost.pem", "lost.pem: cannot read web.key"), ("ca.key", "web.key its key")):
        with pytest.raises(InputError, match=cause):
            certificate_files(tmp_path, WebSettings(certificate="own.pem", key=key))
