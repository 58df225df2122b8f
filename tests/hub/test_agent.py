import numpy as np
import pytest

from wattbid_bench.planning.checker import violations
from wattbid_bench.planning.population import make_households
from wattbid_hub import exact
from wattbid_hub.agent import HouseholdAgent
from wattbid_hub.household import Appliance, Household, Storage
from wattbid_protocol.questions import Question

WASHER = Appliance("washer", 0, 4, 0, 3, 0, 0.25, shape_kwh=(2,))
CAR = Storage("car", 0, 4, (0, 3), (0, 0), 1, 1, 0, 10, 0, 4)


def home(*devices):
    return Household(np.full(4, 0.5), np.zeros(4), 6, 0, devices)


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_a_reply_is_net_import_and_discomfort(solver):
    agent = HouseholdAgent(home(WASHER), solver)
    reply = agent.reply(Question([3, 3, 3, 1]))
    assert (reply.kwh, reply.cost) == (pytest.approx([0.5, 0.5, 0.5, 2.5]), pytest.approx(0.25))
    assert agent.schedule_for(reply.kwh).device_kwh.tolist() == [[0, 0, 0, 2]]


def test_the_standing_schedule_stays_until_another_is_cheaper():
    agent = HouseholdAgent(home(WASHER))
    offers = [agent.reply(Question(price)).kwh for price in ([1, 2, 2, 2], [2, 1, 2, 2], [2, 2, 1, 2])]
    for standing in offers:
        assert agent.reply(Question([1] * 4, standing_kwh=standing)).kwh == standing
        assert HouseholdAgent(home(WASHER)).reply(Question([1] * 4, standing_kwh=standing)).kwh == standing
    assert agent.reply(Question([1, 0.999, 1, 1], standing_kwh=offers[0])).kwh == offers[1]


def test_an_earlier_reply_is_recognised_after_rounding():
    agent = HouseholdAgent(home(WASHER, CAR))
    first = agent.reply(Question([1, 2, 3, 4], [1.7] * 4))
    agent.reply(Question([4, 3, 2, 1]))
    assert agent.schedule_for(np.round(first.kwh, 6)).net_kwh.tolist() == first.kwh


def test_an_impossible_profile_is_followed_in_least_squares():
    schedule = HouseholdAgent(home(CAR)).schedule_for([0.5, 1.5, 0.5, 1.5])
    assert schedule.device_kwh[0] == pytest.approx([0.5, 1.5, 0.5, 1.5], abs=1e-3)


def test_after_a_restart_a_plan_is_found_again():
    for household in make_households(3, seed=6):
        kwh = HouseholdAgent(household).reply(Question(np.linspace(0.3, 0.1, 24).tolist())).kwh
        schedule = HouseholdAgent(household).schedule_for(kwh)
        assert violations(household, schedule) == []
        assert schedule.net_kwh == pytest.approx(kwh, abs=0.02)


def test_memory_is_bounded_and_keeps_what_is_in_use():
    agent = HouseholdAgent(home(CAR))
    kept, forgotten = (agent.schedule_for(agent.reply(Question([n, 1, 1, 1], [1] * 4)).kwh) for n in (0, 2))
    for n in range(210):
        agent.reply(Question([1, 1.1 + n / 400, 1, 1], [1] * 4, standing_kwh=kept.net_kwh.tolist()))
    assert agent.schedule_for(kept.net_kwh) is kept
    assert agent.schedule_for(forgotten.net_kwh) is not forgotten


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_a_falling_price_curve_is_taken_as_flat(solver):
    question = Question([2, 1, 3, 4], [-5] * 4, threshold_kwh=[0] * 4, high_price=[-9, 1, -9, -9])
    assert HouseholdAgent(home(CAR), solver).reply(question).kwh == pytest.approx(
        [1.5, 3.5, 0.5, 0.5], abs=1e-4
    )


@pytest.mark.parametrize("size", [0, 1e-300, 1e9, -1e9])
def test_extreme_questions_get_feasible_replies(size):
    household = next(h for h in make_households(10, seed=6) if h.pv_kwh.any())
    agent, numbers = HouseholdAgent(household), [size, -size, 1] * 8
    for question in (Question(numbers), Question(*[numbers] * 5, pull=abs(size))):
        assert violations(household, agent.schedule_for(agent.reply(question).kwh)) == []


def test_the_fast_solver_stands_in_when_the_exact_one_finds_nothing(monkeypatch):
    monkeypatch.setattr(exact, "solve_exact", lambda *_: None)
    assert HouseholdAgent(home(WASHER), "exact").reply(Question([3, 1, 3, 3])).kwh == [0.5, 2.5, 0.5, 0.5]


def test_an_impossible_wish_is_noted_and_the_rest_is_planned():
    kiln = Appliance("kiln", 0, 4, 0, 4, 0, 0, shape_kwh=(9,))
    agent = HouseholdAgent(home(kiln, WASHER))
    assert [note.split()[0] for note in agent.notes] == ["kiln"]
    assert agent.reply(Question([3, 1, 3, 3])).kwh == [0.5, 2.5, 0.5, 0.5]
