"""Any table of times and values. Its titles say what it holds."""

from ..choice import holds_numbers
from ..clock_columns import find_clock, has_word
from ..layout import Column, Key, Layout
from ..table import Table
from ..units import OWN_UNITS, unit_in_title

_KEY = r"id|area|zone|p?node|region|station"


def describe(table: Table, name: str = "Times and values") -> Layout:
    clock = find_clock(table)
    table = clock.table
    others = [i for i in range(len(table.header)) if i not in clock.used]
    texts = [i for i in others if holds_numbers(table.columns[i]) is False and not _has_unit(table.header[i])]
    keys = [i for i in others if i in texts or has_word(table.header[i], _KEY)]
    figures = {i: table.header[i] for i in [i for i in others if i not in texts] or others}
    unit = None if any(map(_has_unit, figures.values())) else _unit_in_cells(table)
    values = [
        Column(i, title or f"column {i + 1}", unit=unit if title else None, ends=clock.ends)
        for i, title in figures.items()
    ]
    keys = [i for i in keys if i in texts or len(values) > 1] if len(texts) < len(others) else []
    currency = table.search("currency$")
    splits = [Key(i, always=i == currency) for i in keys]
    return Layout(name, table, clock.time, values, clock.end, splits, clock.zone, clock.winter_name)


def _has_unit(title: str) -> bool:
    return any(unit_in_title(title, kind) for kind in OWN_UNITS)


def _unit_in_cells(table: Table) -> str | None:
    column = table.search(r"units?$|einheit$|unit_of_measurement$")
    found = set() if column is None else set(table.columns[column]) - {""}
    if not any(map(_has_unit, sorted(found)[:100])):  # a unit may also be a flat, or a generator
        return None
    if len(found) > 1 and column is not None and len(set(map(str.lower, found))) > 1:
        raise table.error(None, f"column {table.header[column]!r} names several units; keep the rows of one")
    return min(found, default=None)
