"""Facilitators for studies: one that knows every deadline, and one with the paper's forecast errors."""

from collections.abc import Callable, Iterable

import numpy as np

from wattbid_aggregator.feeds.series import DAY_S, Floats
from wattbid_aggregator.market.backlog import shape_of, summed_kw
from wattbid_aggregator.market.facilitator import Facilitator
from wattbid_aggregator.market.plan import Backlog
from wattbid_aggregator.market.rules import Outlook, Rules
from wattbid_protocol.broadcasts import LOGNORMAL

TrueJobs = Callable[[], Iterable[tuple[int, list[int]]]]  # of each waiting job: latest start, cycle


def true_backlog(jobs: Iterable[tuple[int, list[int]]], period: int, period_s: int, count: int) -> Backlog:
    waiting = list(jobs)
    due_at = np.array(
        [min(max((latest - period) // period_s, 0), count - 1) for latest, _ in waiting], dtype=int
    )
    due = np.cumsum(np.bincount(due_at, [sum(cycle_w) / 1000 for _, cycle_w in waiting], count), dtype=float)
    return Backlog(shape_of(summed_kw(cycle_w for _, cycle_w in waiting)), np.full(count, due[-1]), due)


class StudyFacilitator(Facilitator):
    """The live facilitator, with errors added as in Abdelghany's eq. 34.

    Given `true_jobs` it is the paper's clairvoyant one. With `point` it publishes means only.
    """

    def __init__(
        self, rules: Rules, seed: int, uncertainty: float, point: bool, true_jobs: TrueJobs | None = None
    ) -> None:
        super().__init__(rules)
        self._rng = np.random.default_rng([seed, 2])
        self._uncertainty = uncertainty
        self._point = point
        self._true_jobs = true_jobs
        if true_jobs:
            self.family = LOGNORMAL
            self.generation_doubt = 0

    def backlog(self, period: int, count: int) -> Backlog:
        if self._true_jobs:
            return true_backlog(self._true_jobs(), period, self.rules.period_s, count)
        return super().backlog(period, count)

    def distribution(self, outlook: Outlook) -> tuple[Floats, Floats]:
        mean, own_sd = super().distribution(outlook)
        relative = self._uncertainty * np.arange(len(mean)) * self.rules.period_s / DAY_S
        sd = np.hypot(mean * relative, 0 if self._true_jobs else own_sd)
        sigma = np.sqrt(np.log1p(relative**2))
        return mean * self._rng.lognormal(-(sigma**2) / 2, sigma), 0 * sd if self._point else sd
