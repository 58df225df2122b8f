"""Energy-Charts' replies for prices and for public power: lists that run beside `unix_seconds`."""

from zoneinfo import ZoneInfo

from ..layout import Column, Layout
from ..source import Source
from ..table import Table


def recognise(source: Source) -> Layout | None:
    reply = source.json
    if "unix_seconds" not in reply:
        return None
    if "price" in reply:
        lists = {"price": reply["price"]}
        values = [Column(1, "price", "price", str(reply.get("unit") or "EUR/MWh"))]
    else:
        types = source.columns_of(reply.get("production_types", []))
        named = zip(map(str, types.get("name", [])), types.get("data", []), strict=False)
        lists = {name: data for name, data in named if "share" not in name.lower()}  # those are in per cent
        values = [Column(i, name, "power", "MW") for i, name in enumerate(lists, 1)]
    lists = {"unix_seconds": reply["unix_seconds"]} | lists
    if (
        len(lists) != len(values) + 1
        or not all(isinstance(part, list) for part in lists.values())
        or not values
    ):
        raise source.error("this reply of Energy-Charts has no list of prices or of power")
    table = Table.of(source.path, source.options, lists)
    return Layout("Energy-Charts", table, 0, values, home=ZoneInfo("Europe/Berlin"))
