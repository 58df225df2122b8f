"""From the folder above: python -m faults [kills] [disk] [clock]. Without an argument, all three.

Several sites run side by side, each with ten devices. The full disk is a tmpfs, so it needs root.
"""

import os
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from crowd import free_port

from .rig import PERIOD_S
from .trials import TRIALS, run

TARGET_PERIODS = 2
FAILURES = ("results_lost", "cleared_twice", "readings_lost", "misbilled", "unbalanced")


def main() -> None:
    chosen = sys.argv[1:] or list(TRIALS)
    if "disk" in chosen and os.geteuid():
        print("The full disk is left out: it needs root.\n")
        chosen.remove("disk")
    notes = Path(tempfile.mkdtemp(prefix="wattbid-faults-"))
    recoveries, found = defaultdict(list), Counter()
    for kind in chosen:
        trials = TRIALS[kind]
        with ProcessPoolExecutor(len(trials), get_context("spawn")) as pool:
            runs = {trial: pool.submit(run, trial, notes, [free_port(), free_port()]) for trial in trials}
            for trial, future in runs.items():
                own, counts = future.result()
                found.update(counts)
                for fault, seconds in own:
                    recoveries[trial.layout.title, fault].append(seconds / PERIOD_S)
    print("| Site | Fault | Times | Periods until trading, mean | Worst |\n" + "|---" * 5 + "|")
    for (title, fault), periods in sorted(recoveries.items()):
        print(
            f"| {title} | {fault} | {len(periods)} | {sum(periods) / len(periods):.2f} | {max(periods):.2f} |"
        )
    print("\n" + ", ".join(f"{name.replace('_', ' ')}: {count:,}" for name, count in found.items()))
    if max(map(max, recoveries.values())) > TARGET_PERIODS or any(found[name] for name in FAILURES):
        print(f"Target: missed. The aggregators' logs are in {notes}")
    else:
        print("Target: met")
        shutil.rmtree(notes)


if __name__ == "__main__":
    main()
