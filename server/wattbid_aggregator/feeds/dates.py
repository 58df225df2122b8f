"""The spellings of dates and times.

A stamp is cut into its date and its time of day. A long file has few of either, so each is parsed once.
"""

import math
import re
from calendar import timegm
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from .series import DAY_S, Floats

_MONTHS = (  # how their names begin in English, German, French, Spanish, Italian and Dutch
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|déc|dic",
)
_OFFSETS_H = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "west", "bst"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    "eest": 3,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
_END_OF_YEARS_S = timegm((2200, 1, 1, 0, 0, 0))
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,?\s+)?"
_NUMERIC = re.compile(_WEEKDAY + r"(\d{1,4})([-./]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<m>[^\W\d]{3,10})", r"(?P<y>\d{4}|\d\d)"
_WORDED = [
    re.compile(_WEEKDAY + r"(?:[-./,\s]{1,3}(?:de )?)".join(parts))
    for parts in ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR), (r"(?P<y>\d{4})", _MONTH, _DAY))
]
_CLOCK = re.compile(
    r"[t\s]?(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.? ?m\.?|uhr|h)?\s*"
    r"\(?(?P<name>[a-z]{1,4})?\s*(?:(?P<sign>[-+\u2212])(?P<h>\d\d?):?(?P<min>[0-5]\d)?)?\)?"
    r"(?(sign)(?: ?[(\[].*| [a-z]+)?)"
)
_UNIX = re.compile(r"([0-9]{9,10})(?:\.[0-9]+)?|([0-9]{10})(?:[0-9]{3}){1,3}(?:\.0+)?")
_DATE_AND_HOUR = re.compile(r"20\d\d(0[1-9]|1[012])[0-3]\d[012]\d")  # as Unix seconds, these are after 2033
_COMPACT = re.compile(r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[T :_]?(\d\d)(\d\d)(\d\d)?(Z|[-+][\d:]+)?)?", re.I)
_CLOCK_FIRST = re.compile(r"(\d\d?:[\d:]+(?: ?[AP]M)?),? +(.+)", re.IGNORECASE)
_NO_COLON = re.compile(r"(.{6,}?)[T ,]+(\d\d?)(?:[.h](\d\d)(?:\.(\d\d))?|(?= ?[AP]M)|(?<=T\d\d))(.*)", re.I)
RANGE = re.compile(r"\s+(?:[-–]|to|bis)\s+|–")


def unix_seconds(cells: list[str]) -> Floats | None:
    """A short cut, for a column of nothing but Unix seconds or nothing but milliseconds."""
    if not all(map(str.isdecimal, cells)) or set(map(len, cells)) not in ({10}, {13}):
        return None
    seconds = np.fromiter(map(float, cells), np.float64, len(cells)) // (1000 if len(cells[0]) == 13 else 1)
    return seconds if seconds.max() < _END_OF_YEARS_S else None


def with_minutes(cells: list[str]) -> list[str]:
    """Tells a column of stamps such as 2024051312 from one of Unix seconds, which are whole minutes apart."""
    if not all(map(_DATE_AND_HOUR.fullmatch, cells)):
        return cells
    unix = len(cells) > 1 and len({int(cell) % 60 for cell in cells}) == 1
    return cells if unix else [cell + "00" for cell in cells]


def cut_stamps(cells: list[str]) -> tuple[list[str], list[str]]:
    """Each cell's date, and its time of day with any offset."""
    dates, clocks, once = [], [], dict[str, str]().setdefault
    for cell in cells:
        cut = cell.find(":") - 2
        day, clock = (cell[:cut], cell[cut:]) if cut > 6 and cell[cut - 1] not in "+-" else _cut_unusual(cell)
        dates.append(once(day, day))
        clocks.append(once(clock, clock))
    return dates, clocks


def _cut_unusual(cell: str) -> tuple[str, str]:
    if len(cell) > 80:
        return "", ""
    if m := _UNIX.fullmatch(cell):
        day, second = divmod(int(m[1] or m[2]), DAY_S)
        return f"@{day}", f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}z"
    if m := _COMPACT.fullmatch(cell):
        return f"{m[1]}-{m[2]}-{m[3]}", f"{m[4] or 0}:{m[5] or '00'}:{m[6] or '00'}{m[7] or ''}"
    if m := _CLOCK_FIRST.fullmatch(cell):
        return m[2], m[1]
    if m := re.fullmatch(r"(.{6,}?)(?: |T| - )(\d\d?:\d\d.*)", cell):
        return m[1], m[2]
    if m := _NO_COLON.fullmatch(cell):
        return m[1], f"{m[2]}:{m[3] or '00'}:{m[4] or '00'}{m[5]}"
    m = re.fullmatch(r"(.*?) ?(Z|UTC|[-+]\d\d:\d\d)?", cell, re.DOTALL)
    return (m[1], "0:00" + (m[2] or "")) if m else ("", "")


def short_date(day: str) -> tuple[int, int, str, str] | None:
    """The first two numbers, the mark between them and the year, of a date that has its year last."""
    m = _NUMERIC.fullmatch(_bare(day))
    return (int(m[1]), int(m[3]), m[2], m[4]) if m and len(m[1]) < 3 else None


def wall_seconds(dates: list[str], clocks: list[str], day_first: bool) -> tuple[Floats, Floats]:
    """Seconds since 1970 on the stamps' own clock, and their UTC offsets. NaN where there is none."""
    midnights = {day: _midnight(day, day_first) for day in set(dates)}
    read = {clock: _clock(clock) for clock in set(clocks)}
    seconds, offsets = ({clock: pair[part] for clock, pair in read.items()} for part in (0, 1))

    def looked_up(known: dict[str, float], cells: list[str]) -> Floats:
        return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))

    return looked_up(midnights, dates) + looked_up(seconds, clocks), looked_up(offsets, clocks)


@lru_cache(4096)
def is_stamp(cell: str) -> bool:
    """Whether it has the shape of a stamp or of a range of two, even if there is no such day."""
    if not 6 <= len(cell) <= 100:
        return False
    for text in (cell, RANGE.split(cell)[0]):
        (day,), (clock,) = cut_stamps([text])
        if _parts(day, True) and _CLOCK.fullmatch(clock.lower()):
            return True
    return False


def from_day_number(cell: str) -> str:
    """A spreadsheet's count of days, from 1982 to 2091, as a stamp. Any other cell stays as it is."""
    if not re.fullmatch(r"[3-6][0-9]{4}([.,][0-9]+)?", cell):
        return cell
    return str(datetime(1899, 12, 30) + timedelta(seconds=round(float(cell.replace(",", ".")) * DAY_S)))


def read_day(text: str) -> date | None:
    """A date in any spelling that has one meaning."""
    short = short_date(text)
    if short and len(short[3]) < 4:
        return None
    orders = (True,) if short and short[2] == "." else (True, False)
    found = {time for order in orders if not math.isnan(time := _midnight(text.strip(), order))}
    return date(1970, 1, 1) + timedelta(seconds=found.pop()) if len(found) == 1 else None


def _bare(day: str) -> str:
    return re.sub(r"(?:\s+(?:at|um|-)|[t_,\s])+$", "", day[:80].lower())


def _parts(day: str, day_first: bool) -> tuple[int, int, int] | None:
    """Year, month and day."""
    text = _bare(day)
    if re.fullmatch(r"@\d{1,6}", text):
        return date.fromordinal(date(1970, 1, 1).toordinal() + int(text[1:])).timetuple()[:3]
    if m := _NUMERIC.fullmatch(text) or re.fullmatch(r"((?:19|20)\d\d)()([01]\d)([0-3]\d)", text):
        a, b, c = int(m[1]), int(m[3]), int(m[4])
        return (a, b, c) if len(m[1]) == 4 else (c, b, a) if day_first else (c, a, b)
    for m in filter(None, (pattern.fullmatch(text) for pattern in _WORDED)):
        for month, names in enumerate(_MONTHS, 1):
            if re.match(names, m["m"]):
                return int(m["y"]), month, int(m["d"])
    return None


def _midnight(day: str, day_first: bool) -> float:
    year, month, number = _parts(day, day_first) or (0, 0, 0)
    year += (2000 if year < 70 else 1900) if year < 100 else 0
    try:
        return timegm(date(year, month, number).timetuple()) if 1900 <= year < 2200 else math.nan
    except ValueError:
        return math.nan


def _clock(clock: str) -> tuple[float, float]:
    """Seconds since midnight, and the UTC offset."""
    m = _CLOCK.fullmatch(clock.lower()) if len(clock) < 80 else None
    if m is None or (m["name"] and m["name"] not in _OFFSETS_H):
        return math.nan, math.nan
    hour, minute, second = int(m[1]), int(m[2]), int(m[3] or 0)
    if m[4] and (hour <= 12 or m[4] == "a"):
        hour = hour % 12 + 12 * (m[4] == "p") if hour <= 12 else 99
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or int(m["h"] or 0) > 14:
        return math.nan, math.nan
    offset_s = _OFFSETS_H[m["name"]] * 3600 if m["name"] else math.nan
    if m["sign"]:
        offset_s = (1 if m["sign"] == "+" else -1) * (int(m["h"]) * 3600 + int(m["min"] or 0) * 60)
    return hour * 3600 + minute * 60 + second, offset_s
