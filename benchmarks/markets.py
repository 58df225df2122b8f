"""The real-time scenarios against their targets, over five seeds. Arguments pick groups; none runs all."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

COLUMBUS = Path(__file__).resolve().parents[2] / "shared/data/weather/OH-Columbus.tmy2"
SEEDS = (1, 2, 3, 4, 5)

Runs = list[dict[str, Any]]
Judge = Callable[[Runs], tuple[str, str, bool | None]]  # gives target, measured, met


@dataclass(frozen=True)
class Case:
    title: str
    paper: str
    judge: Judge
    scenario: str
    changes: tuple[str, ...] = ()
    seeds: tuple[int, ...] = SEEDS


def cost_gap(limit: float | None) -> Judge:
    def judge(runs: Runs) -> tuple[str, str, bool | None]:
        gaps = [run["cost"] / run["cost_bound"] - 1 for run in runs]
        missed = sum(run["missed_deadlines"] for run in runs)
        measured = f"mean {statistics.mean(gaps):.3%}, worst {max(gaps):.3%}; {missed} missed"
        target = "none missed" if limit is None else f"≤ {limit:.2%}, none missed"
        return target, measured, missed == 0 and (limit is None or max(gaps) <= limit)

    return judge


def cap(held: float | None, worst: float = 0) -> Judge:
    def judge(runs: Runs) -> tuple[str, str, bool | None]:
        least_held = min(run["held_share"] for run in runs)
        excess = max(run["peak_kw"] / run["cap_kw"] - 1 for run in runs)
        uses = [run["congested_cap_use"] for run in runs if run["congested_cap_use"]]
        faults = [
            sum(run[key] for run in runs)
            for key in ("short_cycles", "comfort_violations", "missed_deadlines")
        ]
        measured = f"held {least_held:.1%}, worst {excess:+.1%}" + (f", use {min(uses):.1%}" if uses else "")
        measured += "; faults {}/{}/{}; ".format(*faults) + f"{max(run['seconds'] for run in runs):.0f} s"
        if held is None:
            return "-", measured, None
        met = least_held >= held and excess <= worst and min(uses) >= 0.97 and not any(faults)
        return f"held ≥ {held:.0%}, worst ≤ +{worst:.0%}, use ≥ 97%", measured, met

    return judge


def deferrable() -> Iterator[Case]:
    def case(title: str, paper: str, limit: float | None, *changes: str) -> Case:
        return Case(title, paper, cost_gap(limit), "deferrable-day", changes)

    oracle = "facilitator=clairvoyant"
    yield case("Clairvoyant, uncertainty 1e-5", "0.08%", 0.0005, oracle)
    for uncertainty in ("1e-4", "1e-3", "0.01", "0.1", "1"):
        limit = 0.01 if uncertainty == "0.1" else None
        yield case(
            f"Clairvoyant, uncertainty {uncertainty}", "plot", limit, oracle, f"uncertainty={uncertainty}"
        )
    yield case("Live, after two other days (default)", "-", 0.005)
    yield case("Live, uncertainty 0.1", "-", 0.01, "uncertainty=0.1")


def harder() -> Iterator[Case]:
    """Cases without a target, on a quarter of the system."""
    for title, paper, *changes in (
        ("Live, first day", "-", "history_days=0"),
        ("Live, nobody shares jobs", "-", "share_jobs=false"),
        ("Live, wind forecast 5% off", "-", "wind_error=0.05"),
        ("Live, a windy day with surplus", "-", "wind_share=0.55"),
        ("Baseline: point forecast", "9.6%", "facilitator=clairvoyant", "strategy=point-forecast"),
        ("Baseline: naive bids", "plot", "facilitator=clairvoyant", "strategy=naive"),
        ("Baseline: latest start", "plot", "facilitator=clairvoyant", "strategy=latest-start"),
    ):
        yield Case(title, paper, cost_gap(None), "deferrable-day", ("devices=300", *changes))


def streets() -> Iterator[Case]:
    learned = cap(0.99, 0.02)
    yield Case("heating-day", "-", learned, "heating-day")
    yield Case("cooling-day, known models", "cap held", cap(1, 0.01), "cooling-day", ("models=known",))
    yield Case("cooling-day, learning (default)", "held 84%, worst +3.3%", learned, "cooling-day")
    if COLUMBUS.is_file():
        yield Case(
            "cooling-day, Columbus TMY2, 16 August", "-", learned, "cooling-day", (f"weather={COLUMBUS}",)
        )
    else:
        print("../shared is absent, so the Columbus weather is left out", file=sys.stderr)
    yield Case("mixed-day", "-", learned, "mixed-day")


def baselines() -> Iterator[Case]:
    for strategy, paper in (
        ("midpoint", "cap held"),
        ("temperature-only", "not held"),
        ("pass-through", "not held"),
    ):
        changes = ("models=known", f"strategy={strategy}")
        yield Case(
            f"Baseline: {strategy}, known models, seed 1", paper, cap(None), "cooling-day", changes, (1,)
        )


GROUPS = {group.__name__: group for group in (deferrable, harder, streets, baselines)}


def run_once(scenario: str, changes: tuple[str, ...], seed: int) -> dict[str, Any]:
    from wattbid_bench.scenarios.settings import load_scenario
    from wattbid_bench.scenarios.simulate import simulate

    began = time.process_time()
    figures = simulate(load_scenario(scenario, changes)[1], seed).figures
    return figures | {"seconds": time.process_time() - began}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        raise SystemExit(f"unknown group {unknown.pop()}; choose from {', '.join(GROUPS)}")
    cases = [case for name in sys.argv[1:] or GROUPS for case in GROUPS[name]()]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one run to a core
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|", flush=True)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        started = [[pool.submit(run_once, c.scenario, c.changes, seed) for seed in c.seeds] for c in cases]
        for case, futures in zip(cases, started, strict=True):
            target, measured, met = case.judge([future.result() for future in futures])
            verdict = "-" if met is None else "yes" if met else "no"
            print(f"| {case.title} | {case.paper} | {target} | {measured} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
