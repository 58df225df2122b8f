"""Columns of text under titles. CSV, workbooks, JSON and XML all become this."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, did_you_mean
from .numbers import decimal_mark, to_floats
from .options import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, ReadOptions
from .series import Floats
from .units import Kind, Unit, named_unit


def column_key(name: str) -> str:
    """A column's name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def _printable(text: str) -> str:
    """A message may quote the file, which must not get to steer a terminal or to start a line of a log."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:2000])


def check_size(path: Path, rows: int, columns: int, cells: int | None = None) -> None:
    cells = rows * columns if cells is None else cells
    limits = (("rows", rows, MAX_ROWS), ("columns", columns, MAX_COLUMNS), ("cells", cells, MAX_CELLS))
    for what, count, limit in limits:
        if count > limit:
            raise InputError(f"{path}: more than the limit of {limit:,} {what}")


@dataclass(frozen=True)
class Table:
    path: Path
    options: ReadOptions
    header: list[str]
    columns: list[list[str]]
    lines: Sequence[int]  # where each row is in the file
    place: str = "line"  # what `lines` count
    separator: str = ""
    notes: list[str] = field(default_factory=list)  # what has been assumed so far

    @staticmethod
    def of(path: Path, options: ReadOptions, columns: dict[str, list[Any]]) -> "Table":
        """From lists of values, such as JSON holds."""
        lengths = {name: len(values) for name, values in columns.items()}
        count = max(lengths.values(), default=0)
        check_size(path, count, len(columns))
        for name, length in lengths.items():
            if length != count:
                raise InputError(f"{path}: {name[:40]!r} has {length} values, but another list has {count}")
        cells = [["" if value is None else str(value) for value in values] for values in columns.values()]
        return Table(path, options, list(columns), cells, range(1, count + 1), "entry")

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int | np.integer[Any] | None, problem: str) -> InputError:
        where = "" if row is None else f", {self.place} {self.lines[int(row)]}"
        return InputError(f"{self.path}{where}: {_printable(problem)}")

    def note(self, text: str) -> None:
        if (text := _printable(text)) not in self.notes:
            self.notes.append(text)

    def take(self, rows: Iterable[int]) -> "Table":
        kept = list(rows)
        if len(kept) == len(self):
            return self
        columns = [[cells[row] for row in kept] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])

    def plus(self, title: str, cells: list[str]) -> "Table":
        return replace(self, header=[*self.header, title], columns=[*self.columns, cells])

    def find(self, name: str) -> int | None:
        found = [i for i, title in enumerate(self.header) if column_key(title) == column_key(name)]
        if len(found) > 1:
            raise self.error(None, f"two columns are named {name!r}")
        return found[0] if found else None

    def search(self, pattern: str) -> int | None:
        """The first column whose title, as `column_key` gives it, begins with the pattern."""
        return next((i for i, title in enumerate(self.header) if re.match(pattern, column_key(title))), None)

    def column(self, name: str) -> int:
        found = self.find(name)
        if found is None:
            raise self.error(None, f"no column {name!r}; {did_you_mean(name, filter(None, self.header))}")
        return found

    def numbers(self, column: int, required: bool = False) -> Floats:
        """NaN where a cell is empty or marked as missing."""
        cells, title = self.columns[column], self.header[column][:60] or "the value"
        values = to_floats(cells, self._decimal_mark(column))
        for row in np.flatnonzero(np.isinf(values)):
            raise self.error(row, f"{title} is {cells[row][:40]!r}, not a number")
        for row in np.flatnonzero(np.isnan(values)) if required else ():
            raise self.error(row, f"{title} is missing")
        return values

    def values(self, column: int, name: str) -> Floats:
        """`numbers`, of which there must be one. The error calls the column `name`."""
        values = self.numbers(column)
        if np.isnan(values).all():
            raise self.error(None, f"column {name!r} holds no values")
        return values

    def given_unit(self, kind: Kind) -> Unit | None:
        """The one that the user named, if any."""
        try:
            return named_unit(self.options.unit, kind) if self.options.unit else None
        except ValueError as error:
            raise self.error(None, f"{self.options.flag('unit')}: {error}") from None

    def _decimal_mark(self, column: int) -> str:
        """The column's own numbers decide; failing that, the other columns'."""
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        mark, doubtful = decimal_mark(self.columns[column])
        if mark or doubtful is None:
            return mark or "."
        cell, flag = self.columns[column][doubtful], self.options.flag("decimal")
        if "," not in cell and not self.separator:
            return "."
        if mark := decimal_mark(chain.from_iterable(self.columns))[0]:
            return mark
        if "," not in cell and self.separator == ",":
            return "."
        if "," in cell or self.separator == ";":
            raise self.error(
                doubtful, f"{cell!r} could hold decimals or thousands; give {flag} point or {flag} comma"
            )
        self.note(f"The point in {cell} was read as a decimal point; {flag} comma makes it thousands.")
        return "."
