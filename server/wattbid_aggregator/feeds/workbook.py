"""The sheets of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from .grid import Grid, Row
from .options import MAX_FILE_BYTES, ReadOptions
from .table import check_size
from .text import plain_letters

_MOST_SHEETS = 20  # that are searched for a table
_HALF_SECOND = timedelta(seconds=0.5)  # a sheet's times are fractions of a day, a little off


def sheet_grids(path: Path, options: ReadOptions, data: bytes) -> list[Grid]:
    """One for each visible sheet."""
    import openpyxl  # slow to import, and seldom needed

    with _damage_reported(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(
                    f"{path}: this is an archive, not xlsx; unpack it, or save it as xlsx or CSV"
                )
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"][:_MOST_SHEETS]
    return [Grid(path, options, partial(_rows, path, s), f"sheet {s.title[:40]!r}, row") for s in sheets]


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # a damaged part raises whatever its parser happens to
        raise InputError(f"{path}: the workbook is damaged, or is not xlsx; save it again") from None


def _rows(path: Path, sheet: Any) -> Iterator[Row]:
    cells = 0
    with _damage_reported(path):
        sheet.reset_dimensions()  # which some programs state wrongly
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values)
            check_size(path, number, 0, cells)
            yield number, [_text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else plain_letters(str(value)).strip()
