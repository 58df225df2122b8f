"""Picks the rows and the column that are wanted from a file with several areas, nodes or quantities."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from itertools import islice

from ..errors import did_you_mean, listed
from .clock_columns import words
from .layout import Column, Key, Layout
from .numbers import is_missing, is_number
from .table import Table
from .units import BARE_ENERGY, PRICE_WORDS, Kind, unit_in_title

_MOST_NAMES = 20_000  # in one column, among which the user can pick
# Words that make a title the likeliest one, and words that make it a likely one.
_TITLES: dict[Kind, tuple[str, str]] = {
    "price": (PRICE_WORDS, PRICE_WORDS),
    "power": (r"kw(?!h)", r"power|load|demand|leistung|last|consum|verbrauch|generat|produc|energ"),
    "temperature": (r"outdoor|outside|\bext\b|dry ?bulb|ambient|\bair\b|2m|au(ss|ß)en", r"temp|outdoor"),
    "irradiance": (r"(?<![a-z])ghi|global|shortwave", r"solar|irradia|radiation|strahlung|\bsol\b"),
}
# What is wanted, and words for other quantities that come in its unit.
_RIVALS: dict[Kind, tuple[str, str]] = {
    "temperature": ("the outdoor air's", r"dew|wet ?bulb|soil|indoor|inside|humid|\bwind\b|apparent|feels"),
    "irradiance": ("the global horizontal", r"direct|diffuse|\bd[nh]i\b"),
}


def candidates(layout: Layout, kind: Kind) -> list[Column]:
    """The columns that say, by format or by title, that they hold this kind; only the likeliest of them."""
    if stated := [column for column in layout.values if column.kind == kind]:
        return stated
    best, likely = _TITLES[kind]

    def rank(column: Column) -> tuple[bool, ...]:
        unit, title = unit_in_title(column.unit or column.name, kind), words(column.name)
        likeliest = bool(re.search(best, column.name.lower()) or re.search(best, title))
        fits = bool(unit or re.search(likely, title))
        if not (fits or likeliest) or (not unit and _of_another_kind(column, kind)):
            return ()
        filled = holds_numbers(layout.table.columns[column.index]) is not None
        if kind in ("price", "power"):
            return bool(unit), not (unit and unit.energy), likeliest and kind == "power", filled
        return not _is_rival(column, kind), fits or kind == "irradiance", likeliest, filled

    ranks = {column: rank(column) for column in layout.values if not column.kind}
    top = max(ranks.values(), default=())
    return [column for column in ranks if top and ranks[column] == top]


def choose(layout: Layout, kind: Kind) -> tuple[Table, Column, str]:
    """The wanted rows, the wanted column, and a name for the two."""
    table, flag = layout.table, layout.table.options.flag("column")
    groups = [{c.name: (c.name, *c.aliases) for c in layout.values}]
    groups += [
        {cell: (cell,) for cell in islice(dict.fromkeys(table.columns[key.index]), _MOST_NAMES)}
        for key in layout.keys
    ]
    wanted = _wanted(table, groups)
    label = []
    for group, key in sorted(enumerate(layout.keys, 1), key=lambda pair: pair[0] not in wanted):
        table, name = _rows(table, layout.time, key, wanted.get(group))
        label += [name] if name else []
    fitting = candidates(layout, kind)
    if 0 in wanted:
        named = [column for column in layout.values if column.name in wanted[0]]
        found = [column for column in named if column in fitting] or named
    else:
        free = [c for c in _with_numbers(table, layout.values) if not _of_another_kind(c, kind)]
        if kind == "price" and table.options.bare_price:
            fitting = fitting or [c for c in layout.values if BARE_ENERGY.fullmatch(c.name)]
        found = fitting or [column for column in free if table.header[column.index]] or free
    if len(found) > 1 and table.options.unit:
        typed = unit_in_title(table.options.unit, kind)
        same = [c for c in found if typed and unit_in_title(c.unit or c.name, kind) == typed]
        found = same or found
    usual = [column for column in found if column.usual]
    if len(found) > 1 and len(usual) == 1:
        others = listed(column.name for column in found if not column.usual)
        table.note(f"{usual[0].name} was read; {flag} picks another: {others}.")
        found = usual
    if not found or (0 in wanted and found[0].kind not in (None, kind)):
        raise table.error(None, f"no {kind} here; the columns are {listed(c.name for c in layout.values)}")
    if len(found) > 1:
        names = [column.name for column in found]
        if len(set(names)) == 1:
            raise table.error(None, f"two columns are named {names[0]!r}; rename one")
        raise table.error(
            None, f"several columns could hold the {kind}; pick one with {flag}: {listed(names)}"
        )
    if 0 not in wanted:
        _note_choice(table, [c for c in layout.values if c not in fitting and not c.kind], found[0], kind)
    return table, found[0], ", ".join([*label, found[0].name])


def _note_choice(table: Table, others: list[Column], column: Column, kind: Kind) -> None:
    by_a_word = kind in ("price", "power") and not unit_in_title(column.unit or column.name, kind)
    passed = [
        c.name
        for c in others
        if c != column and (unit_in_title(c.name, kind) or (by_a_word and not _of_another_kind(c, kind)))
    ]
    if passed:
        table.note(f"{column.name} was read; {table.options.flag('column')} picks another: {listed(passed)}.")
    if _is_rival(column, kind):
        table.note(f"{column.name} was taken for {_RIVALS[kind][0]} {kind}, for want of a better column.")


def _is_rival(column: Column, kind: Kind) -> bool:
    return kind in _RIVALS and bool(re.search(_RIVALS[kind][1], words(column.name)))


def holds_numbers(cells: list[str]) -> bool | None:
    """None for a column that is empty."""
    sample = list(islice((cell for cell in cells if cell and not is_missing(cell)), 20))
    return any(map(is_number, sample)) if sample else None


def _with_numbers(table: Table, columns: list[Column]) -> list[Column]:
    return [column for column in columns if holds_numbers(table.columns[column.index])] or columns


def _of_another_kind(column: Column, kind: Kind) -> bool:
    if column.kind:
        return column.kind != kind
    if unit_in_title(column.unit or column.name, kind) or re.search(_TITLES[kind][1], words(column.name)):
        return False
    if kind == "price" and re.search(r"/ ?[km]wh", column.name.lower()):  # of a money that is not known
        return False
    return "%" in column.name or any(unit_in_title(column.unit or column.name, other) for other in _TITLES)


def _rows(table: Table, time: int, key: Key, wanted: list[str] | None) -> tuple[Table, str | None]:
    cells, title, flag = table.columns[key.index], table.header[key.index], table.options.flag("column")
    present = list({cell.lower(): cell for cell in dict.fromkeys(cells) if cell}.values())
    asked = {name.lower() for name in wanted or ()}
    names = [name for name in present if wanted is None or name.lower() in asked]
    if not names and wanted:
        raise table.error(
            None, f"no rows are left with {title} {listed(wanted)}; there are {listed(present)}"
        )
    if wanted is None and not key.always:
        # The hour that autumn repeats is no reason to split a file.
        stamps = table.columns[time]
        if len(names) < 2 or len(set(zip(stamps, cells, strict=True))) < 1.1 * len(set(stamps)):
            return table, None
    if len(names) > 1:
        if key.usual not in names:
            raise table.error(None, f"there is more than one {title}; pick one with {flag}: {listed(names)}")
        table.note(f"{key.usual} was read; {flag} picks another: {listed(sorted(set(names) - {key.usual}))}.")
        names = [key.usual or ""]
    if len(present) < 2:
        return table, present[0] if wanted and present else None
    name = names[0].lower()
    return table.take(row for row, cell in enumerate(cells) if cell.lower() == name), names[0]


def _wanted(table: Table, groups: list[dict[str, tuple[str, ...]]]) -> dict[int, list[str]]:
    """For each group that the user's `column` speaks of, the names that it fits."""
    text = (table.options.column or "").strip()[:300]
    if not text:
        return {}
    splits = [[text], text.split(",")]
    splits += [[text[: m.start()], text[m.end() :]] for m in re.finditer(r"[\s:]+", text)][:8]
    for parts in splits:
        matches = [_match(part, groups) for part in parts]
        found = dict(match for match in matches if match)
        if len(found) == len(parts):
            return found
    names = [name for group in groups for name in islice(group, 500) if name]
    unknown = next((part.strip() for part in text.split(",") if not _match(part, groups)), None)
    flag = table.options.flag("column")
    if unknown is None:
        raise table.error(None, f"{flag} {text!r} names two of a sort; name one")
    raise table.error(None, f"no column, area or node {unknown!r}; {did_you_mean(unknown, names)}")


def _match(part: str, groups: list[dict[str, tuple[str, ...]]]) -> tuple[int, list[str]] | None:
    """By the exact name; else by its letters, with its unit or without; else by whole words of it."""
    mine = _plain(part)
    letters = mine.replace(" ", "")
    tests: tuple[Callable[[str], bool], ...] = (
        lambda name: name == part.strip(),
        lambda name: _plain(name).replace(" ", "") == letters,
        lambda name: _plain(name.partition("(")[0].partition("[")[0]).replace(" ", "") == letters,
        lambda name: f" {mine} " in f" {_plain(name)} ",
    )
    for test in tests if mine else tests[:1]:
        for index, group in enumerate(groups):
            if fits := [name for name, spellings in group.items() if any(map(test, spellings))]:
                return index, fits
    return None


@lru_cache(2 * _MOST_NAMES)
def _plain(name: str) -> str:
    return words(re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name[:200])))
