"""wattbid plan and wattbid hub, as a user runs them."""

import json

import numpy as np
import pytest

from support import ROOT, SHARED, needs_shared
from wattbid.cli import main

HOUSEHOLDS = json.loads((ROOT / "examples/households.json").read_text())


@pytest.fixture
def plan(tmp_path, capsys):
    def run(problem, *flags):
        if isinstance(problem, dict):
            (tmp_path / "problem.json").write_text(json.dumps(problem))
            problem = tmp_path / "problem.json"
        status = main(["plan", str(problem), "--json", *flags])
        output = capsys.readouterr()
        return json.loads(output.out) if status == 0 else (status, output.err)

    return run


@needs_shared
@pytest.mark.parametrize("case, basic, best", [("three-slots", 77 + 2 / 9, 76), ("shift-costs", 107.5, 107)])
def test_the_papers_cooperative_cases(plan, case, basic, best):
    path = SHARED / f"cases/cooperative-{case}.json"
    assert plan(path)["cost"] == pytest.approx(best)
    assert plan(path, "--algorithm", "basic")["cost"] == pytest.approx(basic)


@pytest.mark.parametrize("mechanism", ["cooperative", "budget", "households"])
def test_each_example_prints_a_table(mechanism, capsys):
    assert main(["plan", str(ROOT / f"examples/{mechanism}.json")]) == 0
    assert "Member" in (output := capsys.readouterr().out) and "rounds" in output


def test_homes_on_a_long_day_of_negative_prices_stay_under_a_cap_that_binds(plan):
    problem = HOUSEHOLDS | {"day": "2024-10-27", "price": [0.2] * 2 + [-0.1] * 2 + [0.2] * 21}
    problem |= {"outdoor_c": [8] * 25, "solar_w_m2": [0] * 25}
    capped, free = plan(problem), plan(problem | {"cap_kw": None})
    total_kwh = np.sum(capped["schedules"], axis=0)
    assert total_kwh.shape == (25,) and total_kwh.max() <= 9 + 1e-6 < np.sum(free["schedules"], axis=0).max()
    assert total_kwh[2:4].min() > 8.5 and free["cost"] < capped["cost"] and capped["notes"] == []
    assert sum(capped["devices"][1]["car"][:8]) * 0.92 >= 48 - 30 - 1e-4


def test_an_impossible_wish_is_named_with_its_home(plan):
    washer = {"name": "washer", "start": "08:00", "end": "09:00", "cycle_w": [2000] * 24}
    result = plan(HOUSEHOLDS | {"homes": [{"name": "hasty", "fixed_kw": 1, "appliance": [washer]}]})
    assert result["notes"][0].startswith("hasty: washer") and sum(result["schedules"][0]) >= 24


@pytest.mark.parametrize(
    "problem, words",
    [
        ({"mechanism": "housholds"}, "did you mean households?"),
        ({}, "mechanism is missing"),
        (HOUSEHOLDS | {"day": "2024-10-27"}, "price has 24 numbers, but 2024-10-27 has 25 hours"),
        (HOUSEHOLDS | {"homes": [{"fixed_kwh": 1}]}, "homes[1].fixed_kwh; did you mean fixed_kw?"),
        (ROOT / "examples/bids.csv", "not valid JSON"),
    ],
)
def test_a_bad_problem_gets_one_line(plan, problem, words):
    status, message = plan(problem)
    assert status == 2 and words in message and message.count("\n") == 1


def test_a_hub_says_how_to_get_its_login_and_refuses_a_plugs(tmp_path, capsys):
    home = tmp_path / "home.toml"
    home.write_text((ROOT / "examples/home.toml").read_text())
    assert main(["hub", str(home)]) == 2 and "--kind hub" in capsys.readouterr().err
    (tmp_path / "hub.json").write_text((ROOT / "tests/formats/v1/plug.json").read_text())
    assert main(["hub", str(home)]) == 2 and "kind: should be 'hub'" in capsys.readouterr().err
