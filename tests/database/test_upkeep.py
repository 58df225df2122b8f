import threading
from types import SimpleNamespace

import pytest

from stocked_site import DAY, HOUR, MAY, contents, enrol, new_site, trade
from support import eventually
from wattbid_aggregator.billing.apart import settle_apart
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.bookkeeper import Bookkeeper
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.store import retention


def three_days(folder, more=""):
    site = new_site(folder, more=f"{more}\n[market]\nperiod_s = 3600\n")
    enrol(site, "abc")
    trade(site, range(MAY, MAY + 3 * DAY, HOUR), "abc")
    return site


def test_only_old_bids_are_deleted(tmp_path, monkeypatch):
    monkeypatch.setattr(retention, "_BATCH", 2)
    site = three_days(tmp_path, "keep_bids_days = 2")
    before = contents(site)
    market = SimpleNamespace(feeds=Inputs(site)(), participants={})
    bookkeeper = Bookkeeper(site, SimpleNamespace(clock=lambda: MAY + 3 * DAY, market=market))
    bookkeeper.start()
    eventually(lambda: contents(site)["bids"][0].period >= MAY + DAY)
    bookkeeper.stop()
    after = contents(site)
    assert after["bids"] == before["bids"][3 * 24 :] and after["ledger"]
    assert (after["results"], after["readings"]) == (before["results"], before["readings"])


def test_a_clock_that_jumps_ahead_and_clears_a_period_costs_one_periods_bids(tmp_path):
    site, future = three_days(tmp_path), MAY + 3650 * DAY
    trade(site, [future], "abc")
    assert retention.bids_kept_from(site.database, 2, HOUR, future) == MAY + DAY + HOUR
    assert retention.bids_kept_from(site.database, 4, HOUR, future) <= MAY


@pytest.mark.slow
def test_a_child_process_settles_as_this_one_does_and_says_why_it_cannot(tmp_path):
    here, apart = three_days(tmp_path / "here"), three_days(tmp_path / "apart")
    feeds = Inputs(here)()
    assert settle(here, feeds, MAY + 4 * DAY) == 3
    settle_apart(apart, feeds, MAY + 4 * DAY, threading.Event())
    assert contents(apart) == contents(here)
    with apart.database.begin() as connection:
        connection.exec_driver_sql("DROP TABLE open_gaps")
    with pytest.raises(InputError, match="cannot use the database: no such table: open_gaps$"):
        settle_apart(apart, feeds, MAY + 4 * DAY, threading.Event())
