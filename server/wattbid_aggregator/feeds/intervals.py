"""How long each value lasts, where a file has only the times at which values begin."""

import numpy as np

from .series import DAY_S, Ints

_HOUR_S = 3600


def lengths(starts: Ints) -> Ints:
    """Seconds for each of the rising `starts`.

    A step that its neighbour shares, or the commonest one, is a step of the file. In a file that is mostly
    made of those, a step half as long again as the one before it holds a gap. In any other file a value
    lasts until the next. The last value lasts as long as the one before it, and a single one an hour.
    """
    steps = np.diff(starts)
    if not len(steps):
        return np.full(len(starts), _HOUR_S)
    sizes, counts = np.unique(steps, return_counts=True)
    commonest = sizes[counts.argmax()]
    shared = steps[1:] == steps[:-1]
    regular = (np.append(shared, False) | np.insert(shared, 0, False)) & (steps <= max(commonest, _HOUR_S))
    if commonest <= _HOUR_S or counts.max() > 0.6 * len(steps):
        regular |= steps == commonest
    for edge in (0, len(steps) - 1):  # one whole hour before or after shorter steps
        regular[edge] |= steps[edge] == _HOUR_S and starts[edge] % _HOUR_S == 0
    if regular.mean() >= 0.5:
        latest = np.maximum.accumulate(np.where(regular, np.arange(len(steps)), regular.argmax()))
        steps = np.where(steps >= 1.5 * steps[latest], steps[latest], steps)
    return np.append(steps, DAY_S if abs(steps[-1] - DAY_S) == _HOUR_S else steps[-1])  # clocks changed once


def lengths_before(ends: Ints) -> Ints:
    """The same, where the times end their intervals."""
    return lengths(-ends[::-1])[::-1]
