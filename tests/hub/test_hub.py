"""The hub on the example home: what it answers, and the orders that follow."""

import pytest

from support import ROOT
from wattbid_aggregator.toml import read_toml, validate
from wattbid_hub.home import HubSettings
from wattbid_hub.hub import Hub
from wattbid_hub.state import load_programmes, save_programmes
from wattbid_protocol.questions import Question
from wattbid_protocol.rounds import Allocation, Day, Round

MIDNIGHT = 1_736_118_000  # in Berlin, on Monday 6 January 2025
HOUR = 3600
PRICE = [0.3, 0.3, 0.3, 0.05, 0.05] + [0.3] * 19


def example_hub(programmes=(), **changes):
    values = read_toml(ROOT / "examples/home.toml") | changes
    return Hub(lambda: validate(HubSettings, values, "home"), list(programmes))


def plan(hub, run=1, days=0, mechanism="households", price=PRICE):
    day = Day(MIDNIGHT + days * 24 * HOUR, HOUR, 24)
    answer = hub.answer(Round(run, 1, mechanism, day, Question(price)))
    allocation = Allocation(run, mechanism, day, answer.reply.kwh, price)
    hub.adopt(allocation, day.start - 9 * HOUR)
    return allocation


def test_orders_carry_the_plan_out():
    hub = example_hub()
    plan(hub)
    ahead = hub.orders(MIDNIGHT - 4 * HOUR)
    assert (ahead["dishwasher-12"].start, ahead["dishwasher-12"].end) == (
        MIDNIGHT + 3 * HOUR,
        MIDNIGHT + 3 * HOUR + 900,
    )
    assert ahead["car"] is ahead["living-room-12"] is None
    hourly = [hub.orders(MIDNIGHT + hour * HOUR) for hour in range(24)]
    assert sum(orders["car"].watts for orders in hourly[:7]) / 1000 * 0.92 == pytest.approx(44 - 30, abs=0.01)
    assert hourly[12]["car"] is hourly[12]["dishwasher-12"] is None
    assert all(19.5 <= orders["living-room-12"].set_c <= 23 for orders in hourly)
    assert hourly[4]["living-room-12"].set_c > hourly[12]["living-room-12"].set_c + 0.5
    assert sum(orders["water-heater"].watts for orders in hourly) >= 4000
    assert not any(hub.orders(MIDNIGHT + 24 * HOUR).values())


def test_the_next_day_starts_from_what_this_one_leaves_and_today_goes_on():
    hub = example_hub()
    plan(hub, price=[0.3] * 18 + [-0.1] * 6)
    assert hub.programmes[0].left["car"] == pytest.approx(55, abs=0.01)
    plan(hub, run=2, days=1)
    assert hub.orders(MIDNIGHT + 20 * HOUR)["battery"].start == MIDNIGHT + 20 * HOUR
    assert not any(hub.orders(MIDNIGHT + (24 + hour) * HOUR)["car"].watts for hour in range(7))


def test_a_repeated_round_gets_the_same_answer_and_an_older_one_none():
    hub, day = example_hub(), Day(MIDNIGHT, HOUR, 24)
    second = hub.answer(Round(1, 2, "households", day, Question(PRICE)))
    assert hub.answer(Round(1, 2, "households", day, Question(PRICE))) is second
    assert hub.answer(Round(1, 1, "households", day, Question(PRICE))) is None


def test_a_repeated_replaced_or_past_allocation_does_nothing():
    hub = example_hub()
    old, new = plan(hub), plan(hub, run=2, price=PRICE[::-1])
    assert hub.adopt(old, MIDNIGHT) is hub.adopt(new, MIDNIGHT) is None
    assert example_hub().adopt(new, MIDNIGHT + 24 * HOUR) is None
    assert [programme.kwh for programme in hub.programmes] == [new.kwh] != [old.kwh]


def test_a_hub_that_has_forgotten_its_answer_still_follows_the_allocation():
    allocation, restarted = plan(example_hub()), example_hub()
    restarted.adopt(allocation, MIDNIGHT)
    assert sum(restarted.orders(MIDNIGHT + hour * HOUR)["car"].watts for hour in (3, 4)) > 10_000


@pytest.mark.parametrize("mechanism", ["cooperative", "budget"])
def test_the_other_mechanisms_are_answered_from_their_section(mechanism):
    kwh = plan(example_hub(), mechanism=mechanism).kwh
    assert kwh[3] > kwh[12] and (mechanism == "budget" or sum(kwh) == pytest.approx(40))
    without = example_hub(**{mechanism: None})
    assert without.answer(Round(1, 1, mechanism, Day(MIDNIGHT, HOUR, 24), Question(PRICE))) is None
    assert f"[{mechanism}]" in without.notes[0]


def test_an_impossible_wish_is_named_and_the_rest_is_planned():
    car = read_toml(ROOT / "examples/home.toml")["ev"][0] | {"start": "01:00", "end": "02:00"}
    hub = example_hub(ev=[car])
    plan(hub)
    (note,) = hub.notes
    assert note.startswith("car") and hub.programmes[0].notes == [note]
    orders = hub.orders(MIDNIGHT + HOUR)
    assert orders["car"].watts == pytest.approx(7400, abs=20) and orders["dishwasher-12"]


def test_a_warm_afternoon_that_a_heater_cannot_prevent_leaves_the_night_heated():
    room = read_toml(ROOT / "examples/home.toml")["room"][0] | {"capacity_kwh_k": 1.4}
    hub = example_hub(room=[room], outdoor_c=[10] * 8 + [29] * 12 + [18] * 4)
    plan(hub)
    assert min(order.set_c for order in hub.programmes[0].orders["living-room-12"]) >= 19.5
    assert ["too warm" in note for note in hub.notes] == [True]


def test_a_cycle_at_the_end_of_its_window_gets_no_time_to_slip():
    hub = example_hub()
    plan(hub, price=[0.3] * 5 + [0.01] * 2 + [0.3] * 17)
    order = hub.orders(MIDNIGHT)["dishwasher-12"]
    assert (order.start, order.end) == (MIDNIGHT + 5 * HOUR, MIDNIGHT + 5 * HOUR + 1)


def test_the_order_of_a_device_that_is_gone_is_withdrawn():
    first = example_hub()
    plan(first)
    second = example_hub(first.programmes, appliance=[])
    plan(second, run=2)
    assert second.orders(MIDNIGHT)["dishwasher-12"] is None


def test_a_schedule_that_the_devices_cannot_follow_is_named():
    hub = example_hub(cooperative={"max_kw": 1, "total_kwh": 2})
    plan(hub, mechanism="cooperative")
    assert "cannot follow" in hub.programmes[0].notes[-1]


def test_orders_survive_a_restart_and_a_damaged_file_is_set_aside(tmp_path):
    hub, path = example_hub(), tmp_path / "home.state.json"
    plan(hub)
    save_programmes(path, hub.programmes)
    assert load_programmes(path) == hub.programmes
    path.write_text(path.read_text()[:-5])
    assert load_programmes(path) == [] and [file.name for file in tmp_path.iterdir()] == [
        "home.state.json.bad"
    ]
