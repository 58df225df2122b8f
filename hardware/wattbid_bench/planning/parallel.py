"""Many households' agents, shared among the cores."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing import get_context, parent_process
from typing import TypeVar

from wattbid_hub.agent import HouseholdAgent
from wattbid_hub.household import Household

_HOMES_WORTH_A_PROCESS = 50

Given = TypeVar("Given")
Result = TypeVar("Result")
Agents = dict[str, HouseholdAgent]

_own: Agents = {}  # in a worker


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """An agent remembers its replies, so it stays in one process."""

    def __init__(self, local: Agents, workers: dict[ProcessPoolExecutor, set[str]]) -> None:
        self._local, self._workers = local, workers

    def each(
        self, function: Callable[[HouseholdAgent, Given], Result], given: Mapping[str, Given]
    ) -> dict[str, Result]:
        """`function` of each named agent and what is given for it."""
        futures = [
            worker.submit(_work, function, {name: given[name] for name in names & given.keys()})
            for worker, names in self._workers.items()
        ]
        results = {name: function(self._local[name], given[name]) for name in self._local.keys() & given}
        for future in futures:
            results |= future.result()
        return {name: results[name] for name in given}

    def cpu_seconds(self) -> float:
        """So far, in this process and the workers."""
        return time.process_time() + sum(
            worker.submit(time.process_time).result() for worker in self._workers
        )


@contextmanager
def crew(homes: Mapping[str, Household], processes: int | None = None) -> Iterator[Crew]:
    processes = processes or max(min(cores(), len(homes) // _HOMES_WORTH_A_PROCESS), 1)
    names = list(homes)
    shares = [{name: homes[name] for name in names[n::processes]} for n in range(processes)]
    with ExitStack() as stack:
        workers = {}
        for share in shares[1:]:
            worker = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"), _follow_parent))
            worker.submit(_adopt, share)
            workers[worker] = set(share)
        yield Crew({name: HouseholdAgent(home) for name, home in shares[0].items()}, workers)


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker ends with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _adopt(homes: Mapping[str, Household]) -> None:
    _own.update({name: HouseholdAgent(home) for name, home in homes.items()})


def _work(
    function: Callable[[HouseholdAgent, Given], Result], given: Mapping[str, Given]
) -> dict[str, Result]:
    return {name: function(_own[name], item) for name, item in given.items()}
