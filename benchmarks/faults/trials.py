"""What is done to a site, and when."""

import math
import random
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from flock import wait_until

from wattbid_aggregator.store.journal import Journal

from . import books
from .rig import AGGREGATOR, BROKER, DATABASE, PERIOD_S, Layout, Rig
from .witness import Witness

_KILLS = 20
_FULL_PERIODS = 4
_PATIENCE_S = 6 * PERIOD_S
_BILLERS = get_context("forkserver")
_BILLERS.set_forkserver_preload([books.__name__])


@dataclass(frozen=True)
class Trial:
    strike: Callable[["Trial", Rig], Iterator[str]]  # yields each fault's name, as soon as it is over
    layout: Layout
    seed: int = 0


def kills(trial: Trial, rig: Rig) -> Iterator[str]:
    """A third come at any time, a third around the gate, and a third while the readings arrive."""
    dice, gate_s = random.Random(trial.seed), PERIOD_S - rig.site.settings.rules().gate_lead_s
    targets = (AGGREGATOR, BROKER, DATABASE)[: 2 + trial.layout.town]
    for number in range(_KILLS):
        target = targets[(number + trial.seed) % len(targets)]
        second = dice.uniform(*dice.choice([(0, PERIOD_S), (gate_s - 0.05, gate_s + 0.15), (0, 2)]))
        moment = time.time() + 1 + (second - time.time() - 1) % PERIOD_S
        time.sleep(max(moment - time.time() - 0.5, 0))
        kill = rig.aim(target)
        with _billing(rig):
            time.sleep(max(moment - time.time(), 0))
            kill()
        yield f"`kill -9` of the {target}"


def full_disk(trial: Trial, rig: Rig) -> Iterator[str]:
    ballast = rig.site.folder.with_name("ballast")
    for _ in range(2):
        with _billing(rig), ballast.open("ab", buffering=0) as file:
            until = time.monotonic() + _FULL_PERIODS * PERIOD_S
            while time.monotonic() < until:  # whatever is freed is taken again
                with suppress(OSError):
                    while file.write(bytes(1 << 20)):
                        pass
                time.sleep(0.05)
        ballast.unlink()
        yield f"A disk full for {_FULL_PERIODS} periods"


def clock_steps(trial: Trial, rig: Rig) -> Iterator[str]:
    dice, off_s = random.Random(trial.seed), 0
    for step_s in (7, -7, -3600, 3600, 3600, -3600):
        time.sleep(dice.uniform(0, PERIOD_S))
        rig.set_clock(off_s := off_s + step_s)
        yield "A clock step of 7 s or an hour"


TRIALS = {
    "kills": [Trial(kills, Layout(seed >= 4, seed >= 7), seed) for seed in range(10)],
    "disk": [Trial(full_disk, Layout(town)) for town in (False, True)],
    "clock": [Trial(clock_steps, Layout(town), town) for town in (False, True)],
}


def run(trial: Trial, notes: Path, ports: list[int]) -> tuple[list[tuple[str, float]], Counter[str]]:
    """Each fault with the seconds until all traded again, and the audits."""
    (notes := notes / f"{trial.strike.__name__}-{ports[0]}").mkdir()
    with ExitStack() as stack:
        disk = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if trial.strike is full_disk:
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", disk], check=True)
            stack.callback(subprocess.run, ["umount", "--lazy", disk], check=True)
        rig = Rig(disk, notes, stack, trial.layout, ports)
        witness = Witness(rig.devices, Journal(rig.site.database))

        def seconds_until_trading() -> float:
            since = time.time()
            wait_until(lambda: witness.trading_at(since), _PATIENCE_S)
            return (witness.trading_at(since) or math.inf) - since

        with _billing(rig):  # the first takes seconds to start
            pass
        if math.isinf(seconds_until_trading()):
            raise RuntimeError(f"the site never traded; see {notes}")
        recoveries = []
        for fault in trial.strike(trial, rig):
            recoveries.append((fault, seconds_until_trading()))
            with (notes / "faults.log").open("a") as log:
                print(time.strftime("%X"), *recoveries[-1], file=log)
            if math.isinf(recoveries[-1][1]):
                break
        found = witness.audit(2 * PERIOD_S)
        found.update(books.audit(rig.site))
        return recoveries, found


@contextmanager
def _billing(rig: Rig) -> Iterator[None]:
    """A process that bills until it is killed, at the end."""
    (biller := _BILLERS.Process(target=books.keep_billing, args=[rig.site.folder], daemon=True)).start()
    try:
        yield
    finally:
        biller.kill()
        biller.join()
