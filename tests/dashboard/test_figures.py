"""Curves, reasons and savings, against figures worked out by hand or by brute force."""

import random
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from sqlalchemy import insert

from wattbid_aggregator.dashboard.curves import demand_curve, supply_curve
from wattbid_aggregator.dashboard.reasons import State, Trade, cheapest_start, reason
from wattbid_aggregator.dashboard.savings import saved_cents
from wattbid_aggregator.enrolment import MAX_BIDDER_W, SETTINGS_FORMAT
from wattbid_aggregator.market.curve import Curve
from wattbid_aggregator.store.database import open_database
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.store.history import History
from wattbid_aggregator.store.journal import Journal
from wattbid_aggregator.store.schema import results
from wattbid_device import settings as firmware
from wattbid_device.appliance.threshold import threshold_price
from wattbid_protocol.broadcasts import Forecast, Result
from wattbid_protocol.reports import Bid, Reading
from wattbid_protocol.wire import MAX_TIE

T = 1_800_000_000
RESULT = Result(T, 200_000, 200_000, MAX_TIE)
FORECAST = Forecast(T, 300, [200_000, 190_000, 100_000, 300_000, 50_000, 10_000], [0] * 6)


def test_the_demand_curve_adds_steps_and_ramps_and_leaves_out_held_starts():
    bids = [
        Bid(T, must_run_w=500, curve=[(100_000, 2000), (300_000, 0)]),
        Bid(T, step=(400_000, 1000), tie=1),
        Bid(T, step=(250_000, 700), tie=1),  # above the price, but below the cut-off
        Bid(T, step=(150_000, 3000), tie=1),
    ]
    result = Result(T, 200_000, 260_000, MAX_TIE)
    demand = demand_curve([(Curve.of(bids), result)], result, 2)
    assert (demand.fixed_kw, demand.held_kw) == (2.5, 0.7)
    assert demand.points == [(2.5, 0.4), (3.5, 0.4), (3.5, 0.3), (4.5, 0.2), (5, 0.15), (8, 0.15), (8.5, 0.1)]


def test_supply_is_free_generation_then_a_rising_import():
    assert supply_curve(4, 10, 0.2, 0.01) == [(0, 0), (4, 0), (4, 0.2), (14, 0.3)]


@pytest.mark.parametrize("seed", range(5))
def test_the_expected_start_is_when_the_firmware_would_start_if_the_forecast_held(seed):
    dice = random.Random(seed)
    prices = [dice.randrange(-50_000, 400_000) for _ in range(60)]
    forecast = Forecast(T, 300, prices, [0] * 60)
    cycle_w, slack = [dice.randrange(50, 2500) for _ in range(8)], 40
    first = next(n for n in range(1, 60) if prices[n] <= threshold_price(forecast, cycle_w, slack - n, n))
    assert cheapest_start(forecast, cycle_w, T, T + 300 * slack) == T + 300 * first


PLUG = {"role": "plug", "mode": "auto", "modes": [], "activity": "waiting", "start_by": T + 900}
ROOM = {"role": "thermostat", "mode": "heat", "modes": [], "activity": "idle", "set_c": 21}
DEAR = Bid(T, curve=[(50_000, 900), (150_000, 0)])


@pytest.mark.parametrize(
    ("state", "bid", "why", "starts"),
    [
        (PLUG, Bid(T, step=(150_000, 900), tie=1), "price", T + 600),
        (PLUG, Bid(T, step=(150_000, 900), tie=1, later_w=[9000]), "price", T + 900),
        (PLUG, Bid(T, step=(250_000, 900), tie=1), "won", T),
        (PLUG, Bid(T, must_run_w=900), "won", T),
        (PLUG, Bid(T), "first_bid", None),
        (PLUG | {"activity": "idle", "mode": "on"}, Bid(T), "never_waits", None),
        (PLUG | {"problem": "no_meter"}, Bid(T), "problem", None),
        (ROOM | {"temperature_c": 20}, DEAR, "price", T + 600),
        (ROOM | {"temperature_c": 20, "mode": "cool"}, DEAR, "content", None),
        (ROOM | {"temperature_c": 15}, None, "due", None),
        (ROOM | {"temperature_c": 15}, Bid(T), "due", None),
        (ROOM | {"temperature_c": 22, "on": True}, DEAR, "storing", None),
        (ROOM | {"temperature_c": 22, "on": True, "mode": "cool"}, DEAR, "comfort", None),
        (ROOM | {"temperature_c": 15, "mode": "off"}, DEAR, "off", None),
    ],
)
def test_reasons(state, bid, why, starts):
    found = reason(State(**state), Trade(RESULT, bid, FORECAST))
    assert (found.why, found.starts) == (why, starts)


def test_a_start_that_bid_enough_but_lost_is_waiting_for_the_cap():
    trade = Trade(Result(T, 200_000, 900_000, 0), Bid(T, step=(250_000, 900), tie=1), None)
    assert reason(State(**PLUG), trade).why == "cap"


def test_savings_compare_with_each_local_days_own_mean(tmp_path):
    zone, database = ZoneInfo("Europe/Berlin"), open_database(tmp_path / "db")
    first = int(datetime(2026, 3, 29, tzinfo=zone).timestamp())  # a day of 23 hours
    prices = [0.1] + [0.33] * 22 + [2.0] * 23 + [-0.4]  # whose means are 0.32 and 1.9
    blank = {column.name: 0 for column in results.c if not column.nullable}
    with database.begin() as connection:
        for hour, price in enumerate(prices):
            row = {"period": first + 3600 * hour, "period_s": 3600, "price_micro": round(price * 1e6)}
            connection.execute(insert(results), blank | row)
    used = [
        ("own", 0, 2000),
        ("own", 23, 1000),
        ("own", 50, 5000),
        ("other", 46, 9000),
    ]  # hour 50 has no price
    for name in ("own", "other"):
        Devices(database).add(name, name, "plug", 9000, "pw", 0)
    Journal(database).add_readings([(name, Reading(first + 3600 * h, w), 0) for name, h, w in used], 3600)
    expected = 2 * (0.32 - 0.1) + 1 * (1.9 - 2.0)
    assert saved_cents(History(database), ["own"], date(2026, 3, 1), zone) == np.round(100 * expected)
    assert saved_cents(History(database), ["own"], date(2026, 4, 1), zone) == 0


def test_enrolment_writes_what_the_firmware_reads():
    assert (SETTINGS_FORMAT, MAX_BIDDER_W) == (firmware.FORMAT, firmware.MAX_RATED_W)


def test_a_member_is_told_of_frost_protection_and_of_a_pause_for_a_window():
    def why(mode, activity, temperature_c, window_open=False):
        told = {"activity": activity, "temperature_c": temperature_c, "window_open": window_open}
        return reason(State(role="thermostat", mode=mode, modes=["off", "heat"], **told), None).why

    assert why("off", "heating", 6.5) == "frost"
    assert why("off", "heating", 20) == why("off", "off", 9) == "off"
    assert why("heat", "idle", 17, True) == "window"
