"""Finds a table's times: in one column, as a range, as a start and an end, or as a date and a time of day."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ..errors import InputError
from .dates import RANGE, cut_stamps, is_stamp
from .numbers import is_number
from .stamps import find_zone
from .table import Table

NUMBERED_HOURS = "date and hour number"  # the title of a column that was joined from these

_CLOCKS = {  # how a title names its clock
    r"cet|cest|mez|mesz": "Europe/Brussels",
    r"eet|eest": "Europe/Helsinki",
    r"wet": "Europe/Lisbon",
    r"ept": "America/New_York",
    r"gmt.bst": "Europe/London",
    r"utc|gmt": "UTC",
}
_END = r"end|ending|ende|to|bis|until|till|fin|tot|til|slut|he"
_START = r"start|begin|beginning|from|von|ab"
_STAMP_TITLE = r"time|date|stamp|unix|epoch|start|end|zeit|datum|utc|^ts?$"
_OTHER_TIME = r"created|updated|modified|issued|published|id"
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.{0,24}")
_TIGHT_RANGE = re.compile(r"(\d\d?:\d\d)-(\d\d?:\d\d)$")
_SAMPLE = 60  # rows
_TIME_TITLE = r"time|(uhr)?zeit|hours?|tid|tijd|heure|hora|ora"
_LOOSE_TIMES = (  # times of day without a colon, which count only under such a title
    (re.compile(r"([01]?\d|2[0-4])[.h]([0-5]\d)|([01]\d|2[0-4])([0-5]\d)"), r"\1\3:\2\4"),
    (re.compile(r"(\d\d?) ?([AP]M)", re.IGNORECASE), r"\1:00 \2"),
    (re.compile(r"(\d\d?) ?[-–] ?(\d\d?)"), r"\1:00 - \2:00"),
)


@dataclass(frozen=True)
class Clock:
    table: Table  # with any columns that had to be joined or split
    time: int
    end: int | None
    ends: bool  # `time` holds the intervals' ends
    zone: tzinfo | None  # that the title names
    winter_name: bool  # the title has only the zone's name in winter, such as CET
    used: set[int]  # the columns that hold times


def words(title: str) -> str:
    """In lower case, with single spaces between them, also where the title has SuchCapitals."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200]).lower()))


def has_word(title: str, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words(title)))


def find_clock(table: Table) -> Clock:
    table = _without_footer(table)
    firsts = [next(filter(None, cells[:_SAMPLE]), "") for cells in table.columns]
    stamped = [i for i, cells in enumerate(table.columns) if any(map(is_stamp, cells[:3] + [firsts[i]]))]
    if not stamped:
        raise table.error(0 if len(table) else None, "no cell is a time such as 2024-05-12 13:00")

    def rank(column: int) -> tuple[bool, ...]:
        title, first = table.header[column], firsts[column]
        count = is_number(first) and not re.search(_STAMP_TITLE, title.lower())
        exact = _zone_in(title) == ZoneInfo("UTC") or re.search(r":\d\d.*(Z|[-+]\d\d:?\d\d)$", first)
        return count, has_word(title, _OTHER_TIME), _is_end(title), not exact

    time = min(stamped, key=rank)
    used = {i for i in stamped if i == time or not rank(i)[0]}
    title, width = table.header[time], len(table.header)
    ends = [i for i in used if i != time and _is_end(table.header[i]) and rank(i)[3] == rank(time)[3]]
    if all(re.fullmatch(r"0?0:00(:00)?", c) for c in cut_stamps(table.columns[time][:_SAMPLE])[1]):
        table, joined = _with_time_of_day(table, time, firsts)
        if joined:
            used, time, title = used | joined, width, f"{title} {table.header[width]}"
            ends = list(range(width + 1, len(table.header)))
    if parts := _ranges(table.columns[time]):
        table = table.plus(title, parts[0]).plus("end", parts[1])
        time, ends = len(table.header) - 2, [len(table.header) - 1]
    used |= set(range(width, len(table.header)))
    end = ends[0] if ends and not _is_end(title) or parts else None
    zones = table.search("time_?zone$|tz$")
    named = title if zones is None or len(set(table.columns[zones])) > 1 else f"{title} {firsts[zones]}"
    winter_name = has_word(named, "cet|mez|eet|wet|gmt") and not re.search(r"\d|st\b|mesz", named.lower())
    return Clock(table, time, end, _is_end(title) and end is None, _zone_in(named), winter_name, used)


def _is_end(title: str) -> bool:
    glued = re.fullmatch(r"(period|interval|valid|time)(end|to)|end(time|date)", title.lower())
    return bool(glued) or (has_word(title, _END) and not has_word(title, _START))


def _without_footer(table: Table) -> Table:
    """A footer is rows of one cell of text."""
    count = len(table)
    while count > 1 and not any(cells[count - 1] for cells in table.columns[1:]):
        if is_stamp(cell := table.columns[0][count - 1]) or is_number(cell):
            break
        count -= 1
    return table.take(range(count))


def _zone_in(title: str) -> tzinfo | None:
    if m := re.search(r"(?:UTC|GMT) ?([-+])(0?\d|1[0-3]):?(30|45)", title, re.IGNORECASE):
        return timezone(int(m[1] + "1") * timedelta(hours=int(m[2]), minutes=int(m[3])))
    named = re.search(r"(?:UTC|GMT) ?[-+]\d[\d:]*|[a-z]{2,}(?:/[a-z_]{2,})+", title[:200], re.IGNORECASE)
    if named and not has_word(title, "cest|eest"):
        try:
            return find_zone(named[0].replace(" ", ""))
        except InputError:
            if named[0][-1].isdigit():
                return None
    found = (zone for pattern, zone in _CLOCKS.items() if has_word(title, f"(?:hour|time)?(?:{pattern})"))
    return next(map(ZoneInfo, found), None)


def _with_time_of_day(table: Table, time: int, firsts: list[str]) -> tuple[Table, set[int]]:
    """The table with the date joined to a start's time of day, and to an end's; and the columns used."""
    clocks = [i for i, first in enumerate(firsts) if _TIME_OF_DAY.fullmatch(first) and not is_stamp(first)]
    days = [re.sub(r" 0?0:00(:00)?$", "", cell) if ":" in cell else cell for cell in table.columns[time]]
    titled = [i for i, title in enumerate(table.header) if has_word(title, f"{_TIME_TITLE}|{_START}|{_END}")]
    daily = len(set(days)) == len(days) > 2  # perhaps with the time of each day's peak, or of sunrise
    times = {i: table.columns[i] for i in clocks if i in titled or not daily}
    times = times or ({} if daily else _loose_times(table))
    if times:
        start, *others = sorted(times, key=lambda i: (_is_end(table.header[i]), i not in titled))
        for column in [start, *(i for i in others if _is_end(table.header[i]))][:2]:
            cells = [
                f"{day} {clock}" if clock else "" for day, clock in zip(days, times[column], strict=True)
            ]
            table = table.plus(table.header[column], cells)
        return table, set(times)
    hours = table.search(r"(hour|hr|he|stunde|heure|hora|ora|uur)(_?(end|begin|start)\w*)?$")
    if hours is None or not all(
        cell.isascii() and cell.isdigit() and len(cell) < 3 for cell in table.columns[hours]
    ):
        return table, set()
    numbers = list(map(int, table.columns[hours]))
    from_one = _is_end(table.header[hours]) or (min(numbers) == 1 and max(numbers) > 23)
    if table.options.stamps is None and min(numbers) > 0:
        table.note(f"Hour 1 was read as the hour that {'ends' if from_one else 'starts'} at 01:00.")
    shift = from_one and table.options.stamps is None
    cells = [f"{day} {n - shift}:00" for day, n in zip(days, numbers, strict=True)]
    return table.plus(NUMBERED_HOURS, cells), {hours}


def _loose_times(table: Table) -> dict[int, list[str]]:
    column = table.search(f"({_TIME_TITLE})$")
    if column is not None and {cell[-3:] for cell in table.columns[column]} != {".00", ".50"}:  # half hours
        for pattern, spelling in _LOOSE_TIMES:
            if all(map(pattern.fullmatch, table.columns[column])):
                return {column: [pattern.sub(spelling, cell) for cell in table.columns[column]]}
    return {}


def _ranges(cells: list[str]) -> tuple[list[str], list[str]] | None:
    """Starts and ends, if the cells are such as `2024-05-12 13:00 - 14:00`."""
    tight = [m for cell in cells[:3] if (m := _TIGHT_RANGE.search(cell))]
    if (
        len({m[2] for m in tight}) > 1
        and len({m[1] for m in tight} & {m[2] for m in tight}) == len(tight) - 1
    ):
        cells = [_TIGHT_RANGE.sub(r"\1 - \2", cell) for cell in cells]  # not UTC offsets, which stay alike
    sample = next(filter(is_stamp, cells[:_SAMPLE]), "")
    mark = next((m for m in RANGE.finditer(sample) if ":" in sample[: m.start()] or ":" not in sample), None)
    if mark is None:
        return None
    starts, ends, between = [], [], mark[0]
    for cell in cells:
        start, found, end = cell.partition(between)
        if not found:
            start, end, *_ = (*RANGE.split(cell), "")
        starts.append(start)
        ends.append(end if len(end) > 8 or not end else f"{cut_stamps([start])[0][0]} {end}")
    return starts, ends
