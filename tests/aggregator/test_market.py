from zoneinfo import ZoneInfo

import numpy as np
import pytest

from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.records import Cleared, Measured, Opened
from wattbid_aggregator.market.rules import Feeds, Rules
from wattbid_protocol.reports import Bid, Reading
from wattbid_protocol.wire import MessageError

T = 1_711_839_600  # 2024-03-31 00:00 in Berlin


def make_market(price=None, meter=False, **rules):
    market = Market(Rules(**rules), Feeds(price or Series.constant(0.2)), seed=1)
    market.participants = {f"d{n}": Participant("plug", 3000) for n in range(40)}
    if meter:
        market.participants["feeder"] = Participant("meter", 10**6)
    return market


def run_period(market, period, bids=(), readings=()):
    """Call and clear `period`; `readings` are for the period two before it. Returns events by type."""
    for name, watts in readings:
        market.submit_reading(name, Reading(period - 600, watts), period - 299)
    events = market.advance(period - 40)
    for n, fields in enumerate(bids):
        market.submit_bid(f"d{n}", Bid(period, **fields), period - 30)
    return {type(event): event for event in events + market.advance(period - 10)}


def test_each_period_is_called_once_and_cleared_once_even_if_the_clock_steps_back():
    market = make_market()
    times = [*range(T - 100, T + 500), *range(T - 100, T + 650)]
    events = [(now, event) for now in times for event in market.advance(now)]
    assert [now - T for now, e in events if isinstance(e, Opened)] == [-40, 260, 560]
    assert [(now - T, e.result.period - T) for now, e in events if isinstance(e, Cleared)] == [
        (-10, 0),
        (290, 300),
        (590, 600),
    ]


def test_a_period_that_has_begun_is_not_cleared():
    market = make_market()
    market.advance(T - 40)
    assert market.advance(T + 5) == []


@pytest.mark.parametrize(
    ("device", "payload", "at", "reason"),
    [
        ("d1", b"{", -30, "malformed"),
        ("d1", b" " * 5000, -30, "oversized"),
        ("d1", b'{"v":1,"period":%d,"must_run_w":0,"step":[NaN,5],"tie":1}' % T, -30, "not_finite"),
        ("d1", Bid(T, 10).encode(), -10, "late"),
        ("d1", Bid(T - 300, 10).encode(), -30, "late"),
        ("d1", Bid(T + 300, 10).encode(), -30, "early"),
        ("d0", Bid(T, 10).encode(), -30, "repeated"),
        ("d1", Bid(T, 2000, curve=[(1, 1001), (2, 0)]).encode(), -30, "over_rated"),
        ("d1", Bid(T, 0, later_w=[3001]).encode(), -30, "over_rated"),
        ("nobody", Bid(T, 10).encode(), -30, "unknown_device"),
    ],
)
def test_a_bad_bid_is_dropped_with_its_reason_and_changes_nothing(device, payload, at, reason):
    market = make_market()
    market.advance(T - 40)
    market.submit_bid("d0", Bid(T, 700), T - 35)
    with pytest.raises(MessageError) as dropped:
        market.submit_bid(device, Bid.decode(payload), T + at)
    assert dropped.value.reason == reason
    assert market.advance(T - 10)[0].awarded_w == {"d0": 700}


def test_must_run_beyond_the_cap_is_reported():
    cleared = run_period(
        make_market(cap_kw=10), T, [{"must_run_w": 3000}] * 4 + [{"curve": [(1, 500), (900_000, 0)]}]
    )[Cleared]
    assert (cleared.shortfall_kw, cleared.cleared_kw) == (2, 12)


def test_a_flat_tariff_still_has_a_spread_and_cleared_prices_do_not_move_it():
    market = make_market(cap_kw=2)
    calls = [
        run_period(market, T + 300 * n, [{"curve": [(1, 3000), (900_000, 0)]}] * 9)[Opened].call
        for n in range(20)
    ]
    assert {(call.price_mean_micro, call.price_sd_micro) for call in calls} == {(200_000, 20_000)}


def test_the_call_announces_the_next_clock_change():
    call = run_period(make_market(zone=ZoneInfo("Europe/Berlin")), T)[Opened].call
    assert (call.utc_offset_s, call.next_offset) == (3600, (T + 7200, 7200))


def test_the_forecast_follows_prices_below_zero_and_widens_with_time():
    forecast = run_period(make_market(Series.regular(T, 3600, [0.1, -0.05] * 12)), T)[Opened].forecast
    assert forecast.mean_micro[:24] == pytest.approx([100_000] * 12 + [-50_000] * 12, abs=5)
    assert len(forecast.mean_micro) == 288 and 0 < forecast.sd_micro[0] < forecast.sd_micro[-1]


def test_the_forecast_prices_the_rush_that_a_cheap_hour_would_bring():
    market = make_market(Series.regular(T, 3600, [0.3, 0.1] + [0.3] * 22), cap_kw=20)
    run_period(market, T, [{"step": (100_000, 2000), "tie": 1, "later_w": [2000] * 5}] * 40)
    assert np.mean(run_period(market, T + 300)[Opened].forecast.mean_micro[11:23]) > 200_000


def test_a_device_that_misses_the_gate_counts_as_unresponsive():
    market = make_market()
    run_period(market, T, readings=[("d7", 2500)])
    assert run_period(market, T + 300)[Cleared].unresponsive_kw == 2.5


def test_the_feeder_meter_reveals_the_load_that_does_not_bid():
    market = make_market(meter=True, cap_kw=100)
    for n in range(30):
        events = run_period(
            market, T + 300 * n, [{"must_run_w": 2000}], [("d0", 2000), ("feeder", 32_000 + 100 * n)]
        )
    assert events[Measured].actual_kw == 34.9
    assert events[Cleared].unresponsive_kw == pytest.approx(33.1, abs=0.15)


@pytest.mark.parametrize("meter", [False, True])
def test_a_fleet_that_draws_more_than_it_bids_is_allowed_for(meter):
    market = make_market(meter=meter, cap_kw=100)
    readings = [(f"d{n}", 2200) for n in range(10)] + [("feeder", 22_000)] * meter
    for n in range(60):
        events = run_period(market, T + 300 * n, [{"must_run_w": 2000}] * 10, readings)
    assert events[Cleared].cleared_kw == pytest.approx(22, abs=0.05)
    assert events[Measured].actual_kw == pytest.approx(22, abs=0.01)


def test_a_cap_that_the_price_ceiling_cannot_hold_is_reported_and_the_default_suits_large_prices():
    bids = [{"curve": [(24_000_000, 3000), (36_000_000, 0)]}] * 10
    low = run_period(make_market(Series.constant(30), cap_kw=5, max_premium=1), T, bids)[Cleared]
    assert (low.cleared_kw, low.shortfall_kw) == pytest.approx((12.5, 7.5))
    assert run_period(make_market(Series.constant(30), cap_kw=5), T, bids)[Cleared].cleared_kw <= 5


def test_a_call_made_by_a_clock_a_year_fast_does_not_stop_the_market():
    market = make_market()
    assert market.advance(T + 365 * 86400 - 40)
    assert run_period(market, T)[Cleared].result.period == T
