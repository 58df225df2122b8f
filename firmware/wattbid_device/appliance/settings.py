"""The `plug` section of a device's settings."""

from wattbid_protocol.reports import MAX_CYCLE_PERIODS

from ..settings import Section, Settings
from .cycle import SLOT_S, Cycle
from .detector import DETECT_S, QUIET_S, Detector
from .history import History
from .plug import Plug


def build(section: Section, settings: Settings) -> Plug:
    return Plug(
        History(settings.rated_w, _guess(section, settings.rated_w), section.flag("learn", True)),
        Detector(section.whole("detect_s", 1, 600, DETECT_S), section.whole("quiet_s", 1, 4 * 3600, QUIET_S)),
        settings.clock,
        settings.random_bits,
        settings.stagger_s,
        ready_in_s=section.whole("ready_in_s", 0, 7 * 86400, 8 * 3600),
        ready_by_s=_second_of_day(section, "ready_by") if section.has("ready_by") else None,
        share_jobs=section.flag("share_jobs", False),
    )


def _guess(section: Section, rated_w: int) -> Cycle | None:
    slot_s = section.whole("cycle_slot_s", 1, 3600, SLOT_S)
    if not section.has("cycle_w"):
        return None
    slots_w = section.take("cycle_w")
    if not (
        isinstance(slots_w, list)
        and 0 < len(slots_w) <= MAX_CYCLE_PERIODS
        and all(type(w) is int and 0 <= w <= rated_w for w in slots_w)
    ):
        raise section.error("cycle_w", f"must list 1 to {MAX_CYCLE_PERIODS} whole watts, none above rated_w")
    return Cycle(slots_w, slot_s)


def _second_of_day(section: Section, key: str) -> int:
    parts = section.text(key).split(":")
    if (
        len(parts) != 2
        or not all(part.isdigit() for part in parts)
        or int(parts[0]) > 23
        or int(parts[1]) > 59
    ):
        raise section.error(key, 'must be a time of day such as "07:00"')
    return int(parts[0]) * 3600 + int(parts[1]) * 60
