"""The `plug` section of a device's settings."""

from wattbid_protocol.reports import MAX_CYCLE_PERIODS

from ..clock import second_of_day
from ..settings import Section, Settings
from .controls import PlugControls
from .cycle import SLOT_S, Cycle
from .deadline import Deadline
from .detector import DETECT_S, QUIET_S, Detector
from .history import History
from .plug import Plug
from .timer import Timer


def build(section: Section, settings: Settings) -> PlugControls:
    guess, timed = _guess(section, settings.rated_w), not section.flag("metered", True)
    deadline = Deadline(
        settings.clock, section.whole("ready_in_s", 0, 7 * 86400, 8 * 3600), _ready_by(section)
    )
    load = _timer(section, settings, guess) if timed else _plug(section, settings, guess, deadline)
    return PlugControls(load, deadline, timed, settings.stagger_s)


def _plug(section: Section, settings: Settings, guess: Cycle | None, deadline: Deadline) -> Plug:
    detect_s = section.whole("detect_s", 1, 600, DETECT_S)
    quiet_s = section.whole("quiet_s", 1, 4 * 3600, QUIET_S)
    return Plug(
        History(settings.rated_w, guess, section.flag("learn", True)),
        Detector(detect_s, quiet_s, guess.duration_s if guess else 0),
        deadline,
        settings.random_bits,
        settings.stagger_s,
        section.flag("share_jobs", False),
    )


def _timer(section: Section, settings: Settings, cycle: Cycle | None) -> Timer:
    if cycle and section.has("run_s"):
        raise section.error("run_s", "and cycle_w both give the cycle: set only one")
    cycle = cycle or Cycle([settings.rated_w], section.whole("run_s", 1, MAX_CYCLE_PERIODS * SLOT_S, 3600))
    return Timer(cycle, settings.random_bits, settings.stagger_s)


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


def _ready_by(section: Section) -> int | None:
    text = section.optional("ready_by")
    try:
        return None if text is None else second_of_day(text, "")
    except ValueError as error:
        raise section.error("ready_by", error.args[0].strip())
