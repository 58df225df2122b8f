"""The jobs that the market can expect: those seen waiting, and those that earlier days suggest.

Bids show how much energy is waiting, but no deadlines. Jobs that members shared on earlier days supply
those, and the jobs still to come.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from wattbid_protocol.reports import MAX_CYCLE_PERIODS, FinishedJob

from ..feeds.series import DAY_S, Floats, Ints, Series
from .estimates import HISTORY_DAYS
from .plan import Backlog

_USUAL_WAIT_S = 16 * 3600  # jobs that history cannot explain are taken to fall due evenly over this time
_MOST_JOBS_A_DAY = 12  # from one device


def summed_kw(cycles_w: Iterable[Sequence[float] | Floats]) -> Floats:
    total_w = np.zeros(MAX_CYCLE_PERIODS)
    for cycle_w in cycles_w:
        total_w[: len(cycle_w)] += cycle_w
    return total_w / 1000


def shape_of(total_kw: Floats) -> Floats:
    return np.trim_zeros(total_kw, "b") / total_kw.sum() if total_kw.any() else np.ones(1)


class ExpectedJobs:
    def __init__(self, period_s: int) -> None:
        self._period_s = period_s
        self._observed = 0
        self._waiting_kw = summed_kw([])
        self._deferring: dict[str, int] = {}  # devices that bid to start, and when they last did
        self._shared: dict[str, dict[int, tuple[int, Floats]]] = {}  # device, loaded: latest start, cycle
        self._table: tuple[Floats, Floats] | None = None

    def observe(self, period: int, starters: Iterable[str], waiting_kw: Floats) -> None:
        """`starters` bid to start a cycle. `waiting_kw` is the sum of the cycles that lost."""
        self._observed, self._waiting_kw = period, waiting_kw
        self._deferring |= dict.fromkeys(starters, period)

    def remember(self, device_id: str, job: FinishedJob) -> None:
        periods = min(-(-len(job.cycle_w) * job.slot_s // self._period_s), MAX_CYCLE_PERIODS)
        cycle_w = np.array(job.cycle_w, dtype=np.float64)
        if job.slot_s != self._period_s:
            cycle_w = Series.regular(0, job.slot_s, [*job.cycle_w, 0]).over(0, self._period_s, periods)
        jobs = self._shared.setdefault(device_id, {})
        jobs.setdefault(job.loaded, (job.latest_start, cycle_w))
        if len(jobs) > _MOST_JOBS_A_DAY * HISTORY_DAYS:
            del jobs[min(jobs)]
        self._table = None

    def backlog(self, period: int, count: int) -> Backlog:
        (loaded, latest, energy), shared_kw = self._history(period)
        step_s, waiting = self._period_s, self._waiting_kw.sum()
        shape = shape_of(self._waiting_kw + shared_kw / HISTORY_DAYS)
        last = count - len(shape)
        due_at = ((latest - period) // step_s).astype(int)

        def by(index: Ints, amounts: Floats) -> Floats:
            return np.cumsum(np.bincount(index, amounts, count), dtype=np.float64)

        seen = (
            loaded < min(self._observed, period - step_s) if self._observed else np.zeros(len(loaded), bool)
        )
        coming = ~seen & (due_at >= 0) & (due_at <= last)
        release_at = np.minimum(
            np.ceil((loaded[coming] - period) / step_s).clip(0).astype(int), due_at[coming]
        )
        # Jobs start in the order of their deadlines, so those still waiting are the last of the usual ones.
        alive = seen & (due_at >= 0)
        usual = by(due_at[alive].clip(max=last), energy[alive])
        evenly = np.minimum((np.arange(count) + 1) / min(max(_USUAL_WAIT_S // step_s, 1), last), 1)
        waiting_due = (usual - max(usual[-1] - waiting, 0)).clip(0) + max(waiting - usual[-1], 0) * evenly
        return Backlog(
            shape, waiting + by(release_at, energy[coming]), waiting_due + by(due_at[coming], energy[coming])
        )

    def _history(self, period: int) -> tuple[Floats, Floats]:
        """Shared jobs moved on by whole days: rows of load time, latest start and energy. And their power."""
        oldest = period - (HISTORY_DAYS + 1) * DAY_S
        if self._table is None:
            jobs = [(t, *job) for own in self._shared.values() for t, job in own.items() if t >= oldest]
            rows = [(loaded, latest, cycle_w.sum() / 1000) for loaded, latest, cycle_w in jobs]
            self._table = np.array(rows).reshape(-1, 3).T, summed_kw(job[2] for job in jobs)
        (loaded, latest, energy), shared_kw = self._table
        if not len(loaded):
            return self._table
        shift = DAY_S * np.arange(1, HISTORY_DAYS + 1)[:, None]
        days_known = ((loaded + shift - loaded.min()) // DAY_S).clip(max=HISTORY_DAYS)
        # Those who share stand in for those who do not.
        deferring = sum(seen >= oldest for seen in self._deferring.values())
        weight = max(deferring / len(self._shared), 1) / days_known
        return np.stack([loaded + shift, latest + shift, energy * weight]).reshape(3, -1), shared_kw
