"""How long each page takes in Chromium on a site with a year of history, against one with a week."""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser

from wattbid_aggregator.aggregator import running
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.accounts import Accounts
from wattbid_aggregator.store.devices import Devices

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from chromium import DESKTOP, chromium  # noqa: E402

DEVICES, RUNS = 50, 5
NOW = 1_801_432_800  # 22:00 on the last day of a month, when its bills are largest

# The address, a button to press there, and what shows once the page is whole.
PAGES = {
    "Overview": ("overview", None, "canvas"),
    "Overview, the whole year": ("overview", "Year", "text=Means over"),
    "An auction": (f"auctions/{NOW - 86400}", None, "polyline.demand"),
    "Devices": ("devices", None, "tbody tr"),
    "Bills": ("bills", None, "tbody tr"),
    "A member's home, with the month's savings": ("home", None, "text=by timing"),
}

_HISTORY = """
INSERT INTO results
WITH RECURSIVE t(period) AS (VALUES({first}) UNION ALL SELECT period + 300 FROM t WHERE period + 300 < {now})
SELECT period, 300, 150000 + period / 300 % 288 * 400, 0, 0, 150000, {devices}, 100, 5, 0, 20, 70, 0, 0, 0,
       70 + period / 300 % 17, 0, 0, 0 FROM t;
INSERT INTO bids SELECT period, id, '{{"v":1,"period":' || period || ',"must_run_w":200,'
       || '"curve":[[100000,2000],[200000,0]]}}', 1000 FROM results CROSS JOIN devices;
INSERT INTO readings SELECT id, period, 300, 1500 - period / 300 % 288 * 4, NULL, period + 300
       FROM devices CROSS JOIN results
"""


@contextmanager
def site_with(days: int) -> Iterator[tuple[str, list[int]]]:
    """Yields the page's address, and the site's clock."""
    with tempfile.TemporaryDirectory() as folder:
        settings = "format = 1\n[prices]\nfixed = 0.15\n[broker]\nport = 0\n[web]\nport = 0\n"
        Path(folder, "site.toml").write_text(settings)
        site, first = Site.open(Path(folder)), NOW - days * 86400
        for n in range(DEVICES):
            Devices(site.database).add(f"plug-{n}", "Plug", "plug", 3000, "x", first, f"flat-{n // 2}")
        with site.database.begin() as connection:
            for statement in _HISTORY.format(first=first, now=NOW, devices=DEVICES).split(";"):
                connection.exec_driver_sql(statement)
        inputs, accounts, clock = Inputs(site), Accounts(site.database), [NOW]
        settle(site, inputs(), NOW)
        token = accounts.add_token(accounts.add("benchmark", "operator", "flat-1").name, "benchmark")
        with running(site, inputs, lambda: clock[0]) as aggregator:
            yield f"{aggregator.page_url.partition('#')[0]}#token={token}", clock


def measure(browser: Browser, days: int) -> dict[str, float]:
    with site_with(days) as (address, clock):
        page = browser.new_page(viewport=DESKTOP)
        page.goto(address)
        page.wait_for_selector("canvas")

        def seconds(path: str, button: str | None, whole: str) -> float:
            clock[0] += 300 if path in ("bills", "home") else 0  # so that no month is remembered
            page.goto("about:blank")
            began = time.perf_counter()
            page.goto(f"{address.partition('#')[0]}#/{path}")
            if button:
                page.get_by_role("button", name=button).click()
            page.locator(whole).first.wait_for(state="attached")
            return time.perf_counter() - began

        found = {name: statistics.median(seconds(*how) for _ in range(RUNS)) for name, how in PAGES.items()}
        page.close()
        return found


def main() -> None:
    with chromium() as browser:
        week, year = measure(browser, 7), measure(browser, 365)
    print(f"| {DEVICES} devices; seconds to load | A week of history | A year | Ratio |\n|---|---|---|---|")
    for name in PAGES:
        print(f"| {name} | {week[name]:.2f} | {year[name]:.2f} | {year[name] / week[name]:.1f} |")


if __name__ == "__main__":
    main()
