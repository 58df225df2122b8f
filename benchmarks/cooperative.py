"""The cooperative mechanism against a central LP. Arguments pick groups: grid, large, paper."""

import sys
from statistics import mean

import numpy as np

from wattbid_aggregator.dayahead.cooperative import cooperative
from wattbid_bench.planning.cooperative_file import violation
from wattbid_bench.planning.cooperative_study import GRID, central_cost, cost_of, generate
from wattbid_bench.planning.local import run_locally

SIZES = (20, 40, 60, 80, 100)
PAPER = "99.6-99.7% of the saving, 22-40 rounds"


def row(algorithm: str, shifting: bool, every: int, sizes: tuple[int, ...], most_rounds: int | None) -> None:
    """Each scenario runs once, and the sizes take turns."""
    shares, rounds, rises, faults = [], [], 0, 0
    for index, scenario in enumerate(GRID[every // 2 :: every]):
        problem = generate(scenario, sizes[index % len(sizes)], shifting, seed=index + 1)
        agents = {str(number): member.agent() for number, member in enumerate(problem.members)}
        outcome = run_locally(cooperative(problem.tariff(), algorithm), agents)
        schedules = [outcome.plan.schedules[name].tolist() for name in agents]
        start, least = outcome.costs[0], central_cost(problem)
        if start - least > 1e-7 * least:
            shares.append((start - cost_of(problem, schedules)) / (start - least))
        rounds.append(outcome.rounds)
        rises += int((np.diff(outcome.costs) > 0).sum())
        faults += sum(map(bool, map(violation, problem.members, schedules)))
    size = "-".join(map(str, sorted({sizes[0], sizes[-1]})))
    case = f"`{algorithm}`, {len(rounds)} scenarios, {size} members, "
    case += "with shifting costs" if shifting else "no shifting costs"
    measured = f"mean {mean(shares):.3%}, worst {min(shares):.3%} of {len(shares)} with a saving; "
    measured += f"{mean(rounds):.1f} rounds, at most {max(rounds)}; {rises} rises, {faults} faults"
    target = met = "-"
    if most_rounds:
        target = f"≥ 99.9%, ≤ {most_rounds} rounds, no rise"
        met = "yes" if min(shares) >= 0.999 and mean(rounds) <= most_rounds and not rises + faults else "no"
    print(
        f"| {case} | {'-' if shifting or sizes[0] > 100 else PAPER} | {target} | {measured} | {met} |",
        flush=True,
    )


GROUPS = {
    "grid": [("default", shifting, 1, SIZES, 20) for shifting in (False, True)],
    "large": [("default", shifting, 47, (1000,), 40) for shifting in (False, True)],
    "paper": [
        (algorithm, shifting, every, (20,), None)
        for shifting in (False, True)
        for algorithm, every in (("basic", 23), ("paper", 23))
    ],
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        raise SystemExit(f"unknown group {unknown.pop()}; choose from {', '.join(GROUPS)}")
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or GROUPS:
        for arguments in GROUPS[name]:
            row(*arguments)
