"""Open-Meteo's forecasts and history, as JSON, CSV or xlsx.

Times keep one UTC offset throughout, even across a clock change. Radiation is the mean of the
interval before its stamp, unless its name ends in `_instant`.
"""

import re
from dataclasses import replace
from datetime import timedelta, timezone

from ..grid import Grid, Row
from ..layout import Column, Layout
from ..source import Source
from ..table import Table, column_key
from ..units import Kind
from .plain import describe

_USUAL: dict[str, Kind] = {
    "temperature_2m": "temperature",
    "shortwave_radiation": "irradiance",
    "shortwave_radiation_instant": "irradiance",
}
_WANTED = tuple(f"{name} (" for name in _USUAL)


def recognise(source: Source) -> Layout | None:
    found = _json(source) if "utc_offset_seconds" in source.json else _table(source)
    if found is None:
        return None
    table, offset = found
    try:
        zone = timezone(timedelta(seconds=float(str(offset))))
    except (ValueError, OverflowError):
        raise source.error(f"utc_offset_seconds is {str(offset)[:40]!r}, which is no UTC offset") from None
    layout = describe(table, "Open-Meteo")
    return replace(layout, zone=zone, values=list(map(_column, layout.values)))


def _column(column: Column) -> Column:
    name, _, unit = (part.strip(" )") for part in column.name.partition("("))
    key = column_key(name)
    mean = ("radiation" in key or "irradiance" in key) and "instant" not in key
    usual = key in _USUAL and "instant" not in key
    return Column(column.index, name, _USUAL.get(key), unit or None, usual, mean, (column.name,))


def _json(source: Source) -> tuple[Table, object]:
    reply = source.json
    blocks = [name for name in ("hourly", "minutely_15") if isinstance(reply.get(name), dict)]
    if not blocks:
        raise source.error("this reply of Open-Meteo has no hourly data; ask for hourly=temperature_2m")
    wanted = {"temperature_2m", "shortwave_radiation"}
    block = max(blocks, key=lambda name: len(wanted & reply[name].keys()))
    units = reply.get(f"{block}_units")
    lists = {
        f"{name} ({units[name]})" if isinstance(units, dict) and name in units else name: values
        for name, values in reply[block].items()
        if isinstance(values, list)
    }
    return Table.of(source.path, source.options, lists), reply["utc_offset_seconds"]


def _table(source: Source) -> tuple[Table, object] | None:
    for grid in source.grids:
        for titles, cells in zip(grid.top[:5], grid.top[1:], strict=False):
            place = dict(zip(map(column_key, titles), cells, strict=False))
            if "utc_offset_seconds" in place and "time" not in place:
                one_block = len(re.findall(r"(?i)time\b", source.text)) == 1  # spares splitting it twice
                hourly = None if one_block else _hourly(grid)
                return hourly or source.table, place["utc_offset_seconds"]
    return None


def _hourly(grid: Grid) -> Table | None:
    """A download has a block, under its own titles, for each of current, hourly and daily data."""
    blocks: list[list[Row]] = []
    for row in grid.rows():
        if row[1][0].lower() == "time":
            blocks.append([])
        if blocks:
            blocks[-1].append(row)
    if len(blocks) < 2:
        return None
    rows = max(blocks, key=lambda b: (len(b) > 2 and any(c.startswith(_WANTED) for c in b[0][1]), len(b)))
    return replace(grid, all_rows=lambda: iter(rows)).table(rows[0][1], 1)
