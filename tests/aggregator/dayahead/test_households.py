"""The coordinator, against homes that choose from a short menu, so that every plan can be tried."""

from itertools import product

import numpy as np
import pytest

from wattbid_aggregator.dayahead.households import Supply, households
from wattbid_aggregator.dayahead.rounds import coordinate
from wattbid_bench.planning.local import run_locally
from wattbid_protocol.questions import Question, Reply

NONE = np.zeros(4)
PRICE = np.array([0.1, 0.3, 0.2, 0.4])
SUPPLIES = {
    "quadratic": Supply(NONE, PRICE / 10, None, NONE),
    "uncapped": Supply(PRICE, NONE, None, NONE),
    "capped": Supply(PRICE, NONE, 7, NONE),
    "negative": Supply(PRICE - 0.25, NONE, 7, NONE),
    "surplus": Supply(PRICE, PRICE / 50, 7, np.array([2, -5, 0, -9.0])),
    "free": Supply(NONE, NONE, 7, NONE),
}


class Menu:
    def __init__(self, kwh, costs):
        self.kwh, self.costs = np.array(kwh, dtype=float), np.array(costs, dtype=float)

    def reply(self, question):
        assert Question.read(vars(question), len(question.price))  # it could be sent
        bills = self.costs + self.kwh @ question.price
        if question.slope:
            bills += self.kwh**2 @ question.slope / 2
        if question.threshold_kwh:
            above = (self.kwh - question.threshold_kwh).clip(0)
            bills += above @ np.subtract(question.high_price, question.price)
        if question.pull:
            bills += question.pull / 2 * ((self.kwh - question.standing_kwh) ** 2).sum(axis=1)
        return Reply(self.kwh[bills.argmin()].tolist(), float(self.costs[bills.argmin()]))


def street(money=1.0):
    """Each home has one load to put in one slot."""
    rng = np.random.default_rng(5)
    return {
        name: Menu(0.3 + np.eye(4) * rng.uniform(1, 4), rng.uniform(0, 0.2, 4) * money) for name in "abcde"
    }


def excess_and_cost(supply, kwh, discomfort):
    load = supply.base_kwh + np.sum(kwh, axis=0)
    bills = np.where(
        load >= 0, supply.price * load + supply.quadratic * load**2, supply.price.clip(max=0) * load
    )
    return round((load - (supply.cap_kwh or np.inf)).clip(0).sum(), 4), bills.sum() + discomfort


def best(supply, homes):
    plans = product(*(zip(home.kwh, home.costs, strict=True) for home in homes.values()))
    return min(excess_and_cost(supply, [kwh for kwh, _ in p], sum(cost for _, cost in p)) for p in plans)


def replayed(supply, homes, plan):
    """Fails unless each schedule is on its home's menu."""
    costs = [
        home.costs[home.kwh.tolist().index(plan.schedules[name].tolist())] for name, home in homes.items()
    ]
    excess, cost = excess_and_cost(supply, list(plan.schedules.values()), sum(costs))
    assert plan.cost == pytest.approx(cost)
    return excess, cost


@pytest.mark.parametrize("name", SUPPLIES)
def test_the_default_finds_the_best_of_all_plans(name):
    outcome = run_locally(households(SUPPLIES[name]), street())
    assert replayed(SUPPLIES[name], street(), outcome.plan) == pytest.approx(best(SUPPLIES[name], street()))
    assert outcome.rounds <= 60 and not outcome.plan.problems


@pytest.mark.parametrize("money", [1e-3, 1e6])
def test_the_currency_does_not_matter(money):
    plan = run_locally(households(Supply(PRICE * money, NONE, 7, NONE)), street(money)).plan
    assert plan.cost / money == pytest.approx(best(SUPPLIES["capped"], street())[1])


@pytest.mark.parametrize("few_offers", [12_000, 0])
def test_homes_that_are_alike_split_up_and_the_price_includes_the_caps_shadow(few_offers, monkeypatch):
    monkeypatch.setattr("wattbid_aggregator.dayahead.households.prices._FEW_OFFERS", few_offers)
    homes = {str(n): Menu(np.eye(4), NONE) for n in range(250)}
    plan = run_locally(households(Supply(PRICE, NONE, 100, NONE)), homes).plan
    assert plan.total_kwh.tolist() == [100, 50, 100, 0]
    assert plan.price[:3] == pytest.approx([0.3, 0.3, 0.3], abs=1e-3)  # a kWh more goes to the second slot


def test_a_cap_that_cannot_be_met_is_exceeded_least_and_named():
    supply = Supply(PRICE, NONE, 5, NONE)
    plan = run_locally(households(supply), street()).plan
    excess, _ = replayed(supply, street(), plan)
    assert excess == best(supply, street())[0] > 0
    assert f"{excess:.2f}" in plan.problems[0] and plan.price.max() < 10


def test_the_cap_comes_before_comfort():
    home = Menu([[2, 0, 0, 0], [0, 1, 1, 0]], [0, 50])
    assert run_locally(households(Supply(PRICE, NONE, 1, NONE)), {"a": home}).plan.cost == pytest.approx(50.5)


@pytest.mark.parametrize("algorithm", ["default", "paper"])
@pytest.mark.parametrize("name", ["quadratic", "capped"])
def test_a_silent_home_keeps_its_schedule_and_the_plan_never_gets_worse(algorithm, name):
    supply, homes, rng = SUPPLIES[name], street(), np.random.default_rng(1)
    plans, silences = [], []

    def gather(step):
        asked = dict.fromkeys(homes, step.ask) if isinstance(step.ask, Question) else step.ask
        silent = set()
        if step.standing:
            plans.append(step.standing)
            silent = {name for name in asked if name == "a" or len(plans) == 3 or rng.random() < 0.2}
            silences.append(silent)
        return {name: homes[name].reply(asked[name]) for name in asked if name not in silent}

    plans.append(coordinate(households(supply, algorithm), gather).plan)
    for before, silent, after in zip(plans[:-1], silences, plans[1:], strict=True):
        assert all((before.schedules[name] == after.schedules[name]).all() for name in silent)
        assert replayed(supply, homes, after) <= replayed(supply, homes, before)
    assert replayed(supply, homes, plans[-1]) < replayed(supply, homes, plans[0])


@pytest.mark.parametrize("kwh", [0, 1e9, -1e9])
def test_a_wild_reply_does_not_stop_the_run(kwh):
    homes = street() | {"wild": Menu([NONE + kwh], [-1e9])}
    plan = run_locally(households(SUPPLIES["surplus"]), homes).plan
    assert np.isfinite(plan.cost) and abs(plan.price).max() <= 1e9


class Elastic:
    """Its discomfort is 0.05·(x - 2)² in each slot."""

    def reply(self, question):
        pulled = question.pull * np.array(question.standing_kwh or NONE)
        kwh = (0.2 - np.array(question.price) + pulled) / (0.1 + np.array(question.slope) + question.pull)
        return Reply(kwh.tolist(), float(0.05 * ((kwh - 2) ** 2).sum()))


def test_the_papers_algorithm_nears_the_optimum_of_convex_homes_in_60_rounds():
    quadratic = np.array([0.007, 0.004, 0.01, 0.003])
    outcome = run_locally(
        households(Supply(NONE, quadratic, None, NONE), "paper"), {str(n): Elastic() for n in range(20)}
    )
    kwh = 0.2 / (0.1 + 2 * 20 * quadratic)
    least = (quadratic * (20 * kwh) ** 2 + 20 * 0.05 * (kwh - 2) ** 2).sum()
    assert outcome.rounds == 60 and least <= outcome.plan.cost <= 1.0048 * least
