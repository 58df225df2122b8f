"""households-day against its targets. Arguments pick groups; none runs all."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

PRICES = Path(__file__).resolve().parents[2] / "shared/data/prices/entsoe_DE-LU_2024.csv"
SIZES = (10, 20, 40, 80, 160, 640, 2560)
PAPER_GAPS = {10: 0.11, 20: 0.22, 40: 0.41, 80: 0.46, 160: 0.24, 320: 0.39, 640: 0.48, 1280: 0.26, 2560: 0.36}
CENTRAL_S = 60
SEED = 1

Row = tuple[str, str, str, str, bool | None]


def settings_for(**changes: object) -> Any:
    from wattbid_bench.scenarios.settings import load_scenario

    return load_scenario("households-day", [f"{key}={value}" for key, value in changes.items()])[1]


def run(settings: Any) -> dict[str, Any]:
    from wattbid_bench.scenarios.households_day import run_households_day

    return run_households_day(settings, SEED).figures


def central(settings: Any) -> Any:
    from wattbid_bench.planning.central import solve_central
    from wattbid_bench.planning.checker import violations
    from wattbid_bench.planning.population import make_households
    from wattbid_bench.scenarios.households_day import build_supply

    homes = make_households(settings.households, SEED, settings.distinct)
    best = solve_central(build_supply(settings)[0], homes, CENTRAL_S)
    if best and (
        faults := [f for pair in zip(homes, best.schedules, strict=True) for f in violations(*pair)]
    ):
        raise SystemExit(f"the central solver's plan is faulty: {faults[0]}")
    return best


def described(figures: dict[str, Any]) -> str:
    text = f"cost {figures['cost']:,.2f}, {figures['gap']:.3%} above the bound; {figures['rounds']} rounds"
    return "; ".join([text, *figures["problems"][:1]])


def sized(sizes: Sequence[int], distinct: bool) -> Iterator[Row]:
    for homes in sizes:
        settings = settings_for(households=homes, distinct=str(distinct).lower())
        figures = run(settings)
        title, measured, gap = (
            f"{homes} {'distinct' if distinct else 'repeated'} homes",
            described(figures),
            figures["gap"],
        )
        limit, yardstick = (0.001, "bound") if homes >= 160 else (0.0048, "central")
        # No central plan beats the bound, so one is only needed where the bound leaves the target open.
        if yardstick == "central" and (homes <= 10 or gap > limit):
            best = central(settings)
            if best and best.cost <= 1.02 * figures["cost_bound"]:
                gap = figures["cost"] / best.cost - 1
                measured += f"; {gap:+.3%} on SCIP's best in {CENTRAL_S} s"
            else:
                measured += f"; judged by the bound, as SCIP is not within 2% of it in {CENTRAL_S} s"
        paper = "-" if distinct or homes not in PAPER_GAPS else f"{PAPER_GAPS[homes]}%"
        met = gap <= limit and figures["rounds"] <= 60 and not figures["problems"]
        yield title, paper, f"≤ {limit:.2%} above {yardstick}, ≤ 60 rounds", measured, met
        if distinct and homes == 2560:
            measured = f"{figures['seconds']:.0f} s, and {figures['cpu_seconds']:.0f} s of processor"
            yield (
                f"{title}, all rounds",
                "central: over 3 days",
                "≤ 600 s",
                measured,
                figures["seconds"] <= 600,
            )


def repeated(sizes: Sequence[int]) -> Iterator[Row]:
    return sized(sizes, distinct=False)


def distinct(sizes: Sequence[int]) -> Iterator[Row]:
    return sized(sizes, distinct=True)


def paper(sizes: Sequence[int]) -> Iterator[Row]:
    """Its own prices give a loose bound, so it is measured against the default's."""
    for homes in (homes for homes in sizes if homes in (10, 40, 160)):
        bound = run(settings_for(households=homes, distinct="false"))["cost_bound"]
        figures = run(settings_for(households=homes, distinct="false", algorithm="paper", bound="false"))
        measured = described(figures | {"gap": figures["cost"] / bound - 1})
        yield f"The paper's algorithm, {homes} repeated homes", f"{PAPER_GAPS[homes]}%", "-", measured, None


def harder(sizes: Sequence[int]) -> Iterator[Row]:
    cases: dict[str, dict[str, object]] = {
        "a cap of 1.3 kW a home": {"cap_kw": 208},
        "15-minute slots": {"slot_minutes": 15},
    }
    if PRICES.is_file():
        cases["German prices of 2024-01-17, 2 kW a home"] = {
            "prices": PRICES,
            "day": "2024-01-17",
            "cap_kw": 320,
        }
        cases["negative prices of 2024-05-12, 2 kW a home"] = {
            "prices": PRICES,
            "day": "2024-05-12",
            "cap_kw": 320,
        }
    else:
        print("../shared is absent, so the real prices are left out", file=sys.stderr)
    for title, changes in cases.items():
        figures = run(settings_for(households=160, distinct="false", **changes))
        measured = f"{described(figures)}; peak {figures['peak_kw']:.1f} kW"
        yield f"160 repeated homes, {title}", "-", "-", measured, None


GROUPS = {group.__name__: group for group in (repeated, distinct, paper, harder)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--homes", nargs="+", type=int, default=SIZES, metavar="N", help="the sizes to run")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"unknown group {unknown.pop()}; choose from {', '.join(GROUPS)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the homes' solvers use the cores
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|", flush=True)
    for name in options.groups or GROUPS:
        for *cells, met in GROUPS[name](options.homes):
            print(f"| {' | '.join(cells)} | {'-' if met is None else 'yes' if met else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
