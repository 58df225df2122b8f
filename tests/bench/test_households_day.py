"""A few homes. The full sizes are in benchmarks/households.py."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from wattbid.cli import main
from wattbid_aggregator.errors import InputError
from wattbid_bench.scenarios.households_day import build_supply, run_households_day
from wattbid_bench.scenarios.settings import load_scenario
from wattbid_hub.agent import HouseholdAgent


def settings(**changes):
    return load_scenario("households-day", [f"{key}={value}" for key, value in changes.items()])[1]


@pytest.fixture
def prices(tmp_path):
    """One day, below zero from 10:00 to 15:00."""
    rows = [f"2024-05-12T{hour:02}:00Z,{-50 if 10 <= hour < 15 else 100 + hour}" for hour in range(24)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price EUR/MWh", *rows]))
    return tmp_path / "prices.csv"


def test_a_scenario_file_plans_under_a_cap_at_negative_prices_and_writes_a_report(prices, capsys):
    scenario, out = prices.with_name("mine.toml"), prices.with_name("out")
    scenario.write_text('scenario = "households-day"\nhouseholds = 4\ncap_kw = 12\nprices = "prices.csv"')
    main(["simulate", str(scenario), "--out", str(out), "--json"])
    figures = json.loads(capsys.readouterr().out)
    assert figures["problems"] == [] and figures["rounds"] <= 60
    assert figures["cost_bound"] <= figures["cost"] < figures["uncoordinated_cost"]
    with (out / "slots.csv").open() as file:
        slots = {row["time"]: row for row in csv.DictReader(file)}
    assert len(slots) == 24 and max(float(row["planned_kw"]) for row in slots.values()) <= 12.00001
    assert float(slots["12:00"]["planned_kw"]) > 11.5 and float(slots["12:00"]["price"]) > -0.05
    assert (out / "report.html").read_text().count("<svg") == 4


def test_a_price_file_is_read_from_eight_and_repeats_where_it_ends(prices):
    supply, source, currency = build_supply(settings(prices=prices, slot_minutes=15, cap_kw=8, adder=0.01))
    assert supply.price[[0, 8, 64]] == pytest.approx([0.118, -0.04, 0.11])
    assert supply.cap_kwh == 2 and not supply.quadratic.any()
    assert currency == "EUR" and "repeated" in source
    with pytest.raises(InputError, match="no value for 2024-05-20"):
        build_supply(settings(prices=prices, day="2024-05-20"))
    with pytest.raises(InputError, match="need prices"):
        build_supply(settings(day="2024-05-20"))


def test_a_schedule_that_breaks_a_constraint_is_reported(prices, monkeypatch):
    honest = HouseholdAgent.schedule_for

    def idle(agent, kwh):
        schedule = honest(agent, kwh)
        return replace(schedule, device_kwh=np.zeros_like(schedule.device_kwh))

    monkeypatch.setattr(HouseholdAgent, "schedule_for", idle)
    figures = run_households_day(settings(households=1, prices=prices, bound="false"), 1).figures
    assert "home 1: washer: never runs" in figures["problems"] and figures["violations"] > 0
