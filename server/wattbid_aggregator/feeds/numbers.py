"""Numbers as people write them: with a decimal point or comma, and perhaps with thousands set apart."""

import math
import re
from collections.abc import Iterable

import numpy as np

from .series import Floats

MISSING = {"", "-", "--", "–", "—", "n/a", "n/e", "na", "#n/a", "#nv", "null", "none", "nan"}
MISSING |= {"unavailable", "unknown"}  # in Home Assistant's history

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("\u00a0\u202f\u2009'\u2019€$£¥", ""))
_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,30}}(?:[{mark}][0-9]+)?") for mark in ".,"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other} ]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def decimal_mark(cells: Iterable[str]) -> tuple[str | None, int | None]:
    """The mark of the first number that can be read in one way only, and the first that can in two."""
    doubtful = None
    for index, cell in enumerate(cells):
        if "." in cell or "," in cell:
            marks = _marks(cell)
            if len(marks) == 1:
                return marks[0], doubtful
            if marks and doubtful is None:
                doubtful = index
    return None, doubtful


def to_floats(cells: list[str], mark: str) -> Floats:
    """NaN for a missing value, and infinity for what is no number."""
    plain, thousands = _PLAIN[mark].fullmatch, "." if mark == "," else ","

    def unusual(cell: str) -> float:
        if is_missing(cell):
            return math.nan
        text = _tidy(cell)
        if not _NUMBER[mark].fullmatch(text):
            return math.inf
        return float(text.replace(thousands, "").replace(" ", "").replace(",", "."))

    values = (float(cell.replace(",", ".")) if plain(cell) else unusual(cell) for cell in cells)
    return np.fromiter(values, np.float64, len(cells))


def _tidy(cell: str) -> str:
    text = cell.translate(_TIDY).strip()
    if text.endswith((")", "-")) and (m := re.fullmatch(r"\((\d[\d., ]*)\)|(\d[\d., ]*)-", text)):
        return "-" + (m[1] or m[2])  # as accountants write a negative number
    return text


def _marks(cell: str) -> list[str]:
    text = _tidy(cell)
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
