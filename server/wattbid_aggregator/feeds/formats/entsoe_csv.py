"""Tables from ENTSO-E's Transparency Platform, old and new. The first title names the clock."""

import re
from dataclasses import replace

from ..layout import Key, Layout
from ..source import Source
from .plain import describe


def recognise(source: Source) -> Layout | None:
    table = source.table
    if table.search(r"mtu\b|mtu_|actual_total_load_\[") is None:
        return None
    area, sequence, currency = map(table.find, ("area", "sequence", "currency"))
    keys = [Key(index) for index in (area, currency) if index is not None]
    if sequence is not None:  # the first is the coupled European auction
        cells = ["Sequence " + (re.sub(r"\D", "", cell) or "1") for cell in table.columns[sequence]]
        table = replace(table, columns=[cells if i == sequence else c for i, c in enumerate(table.columns)])
        keys.append(Key(sequence, usual="Sequence 1"))
    layout = describe(table, "ENTSO-E table")
    zone = tuple(title for title in table.header if title.upper().startswith("BZN|"))  # the old export's area
    values = [
        replace(column, usual=bool(re.match(r"day.ahead price|actual", column.name.lower())), aliases=zone)
        for column in layout.values
        if column.name not in zone
    ]
    return replace(layout, values=values, keys=keys, dates=None if area is None else "dmy")
