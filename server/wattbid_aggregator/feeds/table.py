"""Reads a CSV file as people save it: any separator, a title above the header, decimal commas."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..errors import InputError, did_you_mean
from .text import read_text

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 40  # lines
_MISSING = {"", "-", "n/a", "n/e", "na", "#n/a", "null"}
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": "", "\u202f": "", "'": "", "\u2019": ""})
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    ".": re.compile(r"[+-]?((\d+|\d{1,3}([, ]\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?((\d+|\d{1,3}([. ]\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}


def column_key(name: str) -> str:
    """A column's name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: list[Row]
    separator: str

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.path}, line {row.line}: {problem}")

    def find(self, name: str) -> int | None:
        found = [i for i, title in enumerate(self.header) if column_key(title) == column_key(name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: two columns are named {name!r}")
        return found[0] if found else None

    def column(self, name: str) -> int:
        found = self.find(name)
        if found is None:
            raise InputError(f"{self.path}: no column {name!r}; {did_you_mean(name, self.header)}")
        return found

    def number(self, row: Row, column: int) -> float | None:
        """The cell's value; None if the cell is empty or marked as missing."""
        cell = row[column]
        if cell.lower() in _MISSING:
            return None
        text = cell.translate(_TIDY)
        mark = self._decimal_mark
        if mark is None and _COULD_BE_THOUSANDS.fullmatch(text):
            raise self.error(row, f"{cell!r} could hold decimals or thousands; add a decimal, as in {cell}0")
        if _NUMBER[mark or "."].fullmatch(text):
            thousands = "." if mark == "," else ","
            value = float(text.replace(thousands, "").replace(" ", "").replace(",", "."))
            if math.isfinite(value):
                return value
        raise self.error(row, f"{self.header[column] or 'the value'} is {cell[:40]!r}, not a number")

    def required(self, row: Row, column: int) -> float:
        value = self.number(row, column)
        if value is None:
            raise self.error(row, f"{self.header[column]} is missing")
        return value

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the first unambiguous number uses; None if every number could be either."""
        doubt = False
        for row in self.rows:
            for cell in row.cells:
                text = cell.translate(_TIDY)
                marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
                if len(marks) == 1:
                    return marks[0]
                doubt = doubt or (len(marks) == 2 and ("," in text or self.separator == ";"))
        return None if doubt else "."


def read_table(path: Path, is_header: Callable[[list[str], list[str]], bool], expected: str) -> Table:
    """`is_header` gets a row's cells and the next row's. `expected` describes the header, for errors."""
    text = read_text(path)
    head = "\n".join(text.lstrip().split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    for separator in sorted(_SEPARATORS, key=lambda s: -sum(s in line for line in head.split("\n"))):
        top = list(_rows(path, head, separator))
        for index, row in enumerate(top):
            if is_header(row.cells, top[index + 1].cells if index + 1 < len(top) else []):
                rows = [r for r in list(_rows(path, text, separator))[index + 1 :] if r.cells != row.cells]
                table = Table(path, row.cells, rows, separator)
                _check_widths(table)
                return table
    raise InputError(
        f"{path}: " + (f"found no header with {expected}" if text.strip() else "the file is empty")
    )


def read_headerless(path: Path, header: list[str], is_row: Callable[[list[str]], bool]) -> Table | None:
    """The file under the given `header`, if `is_row` accepts its first row."""
    text = read_text(path)
    for separator in _SEPARATORS:
        first = next(_rows(path, text, separator), None)
        if first and is_row(first.cells):
            table = Table(path, header, list(_rows(path, text, separator)), separator)
            _check_widths(table)
            return table
    return None


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells) and not cells[0].startswith("#"):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _check_widths(table: Table) -> None:
    for row in table.rows:
        if any(row.cells[len(table.header) :]):
            raise table.error(row, "more cells than the header has; is a decimal comma outside quotes?")
