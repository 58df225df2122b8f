"""The fast household solver against SCIP, on the same problems in one run.

    python benchmarks/household_solver.py [hourly] [quarters] [--problems N] [--seed N]

Each home gets one question. "Cold" solves it from nothing. "In rounds" is an agent's reply to it after ten
questions whose prices close in on it. A problem on which SCIP runs out of time and is beaten counts as no
gap, and as only the time that SCIP was given.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wattbid_bench.planning.checker import violations
from wattbid_bench.planning.population import make_households
from wattbid_hub.agent import HouseholdAgent
from wattbid_hub.exact import solve_exact
from wattbid_hub.fast import FastSolver
from wattbid_hub.household import Household, Schedule
from wattbid_protocol.questions import Question

_LIMIT_S = 15
_EARLIER_ROUNDS = 10
_KINDS = ("large", "large, pull", "small", "large", "small, slope", "negative", "large, slope", "threshold")
_DAY = np.repeat([-0.15, -0.02, 0.12, -0.03, 0], [6, 5, 5, 5, 3])  # from 08:00: cheap by day, dear at dusk


class Run(NamedTuple):
    cost: float
    seconds: float
    faults: int


class Problem(NamedTuple):
    kind: str
    price: float
    exact: Run
    cold: Run
    warm: Run


def make_question(kind: str, home: Household, rng: np.random.Generator) -> Question:
    """A large site's load levels its prices, so they are high and differ little."""
    slots = len(home.fixed_kwh)
    per_hour = slots // 24
    if kind.startswith("large"):
        hourly = rng.uniform(1, 12) * (1 + rng.uniform(0, 1.3) * _DAY + rng.normal(0, 0.01, 24))
        curve = hourly.mean() * per_hour * 10 ** rng.uniform(-3, -1.5)
    else:
        hourly = rng.uniform(0.08, 0.3) * (1 + 2 * _DAY + rng.normal(0, 0.1, 24))
        curve = hourly.mean() * per_hour * 10 ** rng.uniform(-2, -0.7)
    if kind == "negative":
        hourly[2:7] -= hourly.mean()
    price = np.repeat(hourly, per_hour) * rng.normal(1, 0.002, slots)
    question = Question(price.tolist())
    if kind.endswith("slope"):
        question.slope = [curve] * slots
    if kind.endswith("pull"):
        earlier = HouseholdAgent(home).reply(Question((price * rng.normal(1, 0.01, slots)).tolist()))
        question.standing_kwh, question.pull = earlier.kwh, curve
    if kind == "threshold":
        question.threshold_kwh = (rng.uniform(0.5, 2.5, slots) / per_hour).tolist()
        question.high_price = (1.5 * price).tolist()
    return question


def cost(question: Question, schedule: Schedule) -> float:
    total = schedule.discomfort
    for slot, kwh in enumerate(schedule.net_kwh):
        total += question.price[slot] * kwh
        if question.slope:
            total += question.slope[slot] / 2 * kwh**2
        if question.standing_kwh:
            total += question.pull / 2 * (kwh - question.standing_kwh[slot]) ** 2
        if question.threshold_kwh and question.high_price:
            total += (question.high_price[slot] - question.price[slot]) * max(
                kwh - question.threshold_kwh[slot], 0
            )
    return total


def run(home: Household, question: Question, solve: Callable[[], Schedule | None]) -> Run:
    start = time.process_time()
    schedule = solve()
    seconds = time.process_time() - start
    if schedule is None:
        return Run(np.inf, seconds, 0)
    return Run(cost(question, schedule), seconds, len(violations(home, schedule)))


def compare(kind: str, home: Household, rng: np.random.Generator) -> Problem:
    question = make_question(kind, home, rng)
    agent = HouseholdAgent(home)
    for n in range(_EARLIER_ROUNDS):
        price = question.price * rng.normal(1, 0.1 * 0.7**n, len(question.price))
        agent.reply(Question(**{**vars(question), "price": price.tolist()}))
    return Problem(
        kind,
        float(np.abs(question.price).mean()),
        run(home, question, partial(solve_exact, home, question, _LIMIT_S)),
        run(home, question, lambda: FastSolver(home).solve(question)),
        run(home, question, lambda: agent.schedule_for(agent.reply(question).kwh)),
    )


def report(case: str, problems: list[Problem], start: str) -> None:
    """Gaps are given as a mean over homes, and for all homes as one site, each at a mean price of 1."""
    runs: list[Run] = [getattr(problem, start) for problem in problems]
    fast, exact = np.array([r.cost for r in runs]), np.array([p.exact.cost for p in problems])
    best, prices = np.minimum(fast, exact), np.array([p.price for p in problems])
    gaps = 100 * (fast - best) / np.abs(best)
    together = 100 * ((fast - best) / prices).sum() / (np.abs(best) / prices).sum()
    fast_s, exact_s = np.mean([r.seconds for r in runs]), np.mean([p.exact.seconds for p in problems])
    stopped = sum(p.exact.seconds >= _LIMIT_S for p in problems)
    faults = sum(r.faults + p.exact.faults for r, p in zip(runs, problems, strict=True))
    met = exact_s >= 100 * fast_s and gaps.mean() <= 0.5 and not faults
    print(
        f"| {case}, {'cold' if start == 'cold' else 'in rounds'} ({len(runs)} homes) | 0.15 s with Gurobi "
        f"| ≥ 100 times faster, ≤ 0.5% above | {1000 * fast_s:.1f} ms against {exact_s:.2f} s: "
        f"{exact_s / fast_s:.0f} times; {gaps.mean():.3f}% above on average, {gaps.max():.2f}% at worst, "
        f"{together:.3f}% together; SCIP stopped on {stopped}; {faults} violations "
        f"| {'yes' if met else 'no'} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="hourly, quarters")
    parser.add_argument("--problems", type=int, default=64, help="hourly ones, and a twelfth as many others")
    parser.add_argument("--seed", type=int, default=2017)
    arguments = parser.parse_args()
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|")
    for part, slot_s, count in (
        ("hourly", 3600, arguments.problems),
        ("quarters", 900, arguments.problems // 12),
    ):
        if not count or (arguments.parts and part not in arguments.parts):
            continue
        rng = np.random.default_rng(arguments.seed)
        homes = make_households(count, arguments.seed, slot_s=slot_s)
        problems = [compare(_KINDS[n % len(_KINDS)], home, rng) for n, home in enumerate(homes)]
        for start in ("cold", "warm"):
            report(f"Household solver, {slot_s // 60}-minute slots", problems, start)
            if part == "hourly":
                report("The same, large sites' prices", [p for p in problems if "large" in p.kind], start)


if __name__ == "__main__":
    main()
