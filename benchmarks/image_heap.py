"""The free memory of flashed images over days, on the 32-bit build: see tests/heap/image_life.py.

Usage: image_heap.py [HOURS [BOARD[/SYSTEM/SENSOR] ...]]
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from heap.image_life import BOARDS, live  # noqa: E402


def main() -> None:
    if not os.environ.get("WATTBID_MICROPYTHON32"):
        sys.exit("not run: WATTBID_MICROPYTHON32 names no 32-bit build")
    hours, boards = float((sys.argv[1:] or [48])[0]), sys.argv[2:] or BOARDS
    print(f"| {hours:g} hours | Most live | Python free | System free | Learned | Bids | Update |")
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(2) as pool:
        for name, life in zip(boards, pool.map(partial(live, hours), boards), strict=True):
            memory = f"{life.most_live:,} | {life.python_free:,} | {life.system_free:,}"
            print(f"| {name} | {memory} | {life.learned} | {life.bids} of {life.periods} | {life.update} |")


if __name__ == "__main__":
    main()
