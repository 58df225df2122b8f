import json

import numpy as np
import pytest

from support import ROOT, SHARED, needs_shared
from wattbid_aggregator.dayahead.budget import bills, budget
from wattbid_aggregator.dayahead.cooperative import cooperative
from wattbid_aggregator.dayahead.rounds import coordinate
from wattbid_bench.planning import budget_file, budget_study, cooperative_file, cooperative_study
from wattbid_protocol.questions import Question, Reply


def solve(kind, problem, algorithm="default"):
    return kind.solve(problem, algorithm, lambda: None)


def read(kind, path, **changes):
    return kind.Problem.model_validate(json.loads(path.read_text()) | changes)


def budget_example(**changes):
    return read(budget_file, ROOT / "examples/budget.json", **changes)


@needs_shared
@pytest.mark.parametrize("algorithm", cooperative_file.ALGORITHMS)
@pytest.mark.parametrize(
    "case, start, basic, least", [("three-slots", 88, 77 + 2 / 9, 76), ("shift-costs", 109, 107.5, 107)]
)
def test_the_papers_cases_cost_what_it_says(algorithm, case, start, basic, least):
    result = solve(
        cooperative_file, read(cooperative_file, SHARED / f"cases/cooperative-{case}.json"), algorithm
    )
    assert result["uncoordinated_cost"] == start
    assert result["cost"] == pytest.approx(basic if algorithm == "basic" else least)


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_25_slots_of_negative_prices_reach_the_central_optimum_in_any_currency(scale):
    rng = np.random.default_rng(1)
    low = rng.uniform(-1, 0.2, 25) * scale
    members = [
        {"max_kwh": rng.uniform(1, 3, 25).tolist(), "total_kwh": 20, "shift_cost": cost.tolist()}
        for cost in rng.random((8, 25)) * scale
    ]
    tariff = {"low_price": low.tolist(), "high_price": (low + scale).tolist(), "threshold_kwh": [7] * 25}
    problem = cooperative_file.Problem(mechanism="cooperative", members=members, **tariff)
    result = solve(cooperative_file, problem)
    start, cost = result["uncoordinated_cost"], cooperative_study.cost_of(problem, result["schedules"])
    assert (start - cost) / (start - cooperative_study.central_cost(problem)) > 0.999


@pytest.mark.parametrize(
    "mechanism, algorithm",
    [("cooperative", "default"), ("cooperative", "paper"), *(("budget", a) for a in budget_file.ALGORITHMS)],
)
@pytest.mark.parametrize("fault", ["silent", "negative"])
def test_a_member_that_fails_keeps_its_standing_schedule(mechanism, algorithm, fault):
    if mechanism == "budget":
        problem = budget_example()
        coordinator = budget(problem.ceiling(), algorithm)
    else:
        problem = read(cooperative_file, ROOT / "examples/cooperative.json")
        coordinator = cooperative(problem.tariff(), algorithm)
    agents = {member.name: member.agent() for member in problem.members}
    victim, steps = problem.members[0].name, []

    def gather(step):
        steps.append(step)
        asked = dict.fromkeys(agents, step.ask) if isinstance(step.ask, Question) else step.ask
        replies = {name: agents[name].reply(question) for name, question in asked.items()}
        if len(steps) > 1 and (reply := replies.pop(victim, None)) and fault == "negative":
            replies[victim] = Reply([-1, sum(reply.kwh) + 1] + [0] * (len(reply.kwh) - 2))
        return replies

    outcome = coordinate(coordinator, gather)
    assert list(outcome.plan.schedules[victim]) == list(steps[1].standing.schedules[victim])
    assert outcome.plan.unheard == (victim,)
    assert outcome.costs[-1] < outcome.costs[0]
    assert mechanism == "budget" or outcome.costs == sorted(outcome.costs, reverse=True)


def test_a_loose_budget_gives_the_central_optimum_at_gamma_star():
    problem = budget_study.generate(10, 0.02, seed=50)
    result, insider = solve(budget_file, problem), budget_study.Insider(problem)
    assert result["gamma"] == pytest.approx(0.02 * 10 / 8)
    assert insider.welfare(np.array(result["schedules"])) == pytest.approx(insider.optimum()[0])


@pytest.mark.parametrize("algorithm", budget_file.ALGORITHMS)
@pytest.mark.parametrize("ceiling", [{"budget": 2.5}, {"budget": None, "peak_kwh": 6.5}])
def test_the_ceiling_holds_the_bills_balance_and_nobody_loses_or_gains_by_deviating(algorithm, ceiling):
    problem = budget_example(**ceiling)
    result, insider = solve(budget_file, problem, algorithm), budget_study.Insider(problem)
    kwh = np.array(result["schedules"])
    cost = insider.cost(kwh.sum(axis=0))
    assert 0.99 < (cost / 2.5 if problem.budget else kwh.sum(axis=0).max() / 6.5) <= 1
    assert sum(result["bills"]) == pytest.approx(cost)

    def utility(kwh):
        amounts = bills(problem.ceiling(), dict(enumerate(kwh)), result["gamma"], result["levy"])
        return insider.worth(kwh).sum(axis=1) - list(amounts.values())

    assert utility(kwh).min() >= 0
    for row, slot in np.ndindex(kwh.shape):
        for amount in np.linspace(0, problem.members[row].max_kwh[slot], 41):
            other = kwh.copy()
            other[row, slot] = amount
            assert utility(other)[row] <= utility(kwh)[row] + 1e-7


@pytest.mark.parametrize(
    "change", [{"budget": 1.5}, {"peak_kwh": [4.0] * 24}, {"price": [-0.1, 0.2] * 12, "budget": 0.5}]
)
def test_a_levy_gives_the_central_optimum_under_a_tight_ceiling(change):
    problem = budget_study.generate(10, 0.02, seed=50).model_copy(update=change)
    result, insider = solve(budget_file, problem, "levy"), budget_study.Insider(problem)
    assert result["budget_met"] and result["notes"] == []
    assert insider.welfare(np.array(result["schedules"])) == pytest.approx(insider.optimum()[0], rel=1e-5)


@pytest.mark.parametrize("algorithm", ["default", "levy"])
def test_a_ceiling_that_cannot_be_met_does_not_price_a_stray_kwh_out_of_all_proportion(algorithm):
    problem = budget_study.generate(4, 0.005, seed=50).model_copy(update={"budget": -1})
    result = solve(budget_file, problem, algorithm)
    stray = result["gamma"] * np.sum(result["schedules"], axis=0) + (result["levy"] or 0)
    assert stray.max() < 6 * max(max(member.value) for member in problem.members)


@needs_shared
def test_the_shared_budget_case_is_met_with_bills_that_sum_to_its_cost():
    result = solve(budget_file, read(budget_file, SHARED / "cases/budget-four-members.json"))
    assert result["cost"] <= 1 and sum(result["bills"]) == pytest.approx(result["cost"])


def test_a_member_that_changes_its_total_or_comes_and_goes_does_not_spoil_the_optimum():
    problem = read(cooperative_file, ROOT / "examples/cooperative.json")
    agents = {member.name: member.agent() for member in problem.members}
    flaky, rounds = problem.members[0].name, []

    def gather(step):
        rounds.append(step)
        asked = dict.fromkeys(agents, step.ask) if isinstance(step.ask, Question) else step.ask
        replies = {name: agents[name].reply(question) for name, question in asked.items()}
        if len(rounds) == 2:
            replies[flaky] = Reply([0] * len(problem.low_price))
        elif len(rounds) == 4:
            del replies[flaky]
        return replies

    plan = coordinate(cooperative(problem.tariff()), gather).plan
    assert sum(plan.schedules[flaky]) == pytest.approx(problem.members[0].total_kwh)
    assert plan.cost == pytest.approx(cooperative_study.central_cost(problem), rel=1e-4)


def test_an_impossible_budget_and_too_few_members_are_reported():
    result = solve(budget_file, budget_example(budget=-1))
    assert not result["budget_met"] and any("not met" in note for note in result["notes"])
    pair = [member.model_dump() for member in budget_example().members[:2]]
    assert "two members or fewer" in solve(budget_file, budget_example(members=pair))["notes"][-1]


def test_files_that_do_not_fit_together_are_refused():
    with pytest.raises(ValueError, match="price has 2 values"):
        budget_example(price=[1, 2])
    with pytest.raises(ValueError, match="both named"):
        budget_example(members=[budget_example().members[0].model_dump()] * 2)
    with pytest.raises(ValueError, match="below low_price in slot 1"):
        read(cooperative_file, ROOT / "examples/cooperative.json", high_price=[0, 1, 1, 1])


def test_the_checks_catch_broken_schedules():
    member = cooperative_file.Member(max_kwh=[2, 2], total_kwh=3)
    assert "slot 1" in cooperative_file.violation(member, [3, 0])
    assert "in all" in cooperative_file.violation(member, [1, 1])
    assert "slot 2" in budget_file.violation(budget_example().members[1], [1, 1, 1])
