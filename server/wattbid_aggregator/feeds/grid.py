"""Rows of cells, before it is known which of them is the header."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path

from ..errors import InputError
from .dates import from_day_number, is_stamp
from .numbers import is_missing, is_number
from .options import MAX_COLUMNS, ReadOptions
from .table import Table, check_size
from .text import plain_letters

Row = tuple[int, list[str]]  # its line, and its cells

_SEPARATORS = ";\t|,"  # the comma is last, because it may be a decimal mark
_TOP_ROWS = 60  # in which the header must be
_CHUNK_ROWS = 500
_TOTAL = re.compile(r"(grand )?(total|sum|summe|gesamt|average|mean|mittelwert|min|max)\w{0,5}:?", re.I)
# Spaces, but not those before a time of day or a unit in brackets.
_BLANKS = re.compile(r" {2,}| (?![0-9]{1,2}:[0-9]{2}|[AaPp][Mm]\b|[(\[])")


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook, or a text file as split by one separator."""

    path: Path
    options: ReadOptions
    all_rows: Callable[[], Iterator[Row]]
    place: str = "line"
    separator: str = ""

    def rows(self) -> Iterator[Row]:
        """Without empty rows and comments."""
        return (row for row in self.all_rows() if any(row[1]) and not row[1][0].startswith("#"))

    @cached_property
    def top(self) -> list[list[str]]:
        return [cells for _, cells in islice(self.rows(), _TOP_ROWS)]

    def table(self, header: list[str], first: int) -> Table:
        """The rows from `top[first]` on. A header that comes again, as in joined files, is left out."""
        width, numbers = len(header), array("l")
        # Lists would be walked again by every garbage collection; tuples of text and arrays are not.
        parts: list[list[tuple[str, ...]]] = [[] for _ in header]
        rows = (row for row in islice(self.rows(), first, None) if row[1] != header)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            numbers.extend([line for line, _ in chunk])
            check_size(self.path, len(numbers), width)
            for line, cells in chunk:
                if len(cells) > width and any(cells[width:]):
                    hint = "; is a decimal comma outside quotes?" if self.separator == "," else ""
                    raise InputError(
                        f"{self.path}, {self.place} {line}: more cells than the header has{hint}"
                    )
            turned = zip_longest(header, *(cells[:width] for _, cells in chunk), fillvalue="")
            for own, part in zip(parts, turned, strict=True):
                own.append(part[1:])
        columns, lines, notes = [list(chain.from_iterable(own)) for own in parts], numbers.tolist(), []
        while lines and _is_total([column[-1] for column in columns], [column[0] for column in columns]):
            notes = [f"The totals from {self.place} {lines.pop()} on were left out."]
            for column in columns:
                column.pop()
        return Table(self.path, self.options, header, columns, lines, self.place, self.separator, notes)

    def with_day_numbers(self) -> "Grid | None":
        """The same, with times for the day numbers that a spreadsheet leaves under a title such as `time`."""
        columns = {
            i
            for titles, cells in pairwise(self.top)
            for i, (title, cell) in enumerate(zip(titles, cells, strict=False))
            if re.search("time|date|datum|zeit|hour|start|end|from|^to", title.lower())
            and from_day_number(cell) != cell
        }

        def rows() -> Iterator[Row]:
            for line, cells in self.all_rows():
                yield line, [from_day_number(cell) if i in columns else cell for i, cell in enumerate(cells)]

        return replace(self, all_rows=rows) if columns else None


def _is_total(row: list[str], first: list[str]) -> bool:
    """A label and figures, in another shape than the first row: Max may also be a member, or a room."""

    def shape(cells: list[str]) -> list[tuple[bool, bool, bool]]:
        return [(bool(cell), is_stamp(cell), is_number(cell)) for cell in cells]

    label, *others = filter(None, row)
    figures = all(is_number(cell) or is_missing(cell) for cell in others)
    timeless = any(map(is_stamp, first)) and not any(map(is_stamp, row))
    return bool(_TOTAL.fullmatch(label)) and (timeless or (figures and shape(row) != shape(first)))


def text_grids(path: Path, options: ReadOptions, text: str) -> list[Grid]:
    """One for each separator that the text may have, the likeliest first."""
    text = plain_letters(text)
    check_size(path, text.count("\n") - 1, 0, max(map(text.count, _SEPARATORS)))
    head = text[:200_000].lstrip().split("\n", _TOP_ROWS)[:_TOP_ROWS]
    counts = {separator: sum(separator in line for line in head) for separator in _SEPARATORS}
    likely = sorted(filter(counts.__getitem__, counts), key=lambda separator: -counts[separator])
    return [Grid(path, options, partial(_split, path, text, s), separator=s) for s in (*likely, " ")]


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    lines = (line for part in _parts(text) for line in io.StringIO(part))
    if separator == " ":
        for number, line in enumerate(lines, 1):
            yield number, [cell.strip('"') for cell in _BLANKS.split(line.strip(), MAX_COLUMNS)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    raw: list[str] = []
    before = began = 0
    try:
        for raw in reader:
            began, before = before + 1, reader.line_num
            if len(raw) > MAX_COLUMNS:
                check_size(path, 1, len(raw))
            yield began, [cell.strip() for cell in raw]
    except csv.Error:
        raise InputError(f"{path}, line {before + 1}: a cell is too long; is a quote not closed?") from None
    if before > began and raw and "\n" in raw[-1] and text.count('"') % 2:
        raise InputError(f"{path}, line {began}: a quote is not closed")


def _parts(text: str) -> Iterator[str]:
    """Whole lines, a few at a time, so that a look at the top does not copy the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 50_000) + 1 or len(text)
        yield text[start:end]
        start = end
