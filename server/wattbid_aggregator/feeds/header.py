"""Finds the header of a table of times, below whatever title and notes the file begins with."""

import re

from .dates import is_stamp
from .numbers import is_number

Header = tuple[list[str], int]  # the titles, and the index of the first row of data

_UNIT = re.compile(r"[(\[]?(\S{0,6} ?/ ?[km]wh|[km]?wh?(/m\S+)?|°?[cf]|%)[)\]]?", re.IGNORECASE)


def above_stamps(top: list[list[str]]) -> Header | None:
    """Where there is no header, the titles are `column 1`, `column 2` and so on."""
    stamped = [{i for i, cell in enumerate(cells) if is_stamp(cell)} for cells in top]
    numbered = [
        any(is_number(c) for i, c in enumerate(row) if i not in s)
        for row, s in zip(top, stamped, strict=True)
    ]
    rows = [n for n, cells in enumerate(top) if stamped[n] and len(cells) > 1]
    if not rows:
        return None
    # A date in the notes on top is seldom beside a number and above another date.
    first = min(rows, key=lambda n: (not numbered[n], n + 1 < len(top) and not stamped[n] & stamped[n + 1]))
    columns = stamped[first]

    def is_data(n: int) -> bool:
        """Also a row with a bad time, so that it is reported and not taken for the header."""
        if stamped[n] & columns or n == 0:
            return bool(stamped[n] & columns)
        below_data = bool(stamped[n - 1] & columns) and numbered[n - 1]
        return (numbered[n] or below_data) and _filled(top[n]) <= _filled(top[n - 1])

    while first and is_data(first - 1):
        first -= 1
    if first == 0 or not any(top[first - 1][1:]):
        return [f"column {i + 1}" for i in range(len(top[first]))], first
    titles = top[first - 1]
    units = [cell for i, cell in enumerate(titles) if cell and i not in columns]
    if first > 1 and _filled(top[first - 2]) > len(units) and all(map(_UNIT.fullmatch, units)):
        above = top[first - 2] + [""] * len(titles)
        titles = [f"{above[i]} {unit}".strip() for i, unit in enumerate(titles)] + top[first - 2][
            len(titles) :
        ]
    return titles, first


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))
