"""The equilibrium of members with given demand curves under the bills of eq. 12.

With crowding k, a member's marginal bill in a slot is price + k·X - (k - 2c)·x, where X is the load and
x its own. So each member meets the common level price + k·X on its demand curve tilted by (k - 2c)·x. At
gamma*, k is 2c: there is no tilt, the level is the site's marginal cost, and welfare is greatest.
"""

import numpy as np
from numpy.typing import NDArray

from ...feeds.series import Floats
from .curves import Curves

_MAX_STEPS = 15
_SETTLED = 1e-8  # as a share of the largest demand
_STRICT = 1e-13  # relative fall from point to point, so that a level stretch can be divided by


def efficient(curves: Curves, price: Floats, c: float) -> Floats:
    return _meet(curves.kwh, curves.price, price, 2 * c)


def is_concave(curves: Curves, c: float, crowding: float) -> bool:
    """Whether every tilted curve falls, which makes the game's potential concave."""
    return bool((np.diff(curves.price + (crowding - 2 * c) * curves.kwh) <= 0).all())


def equilibrium(curves: Curves, price: Floats, c: float, crowding: float, start: Floats) -> Floats:
    """The only one of a concave game. Otherwise one reached by climbing the potential from `start`."""
    tilted = curves.price + (crowding - 2 * c) * curves.kwh
    if is_concave(curves, c, crowding):
        return _meet(curves.kwh, tilted, price, crowding)
    kwh = start.copy()
    slots = np.arange(len(price))
    for _ in range(_MAX_STEPS):
        points = curves.kwh[:, slots]
        now = _meet(*_falling(points, tilted[:, slots], kwh[:, slots]), price[slots], crowding)
        # That step can be short, so whoever is furthest from its best response then takes it.
        net = _strictly_falling(curves.price[:, slots] - 2 * c * points)
        move = _demand(points, net, price[slots] + crowding * (now.sum(axis=0) - now)) - now
        mover = abs(move).argmax(axis=0), np.arange(len(slots))
        unsettled = abs(move[mover]) > _SETTLED * curves.kwh.max()
        now[mover] += move[mover] * unsettled
        kwh[:, slots] = now
        if not (slots := slots[unsettled]).size:
            break
    return kwh


def _falling(kwh: Floats, level: Floats, through: Floats) -> tuple[Floats, Floats]:
    """Curves that pass the given ones at `through` and never rise, so a move along them never overshoots."""
    here = through[..., None]
    width = np.diff(kwh)
    passed = np.divide(here - kwh[..., :-1], width, out=1.0 * (here > kwh[..., :-1]), where=width > 0)
    pivot = level[..., :1] + (np.diff(level) * passed.clip(0, 1)).sum(axis=-1, keepdims=True)
    behind = kwh < here
    ahead = np.minimum.accumulate(np.where(behind, pivot, np.minimum(level, pivot)), axis=-1)
    back = np.maximum.accumulate(np.where(behind, np.maximum(level, pivot), pivot)[..., ::-1], axis=-1)
    level = np.concatenate([np.where(behind, back[..., ::-1], ahead), pivot], axis=-1)
    return np.sort(np.concatenate([kwh, here], axis=-1)), -np.sort(-level)


def _meet(kwh: Floats, level: Floats, price: Floats, crowding: float) -> Floats:
    """Each member's energy where, in each slot, the level is price + crowding·load. No curve may rise."""
    level = _strictly_falling(level)
    slots = np.arange(len(price))
    corners = np.sort(level.transpose(1, 0, 2).reshape(len(price), -1))

    def at(corner: NDArray[np.intp]) -> tuple[Floats, Floats]:
        demand = _demand(kwh, level, corners[slots, corner])
        return demand, price + crowding * demand.sum(axis=0) - corners[slots, corner]

    low, high = np.zeros_like(slots), np.full_like(slots, corners.shape[1] - 1)
    while (high - low > 1).any():
        middle = (low + high) // 2
        short = at(middle)[1] > 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    (most, above), (least, below) = at(low), at(high)
    share = np.divide(above, above - below, out=np.zeros_like(above), where=above > below).clip(0, 1)
    return np.asarray(most + share * (least - most))


def _demand(kwh: Floats, level: Floats, at: Floats) -> Floats:
    after = (level > at[..., None]).sum(axis=-1).clip(1, level.shape[-1] - 1)
    after += np.arange(0, level.size, level.shape[-1]).reshape(after.shape)
    high, low, least, most = level.take(after - 1), level.take(after), kwh.take(after - 1), kwh.take(after)
    return np.asarray(least + (most - least) * ((high - at) / (high - low)).clip(0, 1))


def _strictly_falling(level: Floats) -> Floats:
    size = abs(level).max(axis=(0, 2), keepdims=True)
    return np.asarray(level - _STRICT * np.where(size > 0, size, 1) * np.arange(level.shape[-1]))
