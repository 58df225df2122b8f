"""PJM Data Miner's locational marginal prices: nodes in rows, in USD/MWh, with American dates."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from ..layout import Key, Layout
from ..source import Source
from ..table import column_key
from .plain import describe


def recognise(source: Source) -> Layout | None:
    table = source.table
    if table.search("datetime_beginning_(utc|ept)$") is None:
        return None
    if (current := table.find("row_is_current")) is not None:  # the others were corrected later
        table = table.take(
            n for n, cell in enumerate(table.columns[current]) if cell.lower() not in ("false", "0")
        )
    layout = replace(describe(table, "PJM"), dates="mdy", home=ZoneInfo("America/New_York"))
    prices = [
        replace(column, kind="price", unit="USD/MWh", usual=key.startswith("total_lmp"))
        for column in layout.values
        if "lmp" in (key := column_key(column.name)) or "price" in key
    ]
    name, number = table.find("pnode_name"), table.find("pnode_id")
    by_number = (table.options.column or "").strip()[:1].isdigit()
    keys = [Key(index) for index in ((number, name) if by_number else (name, number)) if index is not None]
    return replace(layout, values=prices, keys=keys) if prices else layout
