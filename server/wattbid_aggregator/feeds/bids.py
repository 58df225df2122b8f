"""One auction's bids from a CSV file with the columns side, price, kw and, optionally, price_end."""

from pathlib import Path

from ..errors import InputError, did_you_mean
from ..market.auction import Orders
from .table import column_key, read_table

_COLUMNS = ("side", "price", "kw", "price_end")
_LARGEST = 1e12


def read_bids(path: Path) -> tuple[Orders, Orders]:
    """The buy orders and the sell orders."""
    table = read_table(
        path,
        lambda cells, _: len(set(_COLUMNS) & set(map(column_key, cells))) > 1,
        "the columns side, price and kw",
    )
    side, price, kw = (table.column(name) for name in _COLUMNS[:3])
    end = table.find("price_end")
    for title in table.header:
        hint = did_you_mean(column_key(title), ["price_end"])
        if end is None and column_key(title) not in _COLUMNS and hint.endswith("?"):
            raise InputError(f"{path}: unknown column {title!r}; {hint}")
    orders: dict[str, list[tuple[float, float, float]]] = {"buy": [], "sell": []}
    for row in table.rows:
        if row[side].lower() not in orders:
            raise table.error(row, f"side is {row[side][:40]!r}; it must be buy or sell")
        power, low = table.required(row, kw), table.required(row, price)
        high = None if end is None else table.number(row, end)
        high = low if high is None else high
        if power < 0:
            raise table.error(row, "kw is negative; write a sale with side sell")
        if max(power, abs(low), abs(high)) > _LARGEST:
            raise table.error(row, f"a number is beyond the limit of {_LARGEST:g}")
        if high < low and row[side].lower() == "buy":
            raise table.error(row, "price_end is below price; a buyer's ramp falls as the price rises")
        orders[row[side].lower()].append((power, min(low, high), max(low, high)))
    if not table.rows:
        raise InputError(f"{path}: there are no bids below the header")
    return Orders.of(orders["buy"]), Orders.of(orders["sell"])
