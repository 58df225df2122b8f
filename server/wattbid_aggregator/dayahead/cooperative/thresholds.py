"""The paper's algorithm: personal thresholds, then trades of threshold (Veit 2014, algorithms 1-3)."""

import numpy as np
from numpy.typing import NDArray

from wattbid_protocol.questions import Question, Reply

from ...feeds.series import Floats
from ..roll import PATIENCE
from ..rounds import Coordinator, Step
from .schedules import Members, Schedules
from .tariff import Tariff

MAX_ROUNDS = 500
_FIRST_STEP_KWH = 1.0  # the paper's ε
_LAST_STEP_KWH = 1 / 256
_NEAR = 1e-3  # the basic phase only creeps up to a threshold, so this share away counts as at it
_PROGRESS = 1e-7  # a round that saves a smaller share of the turnover has changed nothing


def share_thresholds(tariff: Tariff, valuations: bool) -> Coordinator:
    low, high = tariff.low_price.tolist(), tariff.high_price.tolist()
    members = Members(tariff, (yield Step(Question(low), None)))
    names, standing = members.roll.names, members.first
    if not names:
        return members.plan(standing, tariff.high_price)
    noise = _PROGRESS * float(standing.turnover(tariff).sum())
    trades = np.zeros_like(standing.kwh)
    step_kwh = 0.0  # none in the basic phase
    stalled = 0
    for _ in range(MAX_ROUNDS - 1):
        thresholds = _shares(tariff, standing) + trades
        ask = {
            name: Question(low, None, own.tolist(), high, kwh.tolist(), probe_kwh=step_kwh)
            for name, own, kwh in zip(names, thresholds, standing.kwh, strict=True)
        }
        replies = yield Step(ask, members.plan(standing, tariff.high_price))
        offered, heard = members.read(replies, standing)
        saving = standing.cost(tariff) - offered.cost(tariff)
        # A trade can cost more than it saves: half of it went unanswered, or its valuations were stale.
        if saving >= 0:
            standing = offered
        full = tariff.at_threshold(standing.load_kwh, _NEAR)
        traded, trades = trades.any(), np.zeros_like(trades)
        if step_kwh and (saving > noise or not traded):
            valued = {row: replies[names[row]] for row in np.flatnonzero(heard).tolist()}
            trades = step_kwh * _pairs(valued, full, len(names), noise)
        stalled = 0 if saving > noise else stalled + 1
        if (trades.any() and stalled <= PATIENCE) or stalled < (1 if heard.all() else PATIENCE):
            continue
        if not valuations or not full.any() or 0 < step_kwh <= _LAST_STEP_KWH:
            return members.plan(standing, tariff.high_price)
        step_kwh = step_kwh / 2 or _FIRST_STEP_KWH
        trades, stalled = np.zeros_like(trades), 0
    return members.plan(standing, tariff.high_price, f"The cost was still falling after {MAX_ROUNDS} rounds.")


def _shares(tariff: Tariff, standing: Schedules) -> Floats:
    """Each threshold split in proportion to demand (eqs. 5-6), or equally in a slot with none."""
    load = standing.load_kwh
    equal = np.full_like(standing.kwh, 1 / len(standing.kwh))
    return np.asarray(np.divide(standing.kwh, load, out=equal, where=load > 0) * tariff.threshold_kwh)


def _pairs(replies: dict[int, Reply], full: NDArray[np.bool_], members: int, noise: float) -> Floats:
    """+1 for who gains threshold in a slot and -1 for who gives it up, the best pair first.

    A member is in one pair at most, since it valued each change on its own.
    """
    raised, lowered = np.full((2, members, len(full)), np.inf)
    for row, reply in replies.items():
        if reply.raised is not None and reply.lowered is not None:
            raised[row, full], lowered[row, full] = np.array([reply.raised, reply.lowered])[:, full]
    trades = np.zeros((members, len(full)))
    slots = np.arange(len(full))
    for _ in range(members // 2):
        # The best taker may also be the best giver, so the runners-up count too.
        takers = np.argpartition(raised, 1, axis=0)[[0, 0, 1]]
        givers = np.argpartition(lowered, 1, axis=0)[[0, 1, 0]]
        change = np.where(takers == givers, np.inf, raised[takers, slots] + lowered[givers, slots])
        best = np.unravel_index(change.argmin(), change.shape)
        if change[best] >= -noise:
            break
        pair = [takers[best], givers[best]]
        trades[pair, best[1]] = 1, -1
        raised[pair] = lowered[pair] = np.inf
    return trades
