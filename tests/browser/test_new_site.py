"""A volunteer's first hour: empty pages, enrolment, feeds, accounts, and things that go wrong."""

import csv
import json

import pytest
from playwright.sync_api import expect

from running_site import HOSTILE_NAME, T
from wattbid_aggregator.store.accounts import Accounts
from wattbid_device.settings import Settings

pytestmark = pytest.mark.slow

FORMULA = '=HYPERLINK("http://127.0.0.1/", "<b>x</b>")'


def test_an_operator_enrols_and_revokes_a_device_and_names_stay_text(visitor, bench):
    page = visitor.open(bench.aggregator.page_url)
    expect(page.get_by_text("Nothing has been traded yet")).to_be_visible()
    for title, words in (
        ("Auctions", "No auction"),
        ("Plan", "Planning is off"),
        ("Bills", "Nothing to bill"),
    ):
        visitor.go(page, title)
        expect(page.get_by_text(words)).to_be_visible()

    visitor.go(page, "Devices")
    expect(page.get_by_role("button", name=HOSTILE_NAME)).to_be_visible()
    page.get_by_role("button", name="Enrol a device").click()
    page.get_by_label("Id", exact=True).fill("b")
    page.get_by_label("Name").fill(FORMULA)
    page.get_by_label("Home").fill("flat-1")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("The device id 'b' is taken")
    visitor.excuse("422")
    page.get_by_label("Id", exact=True).fill("washer")
    page.keyboard.press("Enter")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save washer.json").click()
    settings = Settings(json.loads(saved.value.path().read_text()), lambda bits: 0)
    assert (settings.name, settings.member) == (FORMULA, "flat-1")
    assert bench.devices.verify("washer", settings.password)
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Enrol a device")).to_be_focused()

    with page.expect_download() as saved:
        page.get_by_role("main").get_by_role("link", name="Devices").click()
    rows = csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines())
    assert {row["id"]: row["name"] for row in rows}["washer"] == "'" + FORMULA
    page.get_by_role("button", name=FORMULA).click()
    page.get_by_role("button", name="Revoke washer").click()
    page.get_by_role("dialog", name="Revoke washer").get_by_role("button", name="Revoke").click()
    expect(page.get_by_role("button", name=FORMULA)).to_have_count(0)
    expect(page.get_by_role("main")).to_be_focused()
    assert not bench.devices.verify("washer", settings.password)
    assert page.locator("main img, main b:text('x')").count() == 0

    visitor.go(page, "People")
    expect(page.get_by_role("table", name="Audit trail")).to_contain_text("device.revoke washer")


def test_an_operator_uploads_prices_and_sets_a_cap(visitor, bench, tmp_path):
    prices = tmp_path / "two areas.csv"
    rows = "".join(f"{T + 3600 * hour},100,{300 + hour}\n" for hour in range(-2, 48))
    prices.write_text("time,North [EUR/MWh],South [EUR/MWh]\n" + rows)
    page = visitor.open(bench.aggregator.page_url)
    visitor.go(page, "Feeds and cap")
    page.get_by_role("button", name="Upload prices").click()
    page.get_by_label("File").set_input_files(prices)
    page.get_by_role("dialog").get_by_role("button", name="Upload").click()
    expect(page.get_by_role("alert")).to_contain_text("South")
    visitor.excuse("422")
    expect(page.get_by_role("alert")).to_be_in_viewport()
    page.get_by_label("Column").fill("south")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Remove the upload of prices")).to_be_visible()

    page.get_by_role("button", name="Set a cap").click()
    page.get_by_label("Cap, kW").fill("1.5")
    page.get_by_label("Until").fill("2027-01-15T09:00")  # an hour after T, in the site's zone
    page.get_by_label("Note").fill(HOSTILE_NAME)
    page.keyboard.press("Enter")
    expect(page.get_by_role("table", name="Caps")).to_contain_text(HOSTILE_NAME)
    assert bench.service.market.cap_kw(T + 3300, 2) == [1.5, 3]

    bench.aggregator.refresh()
    for seconds in (-40, -10, 1):
        bench.at(seconds)
    visitor.go(page, "Overview")
    expect(page.get_by_role("group", name="Price now")).to_contain_text("0.300")
    expect(page.get_by_text("The cap is 1.5 kW")).to_be_visible()


def test_a_member_signs_in_and_is_told_what_is_wrong(visitor, bench):
    accounts = Accounts(bench.devices._engine)
    accounts.add("ada", "member", "a")
    accounts.set_password("ada", "plum trees in march")
    page = visitor.open(bench.url)
    page.get_by_label("Name").fill("Ada")
    page.get_by_label("Password").fill("pear trees in march")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("password")
    visitor.excuse("401")
    page.get_by_label("Password").fill("plum trees in march")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name=HOSTILE_NAME)).to_contain_text("Out of reach")

    device = bench.peer("a")
    state = {"v": 1, "role": "plug", "mode": "auto", "modes": [], "activity": "idle", "ready_by": "07:00"}
    device.client.publish("wattbid/site/home/a/a/state", json.dumps(state | {"problem": "over_current"}))
    bench.send(device, "a/status", b"online")
    expect(page.get_by_role("region", name=HOSTILE_NAME)).to_contain_text("then press the button")
    page.get_by_role("button", name="No", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("The device did not answer")
    expect(page.get_by_role("button", name="Yes")).to_have_attribute("aria-pressed", "true")
    visitor.excuse("409")

    visitor.go(page, "Account")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    bench.run.close()
    expect(page.get_by_role("alert")).to_contain_text("The aggregator does not answer.")
    page.close()
    visitor.excuse("net::ERR_")
