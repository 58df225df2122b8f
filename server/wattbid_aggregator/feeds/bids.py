"""One auction's bids from a table with the columns side, price, kw and, optionally, price_end."""

import math
from pathlib import Path

from ..errors import InputError, suggestion
from ..market.auction import Orders
from .header import Header
from .options import ReadOptions
from .source import Source
from .table import column_key

_COLUMNS = ("side", "price", "kw", "price_end")
_LARGEST = 1e12


def read_bids(path: Path, options: ReadOptions | None = None) -> tuple[Orders, Orders]:
    """The buy orders and the sell orders."""
    table = Source(path, options).table_under(_header)
    if table is None:
        raise InputError(f"{path}: found no header with the columns side, price and kw")
    side, price, kw = (table.column(name) for name in _COLUMNS[:3])
    end = table.find("price_end")
    for title in table.header if end is None else ():
        if column_key(title) not in _COLUMNS and (hint := suggestion(column_key(title), ["price_end"])):
            raise table.error(None, f"unknown column {title!r}{hint}")
    if not len(table):
        raise table.error(None, "there are no bids below the header")
    orders: dict[str, list[tuple[float, float, float]]] = {"buy": [], "sell": []}
    sides = [cell.lower() for cell in table.columns[side]]
    for row, name in enumerate(sides):
        if name not in orders:
            hint = suggestion(name, orders)
            raise table.error(row, f"side is {table.columns[side][row][:40]!r}, not buy or sell{hint}")
    powers, lows = (table.numbers(column, required=True).tolist() for column in (kw, price))
    highs = lows if end is None else table.numbers(end).tolist()
    for row, (name, power, low, high) in enumerate(zip(sides, powers, lows, highs, strict=True)):
        high = low if math.isnan(high) else high
        if power < 0:
            raise table.error(row, "kw is negative; write a sale with side sell")
        if max(power, abs(low), abs(high)) > _LARGEST:
            raise table.error(row, f"a number is beyond the limit of {_LARGEST:g}")
        if high < low and name == "buy":
            raise table.error(row, "price_end is below price; a buyer's ramp falls as the price rises")
        orders[name].append((power, min(low, high), max(low, high)))
    return Orders.of(orders["buy"]), Orders.of(orders["sell"])


def _header(top: list[list[str]]) -> Header | None:
    named = (n for n, cells in enumerate(top) if len(set(_COLUMNS) & set(map(column_key, cells))) > 1)
    return next(((top[n], n + 1) for n in named), None)
