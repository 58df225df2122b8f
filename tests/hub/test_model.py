"""From clock times and kW to slots and kWh."""

import tomllib
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from support import ROOT
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.toml import validate
from wattbid_hub.calendar import Calendar
from wattbid_hub.home import Home, HubSettings
from wattbid_hub.model import model_of
from wattbid_protocol.rounds import Day

BERLIN = ZoneInfo("Europe/Berlin")
MONDAY, LONG_DAY, SHORT_DAY = date(2025, 1, 6), date(2024, 10, 27), date(2024, 3, 31)
CAR = {"name": "car", "capacity_kwh": 60, "arrival_kwh": 20, "charge_kw": 4, "charge_efficiency": 1}
ROOM = {
    "name": "r",
    "power_kw": 2,
    "loss_w_k": 200,
    "capacity_kwh_k": 1,
    "set_c": 20,
    "min_c": 18,
    "max_c": 22,
}


def model(on=MONDAY, slot_s=3600, left=None, **home):
    start, end = (int(datetime.combine(on + timedelta(n), time(), BERLIN).timestamp()) for n in (0, 1))
    calendar = Calendar(Day(start, slot_s, (end - start) // slot_s), BERLIN)
    return model_of(validate(Home, home, "home"), calendar, left or {})


def devices(**arguments):
    return model(**arguments)[0].devices


@pytest.mark.parametrize("on, hours, seven", [(MONDAY, 24, 7), (LONG_DAY, 25, 8), (SHORT_DAY, 23, 6)])
def test_windows_and_hourly_values_follow_the_wall_clock(on, hours, seven):
    washer = {"name": "w", "start": "07:00", "end": "09:00", "cycle_w": [1000]}
    household, _ = model(on, fixed_kw=list(range(24)), appliance=[washer])
    assert len(household.fixed_kwh) == hours and household.fixed_kwh[seven] == 7
    assert (household.devices[0].first, household.devices[0].end) == (seven, seven + 2)


def test_a_window_keeps_only_its_whole_slots_and_a_cycle_keeps_its_energy():
    washer = {
        "name": "w",
        "start": "07:10",
        "end": "09:20",
        "cycle_w": [1200, 2400, 600],
        "cycle_slot_s": 600,
    }
    (device,) = devices(slot_s=900, appliance=[washer])
    assert (device.first, device.end) == (29, 37)
    assert device.shape_kwh == pytest.approx((0.2 + 0.2, 0.2 + 0.1))


@pytest.mark.parametrize(
    "wish, window",
    [
        ({}, (0, 7)),
        ({"preferred_start": "21:00", "preferred_end": "23:00"}, (20, 24)),
        ({"end": "01:00"}, (20, 24)),
        ({"start": "23:30"}, (0, 7)),
        ({"end": "00:30"}, (20, 24)),
        ({"days": ["Sunday"]}, (0, 7)),
    ],
)
def test_a_cycle_that_may_run_overnight_is_planned_once(wish, window):
    washer = {"name": "w", "start": "20:00", "end": "07:00", "cycle_w": [1000] * 24} | wish
    assert [(device.first, device.end) for device in devices(appliance=[washer])] == [window]


def test_a_wish_for_another_weekday_is_left_out():
    assert devices(appliance=[{"name": "w", "cycle_w": [1000], "days": ["tue"]}]) == ()


def test_a_car_charges_before_midnight_what_the_morning_could_not_and_goes_on_from_there():
    car = CAR | {"start": "18:00", "end": "05:00", "target_kwh": 50}
    morning, evening = devices(ev=[car], left={"car": 35})
    assert (morning.first, morning.end, morning.initial_kwh, morning.final_kwh) == (0, 5, 35, 50)
    assert (evening.first, evening.end, evening.initial_kwh) == (18, 24, 20)
    assert evening.final_kwh == pytest.approx(50 - 0.8 * 5 * 4)


def test_a_car_counts_on_no_more_than_the_breaker_leaves_it():
    car = CAR | {"start": "18:00", "end": "05:00", "target_kwh": 50, "charge_kw": 11}
    assert devices(ev=[car], breaker_kw=5, fixed_kw=1)[1].final_kwh == pytest.approx(50 - 0.8 * 5 * 4)


def test_a_rooms_step_equals_its_differential_equation():
    (room,) = devices(room=[ROOM], outdoor_c=5)
    truth = solve_ivp(lambda _, c: 3 * 1.5 - 0.2 * (c - 5), (0, 1), [20], rtol=1e-9).y[0, -1]
    assert 20 + room.gain_c_per_kwh * 1.5 + room.leak * (5 - 20) == pytest.approx(truth)


def test_without_weather_rooms_and_pv_are_left_out_and_named():
    household, notes = model(room=[ROOM], pv_peak_kw=5)
    assert household.devices == () and not np.any(household.pv_kwh)
    assert "outdoor_c" in notes[0] and "solar_w_m2" in notes[1]


@pytest.mark.parametrize(
    "home, message",
    [
        ({"ev": [CAR | {"target_kwh": 70}]}, r"ev\[1\]: target_kwh is above capacity_kwh"),
        ({"ev": [CAR | {"target_kw": 7}]}, r"ev\[1\].target_kw; did you mean target_kwh"),
        ({"room": [ROOM | {"start": "7 pm"}]}, r"room\[1\].start: must be a time of day"),
        ({"room": [ROOM | {"name": "a/#"}]}, "lower-case letters"),
        ({"room": [ROOM, ROOM]}, "two devices are named r"),
        ({"fixed_kw": [1, 2]}, "24 for the hours"),
        ({"appliance": [{"name": "w"}]}, "either cycle_w"),
    ],
)
def test_a_mistake_is_named(home, message):
    with pytest.raises(InputError, match=message):
        model(**home)


def test_the_examples_commented_settings_are_all_real():
    lines = (ROOT / "examples/home.toml").read_text().splitlines()
    settings = [line[2:] if line.startswith("# ") and line.split()[2:3] == ["="] else line for line in lines]
    assert validate(HubSettings, tomllib.loads("\n".join(settings)), "home").appliance[0].days == [
        "mon",
        "thu",
    ]
