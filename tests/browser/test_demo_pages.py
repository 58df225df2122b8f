"""The pages with data behind them, and real firmware behind the member's controls."""

import csv
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

EIGHT = int(datetime(2026, 3, 10, 8, tzinfo=ZoneInfo("Europe/Berlin")).timestamp())
TAKEN = set()  # homes whose appliance a test has started
PAINTED = """(chart, name) => {
  const canvas = chart.querySelector("canvas");
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  const hex = getComputedStyle(chart).getPropertyValue(name).trim();
  const rgb = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const matches = (at) => rgb.every((value, n) => Math.abs(data[at - 3 + n] - value) < 6);
  return data.filter((alpha, at) => at % 4 === 3 && alpha && matches(at)).length;
}"""


def api(address, path):
    url, token = address.split("#token=")
    answer = httpx.get(f"{url}api/v1/{path}", headers={"Authorization": f"Bearer {token}"}, timeout=30)
    return answer.raise_for_status().json()


def tile(page, label):
    return page.get_by_role("group", name=label, exact=True)


def painted(page, chart, colour):
    """Whether the chart has a line of that colour."""
    return tile(page, f"Chart: {chart}").evaluate(PAINTED, colour) > 100


def download(page, name):
    with page.expect_download() as saved:
        page.get_by_role("link", name=name, exact=True).click()
    return list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))


def test_the_operator_sees_the_market_its_devices_the_plan_and_the_bills(visitor, demo):
    page = visitor.open(demo[0])
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()
    assert "token" not in page.url
    expect(page.get_by_role("banner")).to_contain_text("10 Mar, 08:01")
    periods = api(demo[0], "periods")
    expect(tile(page, "Metered peak")).to_contain_text(f"{max(p['actual_kw'] for p in periods):.1f} kW")
    assert painted(page, "load against the cap", "--load") and painted(page, "load against the cap", "--cap")
    assert painted(page, "price", "--price")
    rows = download(page, "CSV")
    assert [float(row["price"]) for row in rows] == [period["price"] for period in periods]
    assert rows[0]["start"] == "2026-03-10T00:00:00+01:00"
    page.get_by_role("button", name="Year").click()
    expect(page.get_by_text("Means over 5 minutes.").first).to_be_visible()

    expect(page.get_by_role("region", name="Alerts")).to_contain_text("A device is silent.")
    page.get_by_role("link", name="See hall-thermostat").click()
    expect(page.get_by_role("row")).to_have_text([re.compile(x) for x in ("Device", "Sensor lost", "Silent")])
    page.get_by_role("button", name="Thermostat in the hall").click()
    expect(page.get_by_role("dialog")).to_contain_text("Check the probe.")
    page.keyboard.press("Escape")

    visitor.go(page, "Auctions")
    expect(page.get_by_text("07:55 to 08:00")).to_be_visible()
    page.get_by_label("Period", exact=True).fill("2026-03-10T03:07")
    expect(page.get_by_text("03:05 to 03:10")).to_be_visible()
    page.get_by_role("button", name="Earlier period").click()
    (three,) = (period for period in periods if period["start"] == EIGHT - 5 * 3600)
    meeting = f"meet at {three['cleared_kw']:.1f} kW at {three['price']:.3f}"
    expect(page.get_by_role("img", name=meeting)).to_be_visible()

    visitor.go(page, "Plan")
    expect(tile(page, "Rounds")).to_contain_text("Ended")
    expect(tile(page, "Planned cost")).to_contain_text(f"{api(demo[0], 'plans')[-1]['cost']:.2f}")
    assert painted(page, "planned load", "--load") and painted(page, "cost by round", "--load")

    visitor.go(page, "Bills")
    bills = download(page, "By home")
    expect(tile(page, "Cost of supply")).to_contain_text(f"{sum(float(row['total']) for row in bills):.2f}")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="flat-2").click()
    total = next(row["total"] for row in bills if row["member"] == "flat-2")
    expect(opened.value.locator(".due")).to_contain_text(f"{total} EUR")
    expect(opened.value.locator(".due b")).to_have_css("float", "right")  # its style was let through
    visitor.go(page, "Feeds and cap")


def test_a_member_sees_why_and_changes_their_own_devices(visitor, demo):
    def state(kind):
        return next(device["state"] for device in api(demo[1], "home")["devices"] if device["kind"] == kind)

    page = visitor.open(demo[1])
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(
        ["My home", "My bill", "Market", "Account"]
    )
    expect(page.locator(".device")).to_have_count(2)
    room = page.get_by_role("region", name="Heat pump")
    before = state("thermostat")
    room.get_by_role("button", name="Raise the set point").click(click_count=2)
    room.get_by_role("slider", name="Savings or comfort").press("ArrowLeft")
    expect(room.get_by_text("Saved")).to_be_visible()
    expect(room.get_by_text("Saved")).to_be_hidden()
    after = state("thermostat")
    assert (after["set_c"], after["comfort"]) == (round(2 * before["set_c"]) / 2 + 1, before["comfort"] - 5)

    bill = api(demo[1], "home/bills/2026-03")
    expect(tile(page, "To pay so far")).to_contain_text(f"{bill['statement']['cents'] / 100:.2f} EUR")
    visitor.go(page, "My bill")
    expect(page.get_by_role("row", name="Total")).to_contain_text(f"{bill['statement']['cents'] / 100:.2f}")
    visitor.go(page, "Market")
    assert painted(page, "price", "--price")
    page.goto(page.url.replace("#/market", "#/devices"))
    expect(page).to_have_title("My home · wattbid")


def test_a_tab_follows_when_another_signs_in_as_someone_else(visitor, demo):
    page = visitor.open(demo[0])
    expect(page).to_have_title("Overview · wattbid")
    page.context.new_page().goto(demo[1])
    expect(page).to_have_title("My home · wattbid")
    visitor.excuse("403")


def test_a_waiting_appliance_gets_a_new_deadline_and_then_runs_now(visitor, demo):
    """Each width takes another home, as a cycle cannot be put back."""
    operator = visitor.open(demo[0])
    home = next(d["member"] for d in api(demo[0], "devices") if d["waiting"] and d["member"] not in TAKEN)
    TAKEN.add(home)
    visitor.go(operator, "People")
    operator.get_by_role("button", name="Invite someone").click()
    operator.get_by_label("Name").fill(f"someone in {home}")
    operator.get_by_label("Home").fill(home)
    operator.get_by_role("button", name="Make an invitation").click()

    page = visitor.open(operator.get_by_label("Invitation link").input_value())
    page.get_by_label("New password").fill("plum trees in march")
    page.keyboard.press("Enter")
    plug = page.locator(".device").filter(has_text="Ready by")
    expect(plug).to_contain_text(re.compile(r"Waiting.*Should start at about \d\d:\d\d"))
    plug.get_by_label("Ready by").fill("11:30")
    plug.get_by_role("button", name="Set").click()
    expect(plug).to_contain_text(re.compile(r"It starts by (09|10):\d\d at the latest"))
    plug.get_by_role("button", name="Run now").click()
    expect(plug).to_contain_text("A cycle that has begun is never cut.")


def test_the_page_works_by_keyboard_and_in_the_dark(visitor, demo):
    page = visitor.open(demo[0], color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(13, 20, 24)")
    chart = tile(page, "Chart: load against the cap")
    chart.wait_for()
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.ariaLabel") == "Switch between light and dark":
            page.keyboard.press("Enter")
        if chart.evaluate("chart => chart === document.activeElement"):
            break
    expect(page.locator("body")).to_have_css("background-color", "rgb(244, 246, 247)")
    assert painted(page, "load against the cap", "--load")
    page.keyboard.press("PageUp")
    expect(chart).to_contain_text("10 Mar, 07:00")
    page.keyboard.press("Enter")
    expect(page.get_by_text("07:00 to 07:05")).to_be_visible()
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(244, 246, 247)")
