"""Lays new data over old."""

import numpy as np
from numpy.typing import NDArray

from ..feeds.series import Ints, Series


def splice(old: Series | None, new: Series) -> Series:
    """`new` wherever it has a value, and `old` before it, after it and in its gaps."""
    if old is None or old.timeless or new.timeless:
        return new
    new_ends = _ends(new)
    resumes = np.union1d(old.edges[:-1], new_ends)
    resumes = resumes[_has_value(old, _ends(old), resumes) & ~_has_value(new, new_ends, resumes)]
    starts = np.concatenate([new.edges[:-1], resumes])
    values = np.concatenate([new.values, old.values[np.searchsorted(old.edges, resumes, side="right") - 1]])
    order = starts.argsort(kind="stable")
    return Series(np.append(starts[order], max(old.end, new.end)), values[order], new.notes)


def cut(series: Series, start: int, end: int) -> Series | None:
    """The intervals that touch the time from `start` to `end`, if any do."""
    if series.timeless:
        return series
    ends = _ends(series)
    first, stop = np.searchsorted(ends, start, side="right"), np.searchsorted(series.edges[:-1], end)
    if first >= stop:
        return None
    last_edge = series.end if stop == len(ends) else ends[stop - 1]
    return Series(np.append(series.edges[first:stop], last_edge), series.values[first:stop].copy())


def longest_step_s(series: Series) -> int:
    """Anything longer is a gap, as in `Series.first_gap`."""
    return max(int(np.median(np.diff(series.edges))), 3600)


def _ends(series: Series) -> Ints:
    """Of each value. One before a gap lasts as long as the one before it."""
    steps_s, longest_s = np.diff(series.edges), longest_step_s(series)
    before_s = np.minimum(np.append(longest_s, steps_s[:-1]), longest_s)
    return series.edges[:-1] + np.where(steps_s > longest_s, before_s, steps_s)


def _has_value(series: Series, ends: Ints, times: Ints) -> NDArray[np.bool_]:
    index = np.searchsorted(series.edges[:-1], times, side="right") - 1
    return np.asarray((index >= 0) & (times < ends[index]))
