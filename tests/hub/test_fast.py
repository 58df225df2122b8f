import itertools
from dataclasses import replace

import numpy as np
import pytest

from wattbid_bench.planning.checker import violations
from wattbid_bench.planning.population import make_households
from wattbid_hub.exact import solve_exact
from wattbid_hub.fast import FastSolver
from wattbid_hub.household import Adjustable, Appliance, Climate, Household, Storage
from wattbid_protocol.questions import Question


def home(slots, *devices, fixed=0.0, pv=0.0, breaker=10.0, export=0.0):
    return Household(np.zeros(slots) + fixed, np.zeros(slots) + pv, breaker, export, devices)


def cycle(name, end, *shape_kwh):
    return Appliance(name, 0, end, 0, end, 0, 0, shape_kwh)


def solve(household, question, start=None, effort=1):
    schedule = FastSolver(household).solve(question, start, effort)
    assert violations(household, schedule) == []
    return schedule


def bill(question, kwh):
    total = kwh @ question.price
    if question.slope:
        total += kwh**2 @ question.slope / 2
    if question.pull:
        total += question.pull / 2 * np.sum((kwh - question.standing_kwh) ** 2)
    if question.high_price:
        total += np.maximum(kwh - question.threshold_kwh, 0) @ np.subtract(
            question.high_price, question.price
        )
    return total


def cost(question, schedule):
    return bill(question, schedule.net_kwh) + schedule.discomfort


@pytest.mark.parametrize("seed", range(6))
def test_an_appliance_takes_the_best_of_all_its_runs(seed):
    rng = np.random.default_rng(seed)
    modes = (0.7, 1.1, 1.9)
    pump = Appliance(
        "pump", 1, 8, 3, 6, 0.06, 0.04, modes_kwh=modes, min_slots=2, max_slots=5, energy_kwh=4.5
    )
    question = Question(rng.uniform(-0.2, 0.5, 9).tolist(), rng.uniform(0, 0.4, 9).tolist())
    waiting = np.array([0.18, 0.12, 0.06, 0, 0, 0, 0.04, 0.08, 0.12])
    days = [
        np.array([0] * start + list(run) + [0] * (9 - start - length))
        for length in range(2, 6)
        for start in range(1, 9 - length)
        for run in itertools.product(modes, repeat=length)
        if sum(run) >= 4.5 - 1e-9
    ]
    best = min(bill(question, day) + waiting @ (day > 0) for day in days)
    assert cost(question, solve(home(9, pump), question, effort=0)) == pytest.approx(best)


def test_a_car_under_rising_prices_levels_their_margins_off_any_grid():
    car = Storage("car", 0, 3, (0, 5), (0, 0), 0.9, 1, 0, 20, 2, 2 + 0.9 * 4.321)
    schedule = solve(home(3, car), Question([0.1, 0.2, 0.3], [0.7] * 3))
    margin = (0.7 * 4.321 + 0.6) / 3
    assert schedule.net_kwh == pytest.approx([(margin - price) / 0.7 for price in (0.1, 0.2, 0.3)], abs=1e-4)


def test_an_on_off_charger_takes_the_cheapest_slots_to_a_narrow_target():
    car = Storage("car", 0, 8, (3.7, 3.7), (0, 0), 1, 1, 0, 21.2, 10, 21.09)
    schedule = solve(home(8, car), Question([5, 4, 6, 1.01, 7, 1, 8, 1.02]), effort=0)
    assert schedule.net_kwh == pytest.approx([0, 0, 0, 3.7, 0, 3.7, 0, 3.7])


def test_pv_is_curtailed_at_negative_prices_and_beyond_the_export_limit():
    schedule = solve(home(3, fixed=1, pv=4, export=2), Question([-1, 1, 0.5], [0, 0, 1]))
    assert schedule.net_kwh == pytest.approx([1, -2, -0.5])


def test_a_lamp_is_lit_so_that_the_battery_can_reach_its_least_power():
    battery = Storage("battery", 0, 1, (0.5, 2), (0.5, 2), 1, 1, 0, 5, 5, 0)
    lamp = Adjustable("lamp", 0, 1, (0.25,), (0.01,), 0)
    schedule = solve(home(1, battery, lamp, fixed=0.3), Question([1]))
    assert schedule.device_kwh[:, 0] == pytest.approx([-0.55, 0.25], abs=1e-5)


def test_a_battery_lets_a_cycle_run_above_the_breaker():
    battery = Storage("battery", 0, 4, (0.2, 2), (0.2, 2), 1, 1, 0, 5, 0, 0)
    schedule = solve(home(4, cycle("oven", 4, 3.5), battery, breaker=2), Question([1, 2, 3, 4]))
    assert schedule.net_kwh == pytest.approx([2, 1.5, 0, 0], abs=1e-5)


def test_a_home_without_a_schedule_gets_none():
    household = home(3, cycle("washer", 3, 2, 2), cycle("dryer", 3, 2, 2), breaker=3)
    assert FastSolver(household).solve(Question([1] * 3)) is None


@pytest.mark.parametrize("seed", [0, 3, 5, 7])
def test_a_longer_search_of_a_home_with_every_device_ends_at_scips_optimum(seed):
    rng = np.random.default_rng(seed)
    household = home(
        6,
        Adjustable("lights", 2, 5, (0.1, 0.3), (0.05, 0), 0.2),
        Appliance("washer", 0, 6, 1, 4, 0.05, 0.03, shape_kwh=(1.9, 0, 0.4)),
        Appliance("pump", 0, 6, 0, 3, 0, 0.02, modes_kwh=(0.8, 1.3), min_slots=1, max_slots=3, energy_kwh=2),
        Storage("battery", 0, 6, (0.3, 1.5), (0.4, 1.6), 0.91, 0.95, 1, 4, 1.5, 1.5),
        Storage("car", 2, 6, (0.5, 2.2), (0, 0), 0.87, 0.9, 1, 8, 4, 8),
        Climate("heater", 0, 6, (0.3, 2), 1.5, 0.1, 20, 21, 0.05, *np.outer([10, 19, 23], np.ones(6))),
        fixed=0.25,
        pv=rng.uniform(0, 3, 6) * (np.arange(6) < 3),
        breaker=4,
        export=seed % 2,
    )
    price = rng.uniform(-0.1, 0.6, 6)
    question = [
        Question(price.tolist()),
        Question((8 + price).tolist(), [0.05] * 6),
        Question(price.tolist(), threshold_kwh=[1.5] * 6, high_price=(price + 0.3).tolist()),
        Question(price.tolist(), standing_kwh=[2] * 6, pull=0.1),
    ][seed // 2]
    best = cost(question, solve_exact(household, question))
    assert cost(question, solve(household, question, effort=10)) == pytest.approx(best, rel=5e-3)


@pytest.mark.parametrize("slot_s", [3600, 900])
def test_the_papers_homes_get_feasible_schedules_that_a_warm_start_never_worsens(slot_s):
    rng, slots = np.random.default_rng(1), 86400 // slot_s
    for household in make_households(10 if slot_s == 3600 else 4, seed=9, slot_s=slot_s):
        question = Question(rng.uniform(-0.1, 0.4, slots).tolist(), [0.01] * slots)
        first = solve(household, question, effort=0.3)
        again = solve(household, question, first, effort=0)
        assert cost(question, again) <= cost(question, first) + 1e-9
        assert again.net_kwh.min() >= 0 and again.net_kwh.max() <= household.breaker_kwh


def test_an_answer_does_not_depend_on_earlier_questions():
    household = next(h for h in make_households(10, seed=9) if h.pv_kwh.any())
    question, used = Question(np.linspace(1, 2, 24).tolist()), FastSolver(household)
    used.solve(Question([-1] * 24))
    assert np.array_equal(used.solve(question).device_kwh, solve(household, question).device_kwh)


def test_a_day_of_a_hundred_slots_is_planned_without_limits():
    car = Storage("car", 0, 100, (0.35, 2.75), (0, 0), 1, 1, 0, 80, 10, 21)
    pump = Appliance("pump", 0, 100, 0, 100, 0, 0, (), (0.11, 0.17, 0.23, 0.31, 0.5), 4, 20, 2)
    household = replace(home(100, car, pump), breaker_kwh=np.inf, export_kwh=np.inf)
    schedule = solve(household, Question([2] * 96 + [1] * 4))
    assert schedule.net_kwh == pytest.approx([0] * 96 + [3.25] * 4, abs=1e-4)
