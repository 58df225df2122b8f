"""Small fleets. The full ones are in benchmarks/markets.py."""

import csv
import re

import numpy as np
import pytest

from support import ROOT, SHARED, needs_shared, wattbid_json
from wattbid_aggregator.market.facilitator import Facilitator
from wattbid_bench.scenarios.settings import load_scenario
from wattbid_bench.scenarios.simulate import simulate
from wattbid_bench.scenarios.streets import build_street
from wattbid_bench.world import World, run_uncoordinated


def run(name, seed=1, **changes):
    return simulate(load_scenario(name, [f"{key}={value}" for key, value in changes.items()])[1], seed)


def gap(figures):
    assert figures["missed_deadlines"] == 0
    return figures["cost"] / figures["cost_bound"] - 1


def test_the_clairvoyant_market_nears_the_bound_and_keeps_within_corollary_9(monkeypatch):
    planned, forecast = [], Facilitator.forecast

    def spy(self, outlook):
        published = forecast(self, outlook)
        planned.append(published.mean_micro[0] / 1e6)
        return published

    monkeypatch.setattr(Facilitator, "forecast", spy)
    result = run("deferrable-day", devices=300, facilitator="clairvoyant")
    assert 0 <= gap(result.figures) < 0.0005
    planned_kw = np.array(planned) * 500 / 4  # a quarter of the paper's system
    extra_starts = ((result.actual_kw - planned_kw) / 2)[planned_kw > 1]
    assert extra_starts.min() >= -13 and extra_starts.max() <= 12


@pytest.mark.slow
def test_the_live_facilitator_learns_from_shared_jobs():
    informed, blind = (
        run("deferrable-day", devices=100, history_days=1, share_jobs=s) for s in ("true", "false")
    )
    assert 0 <= gap(informed.figures) < 0.005 < gap(blind.figures)


@pytest.mark.parametrize("strategy", ["uncoordinated", "latest start", "naive bids"])
def test_the_simple_baselines_cost_more_but_miss_no_deadline(strategy):
    assert (
        gap(run("deferrable-day", devices=60, facilitator="clairvoyant", strategy=strategy).figures) > 0.005
    )


@pytest.mark.slow
def test_a_learning_street_holds_its_cap_and_writes_a_report(tmp_path):
    scenario = tmp_path / "<i>mine.toml"
    scenario.write_text((ROOT / "examples/my-street.toml").read_text())
    figures = wattbid_json("simulate", scenario, "--out", tmp_path / "out")
    assert figures["peak_kw"] <= 1.02 * figures["cap_kw"] < figures["uncoordinated_peak_kw"]
    assert figures["short_cycles"] == figures["comfort_violations"] == figures["missed_deadlines"] == 0
    assert figures["cost_bound"] <= figures["cost"] < figures["uncoordinated_cost"]
    with (tmp_path / "out/periods.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["start", "price", "cap_kw", "cleared_kw", "actual_kw"] and len(rows) == 288
    assert max(float(row["actual_kw"]) for row in rows) == pytest.approx(figures["peak_kw"], abs=1e-3)
    page = (tmp_path / "out/report.html").read_text()
    assert page.count("<svg") == 5 and "&lt;i&gt;mine" in page and "<i>" not in page
    assert not re.search(r'(src|href)="[^#]', page)


@pytest.mark.slow
def test_the_bid_curve_tracks_better_than_the_papers_bids():
    def error_kw(strategy):
        result = run("cooling-day", houses=40, models="known", strategy=strategy)
        return np.std((result.actual_kw - result.cleared_kw)[3:])

    assert error_kw("market") * 1.3 < error_kw("midpoint") < error_kw("temperature-only")


@pytest.mark.slow
def test_a_seed_gives_the_same_day_and_another_seed_another():
    first, again, other = (run("cooling-day", seed, houses=2).figures for seed in (1, 1, 2))
    assert first == again != other


def test_the_plant_counts_short_cycles_late_cycles_and_cold_rooms():
    street, _, _ = build_street(load_scenario("heating-day", ["houses=2", "devices=3"])[1], 1)
    world = World(street)
    while world.now < street.end:
        world.advance([world.now % 400 < 200, False, True, world.now < street.start, True])
    outcome = world.outcome()
    assert outcome.short_cycles > 400 and outcome.missed_deadlines == 1
    assert outcome.comfort_violations(street, run_uncoordinated(street)) >= 288


@needs_shared
@pytest.mark.slow
def test_real_weather_and_prices_on_a_25_hour_day():
    files = {
        "weather": SHARED / "data/weather/OH-Columbus.tmy2",
        "prices": SHARED / "data/prices/entsoe_FR_2020.csv",
    }
    figures = run("heating-day", houses=5, devices=3, day="2020-10-25", **files).figures
    assert figures["periods"] == 300 and figures["missed_deadlines"] == figures["short_cycles"] == 0
