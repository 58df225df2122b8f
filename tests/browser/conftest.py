import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from chromium import DESKTOP, PHONE, PROGRAM, chromium
from running_site import Bench
from watched_demo import watched_demo

expect.set_options(timeout=30_000)


class Visitor:
    """Opens pages, and notes whatever goes wrong in them."""

    def __init__(self, browser, viewport):
        self.browser, self.viewport = browser, viewport
        self.complaints, self.contexts = [], []

    def open(self, address, **options):
        """In a window of its own, with no cookies. Its zone is not the site's."""
        options = {"locale": "en-GB", "timezone_id": "Asia/Tokyo", "viewport": self.viewport} | options
        context = self.browser.new_context(**options)
        self.contexts.append(context)
        own = (origin := address.split("#")[0], f"blob:{origin}")
        context.on("console", lambda m: m.type in ("error", "warning") and self.complaints.append(m.text))
        context.on("weberror", lambda error: self.complaints.append(error.error.stack))
        context.on("dialog", lambda dialog: (self.complaints.append("a script ran"), dialog.dismiss()))
        context.on("request", lambda r: r.url.startswith(own) or self.complaints.append(f"asked {r.url}"))
        page = context.new_page()
        page.goto(address)
        return page

    def go(self, page, title):
        """Leaves a page, which must have fitted the screen, for another."""
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.get_by_role("navigation").get_by_role("link", name=title).click()
        expect(page).to_have_title(f"{title} · wattbid")

    def excuse(self, words):
        """The browser logs every refused request, so a test that provokes one says so."""
        assert any(words in complaint for complaint in self.complaints)
        self.complaints[:] = [complaint for complaint in self.complaints if words not in complaint]


@pytest.fixture(scope="module")
def browser():
    """While it is open, Playwright's event loop keeps other tests from running their own."""
    if not PROGRAM:
        (pytest.fail if os.environ.get("WATTBID_CI") else pytest.skip)("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def visitor(request, browser):
    visitor = Visitor(browser, request.param)
    yield visitor
    complaints = list(visitor.complaints)
    for context in visitor.contexts:
        context.close()
    assert complaints == []


@pytest.fixture(scope="module")
def demo():
    """Its clock stands still at eight in the morning."""
    with watched_demo("--homes", 9, "--hours", 8) as addresses:
        yield addresses


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack).start()
