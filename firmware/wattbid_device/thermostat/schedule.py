"""A weekly schedule, as a member types it: "Mo-Fr 06:30 21; Sa-Su 08:00 21; Mo-Su 22:30 17"."""

from wattbid_protocol import wire

from ..clock import second_of_day

MIN_SET_C = 5
MAX_SET_C = 35

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY_S = 86400
_WEEK_S = 604800
_MONDAY_S = 345600  # the first one after 1970 began
_MAX_LENGTH = 255


def latest_entry(text: object, local_s: int) -> tuple[int, float] | None:
    """The local time and the set point of the last entry up to `local_s`. Raises ValueError if bad."""
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise ValueError("schedule must be text of at most 255 characters")
    week_s = (local_s - _MONDAY_S) % _WEEK_S
    latest = None
    for entry in text.lower().split(";"):
        if not entry.strip():
            continue
        try:
            days, time, degrees = entry.split()
            first, _, last = days.partition("-")
            day, last_day, set_c = _DAYS.index(first), _DAYS.index(last or first), float(degrees)
        except ValueError:
            raise ValueError("schedule must look like Mo-Fr 06:30 21; Sa 08:00 19.5")
        wire.number(set_c, "a scheduled set point", MIN_SET_C, MAX_SET_C)
        second = second_of_day(time, "a scheduled time")
        for later in range((last_day - day) % 7 + 1):
            ago_s = (week_s - (day + later) * _DAY_S - second) % _WEEK_S
            if not latest or ago_s <= latest[0]:
                latest = (ago_s, set_c)
    return (local_s - latest[0], latest[1]) if latest else None
