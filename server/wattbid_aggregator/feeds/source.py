"""A user's file, as whichever of text, JSON or a table it turns out to be."""

import re
from collections.abc import Callable
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ..errors import InputError, listed
from .grid import Grid, text_grids
from .header import Header, above_stamps
from .numbers import is_number
from .options import ReadOptions
from .table import Table, check_size
from .text import ZIP, decode, is_json, parse_json, read_bytes
from .workbook import sheet_grids


class Source:
    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.path, self.options = path, options or ReadOptions()
        data = read_bytes(path)
        self._workbook = data if data.startswith(ZIP) else None
        self.text = "" if self._workbook else decode(path, data)
        if not (self._workbook or re.search(r"\S", self.text)):
            raise self.error("the file is empty")
        if re.match(r"\s*<(!doctype\s+)?html", self.text, re.IGNORECASE):
            raise self.error("this is a web page, not data; did the download fail?")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    @property
    def is_xml(self) -> bool:
        return bool(re.match(r"\s*<[?!\w]", self.text) and re.search("<[?!/]|/>|xmlns", self.text))

    @cached_property
    def json(self) -> dict[str, Any]:
        """Empty unless the file is JSON. Keys of the top level are in lower case; a list is under ""."""
        if not is_json(self.text):
            return {}
        value = parse_json(self.path, self.text)
        return (
            {k.lower(): v for k, v in value.items()} or {"": []} if isinstance(value, dict) else {"": value}
        )

    @cached_property
    def grids(self) -> list[Grid]:
        if self._workbook:
            return sheet_grids(self.path, self.options, self._workbook)
        return [] if self.is_xml or self.json else text_grids(self.path, self.options, self.text)

    def table_under(self, find: Callable[[list[list[str]]], Header | None]) -> Table | None:
        """`find` looks for the header in the top rows."""
        grids = chain(self.grids, filter(None, map(Grid.with_day_numbers, self.grids)))
        found = ((grid, header) for grid in grids if (header := find(grid.top)))
        for grid, header in found:
            table = grid.table(*header)
            if grid not in self.grids:
                table.note("The times were read as a spreadsheet's day numbers.")
            if self._workbook and any(find(other.top) for other in self.grids if other.place != grid.place):
                table.note(f"Of several sheets with data, only {grid.place.removesuffix(', row')} was read.")
            return table
        return None

    @cached_property
    def table(self) -> Table:
        """The rows that have times; of JSON, the longest list of objects."""
        if not self.json:
            table = self.table_under(above_stamps)
            if table is None:
                raise self._no_times()
            return table
        lists = [v for v in self.json.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
        if not lists:
            said = [self.json.get(key) for key in ("reason", "message", "detail", "error")]
            cause = next((f"; it says {text[:200]!r}" for text in said if isinstance(text, str)), "")
            raise self.error(f"this JSON holds no times and values{cause}")
        return Table.of(self.path, self.options, self.columns_of(max(lists, key=len)))

    def _no_times(self) -> InputError:
        for grid in self.grids[:1]:
            for line, cells in islice(grid.rows(), len(grid.top)):
                if len(cells) > 1 and any(map(is_number, cells)):
                    problem = f"no time such as 2024-05-12 13:00 in {listed(cells[:4])!r}"
                    return InputError(f"{self.path}, {grid.place} {line}: {problem}")
        return self.error("found no rows with a time, such as 2024-05-12 13:00, and a value")

    def columns_of(self, records: object) -> dict[str, list[Any]]:
        """A JSON list of objects, as one list for each key."""
        if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
            raise self.error("a list of objects holds something else")
        keys = dict.fromkeys(key for record in records for key in record)
        check_size(self.path, len(records), len(keys))
        return {key: [record.get(key) for record in records] for key in keys}
