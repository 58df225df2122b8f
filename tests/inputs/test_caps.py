"""A cap that varies, in the auction, the forecast and tomorrow's plan."""

import numpy as np
import pytest

from feed_site import DAY, HOUR, MAY, settings_of
from wattbid_aggregator.dayahead.tomorrow import Tomorrow
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.market.caps import Cap, Caps
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.rules import Feeds, Rules
from wattbid_bench.planning.local import run_locally
from wattbid_device.dayahead.budget import BudgetMember
from wattbid_protocol.questions import Reply
from wattbid_protocol.reports import Bid

PLUG = {"must_run_w": 0, "step": (500_000, 1000)}


class Home(BudgetMember):
    """It also says what it gives up, which the households mechanism needs."""

    def reply(self, question):
        kwh = super().reply(question).kwh
        return Reply(kwh, sum((1 - x) ** 2 / 2 for x in kwh))


def feeds(*caps, load_kw=0):
    return Feeds(Series.constant(0.2), Series.constant(load_kw), caps=Caps(caps))


def clear(called, bids, cleared=None, **rules):
    market = Market(Rules(**rules), called, seed=1)
    market.participants = {f"d{n}": Participant("plug", 3000) for n in range(len(bids))}
    (opened,) = market.advance(MAY - 40)
    for n, fields in enumerate(bids):
        market.submit_bid(f"d{n}", Bid(MAY, tie=n, **fields), MAY - 30)
    market.feeds = cleared or called
    return opened.forecast, market.advance(MAY - 10)[0]


def test_the_lowest_cap_that_touches_a_period_applies():
    caps = (
        Cap(MAY + 301, MAY + 601, 8),
        Cap(MAY + 600, MAY + 1200, 0),
        Cap(MAY + 1500, None, 50),
        Cap(0, MAY, 1),
    )
    assert Market(Rules(), feeds(*caps)).cap_kw(MAY + 7, 7) == [None, 8, 0, 0, None, 50, 50]
    assert Market(Rules(cap_kw=20), feeds(*caps)).cap_kw(MAY, 7) == [20, 8, 0, 0, 20, 20, 20]


@pytest.mark.parametrize("standing_kw", [None, 100])
@pytest.mark.parametrize(("cap_kw", "cleared_kw"), [(0, 0), (5, 4)])
def test_a_cap_holds_even_if_it_comes_after_the_call(standing_kw, cap_kw, cleared_kw):
    _, cleared = clear(feeds(), [PLUG] * 9, feeds(Cap(MAY, None, cap_kw)), cap_kw=standing_kw)
    assert (cleared.cap_kw, cleared.cleared_kw) == (cap_kw, cleared_kw)  # less a margin, in whole plugs
    assert cleared.result.price_micro == 500_000 and cleared.margin_kw <= 0.15 * cap_kw


def test_a_standing_cap_of_zero_is_a_cap():
    _, cleared = clear(feeds(load_kw=2), [PLUG], cap_kw=0)
    assert (cleared.cap_kw, cleared.shortfall_kw, cleared.awarded_w) == (0, 2, {"d0": 0})


def test_no_cycle_starts_that_would_run_into_a_coming_cap():
    washer = PLUG | {"later_w": [2000] * 3}
    assert clear(feeds(Cap(MAY + 900, None, 5)), [washer] * 4)[1].cleared_kw == 2
    assert clear(feeds(Cap(MAY + 1200, None, 5)), [washer] * 4)[1].cleared_kw == 4


@pytest.mark.parametrize("cap_kw", [0, 5])
def test_the_forecast_is_dear_while_the_cap_is_low(cap_kw):
    forecast, cleared = clear(feeds(Cap(MAY + HOUR, MAY + 2 * HOUR, cap_kw), load_kw=10), [])
    mean = np.array(forecast.mean_micro) / 1e6
    assert np.flatnonzero(mean > 0.21).tolist() == list(range(12, 24)) and cleared.cap_kw is None


@pytest.mark.parametrize(("mechanism", "algorithm"), [("households", "default"), ("budget", "levy")])
def test_tomorrows_plan_keeps_a_cap_of_some_hours(tmp_path, mechanism, algorithm):
    text = f'plan = {{mechanism = "{mechanism}", algorithm = "{algorithm}"}}\n'
    text += "prices = {fixed = 0.2, slope = 0.01}"
    homes = {name: Home([1] * 24, [1] * 24, 1) for name in "abcd"}

    def plan(*caps):
        tomorrow = Tomorrow.of(settings_of(tmp_path, text), feeds(*caps), MAY, lambda kw: np.zeros(len(kw)))
        return run_locally(tomorrow.coordinator(), homes).plan

    free, capped = plan(), plan(Cap(MAY + DAY + 17 * HOUR, MAY + DAY + 19 * HOUR + 60, 1))
    assert free.total_kwh[17:20].min() > 1.5 and capped.total_kwh[17:20].max() <= 1.001
    assert capped.total_kwh[20] > 1.5 and not capped.problems
