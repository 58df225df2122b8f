"""The least gamma, from gamma* up, whose equilibrium meets the ceiling."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from ...feeds.series import Floats
from .ceiling import Ceiling
from .curves import Curves
from .game import efficient, equilibrium

_DOUBLINGS = 16
_MARGIN = 1e-9  # left under the ceiling, so that a sum taken in another order meets it too
_NEARLY = 1e-3
_OVERKILL = 2  # times the most that any member would pay for a kWh


def search(
    ceiling: Ceiling, curves: Curves, standing: Floats, free: NDArray[np.bool_], resume: float = 0
) -> tuple[float, Floats]:
    """Gamma and the schedules; only `free` members change. If no gamma meets the ceiling, the nearest.

    Where there are many equilibria, each search may find another. One that is to `resume` at some gamma
    starts from the standing schedules, and never goes lower.
    """
    members, c = len(standing), ceiling.c
    curves = Curves(curves.kwh[free], curves.price[free])
    held_kwh = standing[~free].sum(axis=0)
    start = standing[free] if resume else efficient(curves, ceiling.price + 2 * c * held_kwh, c)
    tried: dict[float, tuple[float, Floats]] = {}

    def excess(gamma: float) -> float:
        if gamma not in tried:
            crowding = ceiling.crowding(gamma, members)
            kwh = standing.copy()
            below = [other for other in tried if other < gamma]
            near = tried[max(below)][1][free] if below else start
            kwh[free] = equilibrium(curves, ceiling.price + crowding * held_kwh, c, crowding, near)
            tried[gamma] = ceiling.excess(kwh.sum(axis=0)), kwh
        return tried[gamma][0] + _MARGIN

    if members <= 2:
        excess(0.0)
        return 0.0, tried[0.0][1]
    gamma = max(c * members / (members - 2), resume)
    lower = gamma
    for _ in range(_DOUBLINGS):
        if excess(gamma) <= 0:
            if lower < gamma:
                brentq(excess, lower, gamma, xtol=1e-9 * gamma, maxiter=16, disp=False)
            break
        kwh = tried[gamma][1]
        if (kwh * (kwh.sum(axis=0) - kwh))[free].max() <= _MARGIN * kwh.max() ** 2:
            break  # nobody shares a slot, so gamma has nothing left to act on
        # Bills are on metered energy, so a gamma beyond what can deter anyone would only ruin whoever strays.
        highest = _OVERKILL * float((curves.price - ceiling.price[:, None]).max()) / kwh.sum(axis=0).max()
        if gamma >= 0.99 * highest:
            break
        lower, gamma = gamma, min(2 * gamma, highest)
    least = min(over for over, _ in tried.values())
    allowed = -_MARGIN / 2 if least <= -_MARGIN / 2 else least + _NEARLY * abs(least)
    gamma = min(gamma for gamma, (over, _) in tried.items() if over <= allowed)
    return gamma, tried[gamma][1]
