from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from running_site import Bench, T
from support import eventually
from wattbid_protocol.reports import Bid

pytestmark = pytest.mark.slow


def test_a_sub_feeder_shows_its_own_price_and_takes_a_new_device(visitor, tmp_path):
    with ExitStack() as stack:
        bench = Bench(tmp_path, stack)
        bench.more = '[[concentrators]]\nname = "north"\ncap_kw = 1\n'
        bench.configure(bench.broker_settings)
        bench.devices.add("c", "Heater", "thermostat", 3000, "pw-c", 0, feeder="north")
        bench.start()
        bench.at(-40)
        eventually(lambda: bench.service._overseer._intake.listening)
        bench.send(bench.peer("c"), "c/bid", Bid(T, curve=[(400_000, 2000), (600_000, 0)]).encode())
        bench.at(-10)

        page = visitor.open(bench.aggregator.page_url)
        for title in ("Auctions", "Devices"):
            row = page.get_by_role("table", name="Sub-feeders").get_by_role("row", name="north")
            expect(row).to_contain_text("0.500")
            visitor.go(page, title)
        page.get_by_role("button", name="Enrol a device").click()
        page.get_by_label("Id", exact=True).fill("washer")
        page.get_by_label("Sub-feeder").select_option("north")
        page.get_by_role("button", name="Enrol", exact=True).click()
        expect(page.get_by_text("washer is enrolled")).to_be_visible()
        assert bench.devices.get("washer").feeder == "north"
        page.close()
