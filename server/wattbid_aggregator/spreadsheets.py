"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

_BATCH = 5000


def as_text(text: str) -> str:
    """Users' text, such that a spreadsheet cannot take it for a formula."""
    line = "".join(c if c.isprintable() and c != ";" else " " for c in text).strip()
    return "'" + line if line.startswith(("=", "+", "-", "@")) else line


def csv_chunks(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Pass users' text through `as_text` first."""
    lines = chain([header], rows)
    while batch := list(islice(lines, _BATCH)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(batch)
        yield text.getvalue()
