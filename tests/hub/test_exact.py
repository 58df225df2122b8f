from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from wattbid_bench.planning.checker import violations
from wattbid_hub.exact import solve_exact
from wattbid_hub.household import Adjustable, Appliance, Climate, Household, Schedule, Storage
from wattbid_protocol.questions import Question


def home(slots, *devices, pv_kwh=0.0, breaker_kwh=3.2):
    return Household(np.full(slots, 0.5), np.zeros(slots) + pv_kwh, breaker_kwh, 0, devices)


def bill(question, kwh):
    above = np.maximum(kwh - question.threshold_kwh, 0)
    return np.sum(
        question.price * kwh
        + np.multiply(question.slope, kwh**2) / 2
        + np.subtract(question.high_price, question.price) * above
        + question.pull / 2 * (kwh - question.standing_kwh) ** 2
    )


@pytest.mark.parametrize("seed", range(3))
def test_it_matches_trying_every_schedule(seed):
    rng = np.random.default_rng(seed)
    household = home(
        4,
        Adjustable("lamp", 1, 3, (0.3, 0.6), (0.1, 0), 0.3),
        Appliance("washer", 0, 4, 1, 3, 0.1, 0.05, shape_kwh=(1.5, 0.4)),
        Appliance("dryer", 0, 4, 0, 2, 0.1, 0.02, modes_kwh=(1, 2), min_slots=2, max_slots=3, energy_kwh=2.5),
    )
    price, slope, threshold, high, standing = rng.uniform([-0.2, 0, 0, 0, 0], [0.4, 0.2, 3, 0.6, 3], (4, 5)).T
    question = Question(*(x.tolist() for x in (price, slope, threshold, high, standing)), pull=0.05)
    lamps = [([0, a, b, 0], p + q) for (a, p), (b, q) in product([(0, 0.3), (0.3, 0.1), (0.6, 0)], repeat=2)]
    washers = [([1.5, 0.4, 0, 0], 0.1), ([0, 1.5, 0.4, 0], 0), ([0, 0, 1.5, 0.4], 0.05)]
    dryers = [(row, 0.02 * (row[2] > 0) + 0.04 * (row[3] > 0)) for row in product((0, 1, 2), repeat=4)]
    costs = []
    for choice in product(lamps, washers, dryers):
        rows = np.array([row for row, _ in choice], dtype=float)
        tried = Schedule(rows, 0.5 + rows.sum(axis=0), sum(cost for _, cost in choice))
        if not violations(household, tried):
            costs.append(bill(question, tried.net_kwh) + tried.discomfort)

    best = solve_exact(household, question)

    assert violations(household, best) == []
    assert bill(question, best.net_kwh) + best.discomfort == pytest.approx(min(costs), abs=1e-4)


def test_a_battery_moves_spare_sun_to_the_dearest_slot_and_never_exports():
    battery = Storage("battery", 0, 3, (0.2, 1), (0.2, 1), 0.9, 0.8, 0, 5, 0, 0)
    best = solve_exact(home(3, battery, pv_kwh=np.array([3, 0, 0])), Question([0.1, 0.2, 0.3]))
    assert best.net_kwh == pytest.approx([0, 0.5 - (0.9 * 0.8 - 0.5), 0], abs=1e-5)


def test_a_heater_stops_where_warmth_is_worth_its_price():
    one = np.ones(1)
    heater = Climate("heater", 0, 1, (0.1, 2), 2, 0.25, 20, 21, 0.1, 12 * one, 15 * one, 25 * one)
    best = solve_exact(home(1, heater), Question([0.4]))  # the minimum of 0.4·x + 0.1·(2·x - 3)²
    assert best.device_kwh[0] == pytest.approx([1], abs=0.01)
    assert violations(home(1, heater), best) == []


def test_an_impossible_wish_has_no_schedule():
    washer = Appliance("washer", 0, 2, 0, 2, 0, 0, shape_kwh=(3, 1))
    assert solve_exact(home(2, washer), Question([0.1, 0.1])) is None
    assert solve_exact(home(2, replace(washer, shape_kwh=(1, 1, 1))), Question([0.1, 0.1])) is None


@pytest.mark.parametrize("seed", range(2))
def test_the_cuts_remove_no_schedule(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    household = replace(
        home(
            4,
            Adjustable("lamp", 0, 4, (0.2,), (0,), 0.02),
            Appliance(
                "dryer", 0, 4, 0, 2, 0.1, 0.02, modes_kwh=(1, 2.5), min_slots=2, max_slots=3, energy_kwh=3
            ),
            Storage("battery", 0, 4, (0.4, 1), (0.8, 1.5), 0.9, 0.9, 0, 3, 2, 0.5),
            Storage("car", 1, 4, (0.3, 1.2), (0.6, 1), 0.9, 0.9, 0, 4, 2, 2),
            pv_kwh=rng.uniform(-1, 3, 4).clip(0),
        ),
        export_kwh=0.2 * (seed % 2),
    )
    question = Question(rng.uniform(-0.1, 0.5, 4).tolist())
    with_cuts = solve_exact(household, question)
    monkeypatch.setattr("wattbid_hub.exact.formulation.add_cuts", lambda *arguments: None)
    plain = solve_exact(household, question)
    costs = [best.net_kwh @ question.price + best.discomfort for best in (with_cuts, plain)]
    assert costs[0] == pytest.approx(costs[1], abs=1e-5) and violations(household, with_cuts) == []
