"""The budget mechanism against the central optimum. Groups to pick: budget, large, peak, levy, paper."""

import sys

import numpy as np

from wattbid_bench.planning.budget_file import solve
from wattbid_bench.planning.budget_study import Insider, generate

C_TIMES_MEMBERS = 0.2  # a larger site has a larger supply, so prices stay alike


def row(algorithm: str, members: int, limit: str, share: float, seeds: int) -> None:
    """The ceiling is `share` of the cost, or of the peak, of the optimum without one."""
    welfare, rounds, met, imbalance, regret = [], [], [], [], []
    for seed in range(1, seeds + 1):
        problem = generate(members, C_TIMES_MEMBERS / members, seed)
        load = Insider(problem).optimum()[1]
        ceiling = (
            share * Insider(problem).cost(load) if limit == "budget" else [share * load.max()] * len(load)
        )
        problem = problem.model_copy(update={limit: ceiling})
        insider = Insider(problem)
        result = solve(problem, algorithm, lambda: None)
        kwh = np.array(result["schedules"])
        load = kwh.sum(axis=0)
        welfare.append(insider.welfare(kwh) / insider.optimum()[0])
        rounds.append(result["rounds"])
        met.append(np.all((insider.cost(load) if limit == "budget" else load) <= ceiling))
        imbalance.append(abs(sum(result["bills"]) / insider.cost(load) - 1))
        regret.append(insider.regret(kwh, result["gamma"], result["levy"]).max())
    measured = f"worst {min(welfare):.3%} of {seeds}; ceiling met in {sum(met)}; ≤ {max(rounds)} rounds; "
    measured += f"bills off by {max(imbalance):.0e}; gain by deviating {max(regret):.0e}"
    target = verdict = "-"
    if algorithm != "paper" and limit == "budget":
        target = "≥ 99.9%, budget met, bills sum to cost, ≤ 200 rounds"
        good = min(welfare) >= 0.999 and all(met) and max(imbalance) < 1e-9 and max(rounds) <= 200
        verdict = "yes" if good else "no"
    case = f"`{algorithm}`, {members} members, {limit.removesuffix('_kwh')} {share:.0%}"
    print(f"| {case} | 91-99% | {target} | {measured} | {verdict} |", flush=True)


SHARES = (1.5, 0.7, 0.4, 0.2)
GROUPS = {
    "budget": [("default", members, "budget", share, 3) for members in (10, 30, 100) for share in SHARES],
    "large": [("default", 1000, "budget", share, 1) for share in SHARES],
    "peak": [("default", members, "peak_kwh", 0.8, 3) for members in (10, 100)],
    "levy": [("levy", members, "budget", share, 3) for members in (10, 30, 100, 1000) for share in SHARES]
    + [("levy", members, "peak_kwh", 0.8, 3) for members in (10, 100)],
    "paper": [("paper", 10, "budget", share, 1) for share in SHARES[:3]],
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        raise SystemExit(f"unknown group {unknown.pop()}; choose from {', '.join(GROUPS)}")
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or GROUPS:
        for arguments in GROUPS[name]:
            row(*arguments)
