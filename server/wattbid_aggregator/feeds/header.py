"""Finds the header of a table of times, below whatever title and notes the file begins with."""

import re
from itertools import zip_longest

from .dates import is_stamp
from .numbers import is_missing, is_number

Header = tuple[list[str], int]  # the titles, and the index of the first row of data

_UNIT = re.compile(
    r"[(\[]?([^\d\s]{0,6} ?/ ?[km]wh|[km]?wh?(/m\S+)?|°?[cfk]|[-%$€£s]"
    r"|utc|[cew]et|iso ?8601|[dmy]{2}[-./dmyhs: ]+)[)\]]?",
    re.IGNORECASE,
)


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
        beside = zip(top[n], top[n + 1], strict=False)
        titles = any(is_number(b) and not (is_stamp(b) or is_number(a) or is_missing(a)) for a, b in beside)
        return ((numbered[n] and not titles) or below_data) and _filled(top[n]) <= _filled(top[n - 1])

    while first and is_data(first - 1):
        first -= 1
    if first == 0 or not any(top[first - 1][1:]):
        return [f"column {i + 1}" for i in range(len(top[first]))], first
    if first > 1 and _filled(top[first - 2]) > 1 and (merged := with_units(top, first - 2))[1] == first:
        return merged
    return top[first - 1], first


def with_units(top: list[list[str]], row: int) -> Header:
    """The titles in that row, each with its unit if the row below has nothing but units."""
    titles, units = top[row], top[row + 1] if row + 1 < len(top) else []
    given = [cell for cell in units if cell]
    if not given or not all(map(_UNIT.fullmatch, given)):
        return titles, row + 1
    pairs = zip_longest(titles, units, fillvalue="")
    return [f"{t} ({unit.strip('()[]')})" if re.search(r"[^-$€£]", unit) else t for t, unit in pairs], row + 2


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))
