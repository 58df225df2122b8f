"""`mixed-day` with 20% of its messages lost or late, beside the same days without loss.

Usage: lossy.py [HOUSES [SEEDS]]. There are half as many appliances as houses.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

LOSS = 0.2
COLUMNS = (
    "Seed",
    "Lost or late",
    "Missed deadlines",
    "Short cycles",
    "Room-periods outside limits",
    "Periods at most 1% over the cap",
    "Peak against the cap",
    "Energy above the cap",
    "Use of the cap when congested",
)


def day(houses: int, seed: int, loss: float) -> tuple[int, str]:
    """Missed deadlines, and the row."""
    from wattbid_bench.scenarios.settings import load_scenario
    from wattbid_bench.scenarios.simulate import simulate

    run = simulate(load_scenario("mixed-day", [f"houses={houses}", f"message_loss={loss}"])[1], seed)
    figures, cap_kw = run.figures, run.figures["cap_kw"]
    cells = (
        seed,
        f"{loss:.0%}",
        *(figures[key] for key in ("missed_deadlines", "short_cycles", "comfort_violations")),
        f"{figures['held_share']:.1%}",
        f"{figures['peak_kw'] / cap_kw - 1:+.1%}",
        f"{(run.actual_kw - cap_kw).clip(0).sum() / run.actual_kw.clip(0).sum():.3%}",
        f"{figures['congested_cap_use'] or 0:.1%}",
    )
    return figures["missed_deadlines"], "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    houses, seeds = int((sys.argv[1:] or [1000])[0]), int((sys.argv[2:] or [3])[0])
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one run to a core
    print(f"mixed-day, {houses} houses\n")
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|", flush=True)
    missed = 0
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        days = [pool.submit(day, houses, seed, loss) for seed in range(1, seeds + 1) for loss in (0, LOSS)]
        for future in days:
            late, row = future.result()
            missed += late
            print(row, flush=True)
    print(f"\nTarget, no deadline missed: {'missed' if missed else 'met'}")


if __name__ == "__main__":
    main()
