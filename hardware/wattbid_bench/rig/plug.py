"""A plug's scenarios, with a meter or without. Each is a script that yields its checks."""

from collections.abc import Iterator

from . import checks
from .checks import ALARM_S, Check, arose, in_time, stays
from .loads import Dryer
from .rig import MINUTE, Rig
from .trace import OVERLOAD, clock

_LOADED_S = 12 * MINUTE
_CHEAP, _DEAR = 0.1, 0.3
_VOLTS = 230
_TRIP_S = 5
_UNSAVED_S = 420  # of a timed cycle, which may run again after a power cut


def congestion(rig: Rig[Dryer]) -> Iterator[Check]:
    """The dryer is loaded while energy is cheapest, but other homes fill the feeder."""
    start_s, end_s = 10 * MINUTE, 45 * MINUTE
    rig.set_prices((0, _CHEAP), (75 * MINUTE, _DEAR))
    rig.congest(start_s, end_s)
    yield _held(rig)
    held_s = rig.now_s
    started_s = _finish(rig)
    yield checks.outbid(rig.trace, start_s, end_s)
    yield stays("waits out the congestion", rig.trace, False, held_s, end_s)
    yield in_time("starts afterwards", rig.trace.first(True, end_s), end_s, 10 * MINUTE)
    yield checks.honours_bids(rig.trace, held_s, rig.load.running_w)
    yield from _done_well(rig, started_s)


def sensor_loss(rig: Rig[Dryer]) -> Iterator[Check]:
    """The meter falls silent for half an hour of the cycle."""
    _cheap_from(rig, 20 * MINUTE)
    yield _held(rig)
    yield _running(rig)
    trace, lost_s = rig.trace, rig.now_s
    with rig.without_sensor():
        rig.run(30 * MINUTE)
    back_s = rig.now_s
    started_s = _finish(rig)
    yield in_time("alarm to the member", trace.told("problem", "no_meter", lost_s), lost_s, ALARM_S)
    yield in_time("alarm clears", trace.told("problem", "", back_s), back_s, ALARM_S)
    yield from _done_well(rig, started_s)


def broker_loss(rig: Rig[Dryer]) -> Iterator[Check]:
    """The dryer waits for a lower price, and nothing gets through to the broker for 70 minutes."""
    _cheap_from(rig, 60 * MINUTE)
    yield _held(rig)
    rig.run_to(20 * MINUTE)
    trace, dryer, lost_s = rig.trace, rig.load, rig.now_s
    trading = bool(trace.auctions(_LOADED_S, lost_s)) and not rig.on
    yield arose("bidding for its job when the broker goes", trading, f"at {clock(lost_s)}")
    with rig.without_broker():
        rig.run_to(90 * MINUTE)
    back_s = rig.now_s
    started_s = _finish(rig)
    yield in_time(
        "starts alone", trace.first(True, lost_s), lost_s, dryer.deadline_s - dryer.cycle_s - lost_s + 60
    )
    yield from checks.rejoins(trace, back_s)
    yield checks.keeps_readings(trace, lost_s, back_s)
    yield from _done_well(rig, started_s)


def reboot(rig: Rig[Dryer]) -> Iterator[Check]:
    """The power fails for ten seconds while the dryer waits for a lower price, and again in mid-cycle."""
    cheap_s = 40 * MINUTE
    _cheap_from(rig, cheap_s)
    yield _held(rig)
    rig.run_to(21 * MINUTE)
    yield arose("waiting at the first power cut", not rig.on, f"at {clock(rig.now_s)}")
    rig.cut_power(10)
    rig.run_until(lambda: rig.on, 60 * MINUTE)
    survived = rig.on and cheap_s <= rig.now_s <= cheap_s + 10 * MINUTE
    started = f"started at {clock(rig.now_s)}" if rig.on else "never started"
    yield Check("job survives", survived, f"{started}; the price fell at {clock(cheap_s)}", rig.now_s)
    yield _running(rig)
    rig.run(10 * MINUTE)
    cut_s = rig.now_s
    rig.cut_power(10)
    started_s = _finish(rig)
    yield checks.keeps_energy_total(rig.trace, cut_s)
    yield from checks.rejoins(rig.trace, cut_s + 10)
    yield from _done_well(rig, started_s)


def over_current(rig: Rig[Dryer]) -> Iterator[Check]:
    """The dryer draws a quarter more than the board may switch. Then the power fails, and it is repaired."""
    _cheap_from(rig, 15 * MINUTE)
    yield _held(rig)
    yield _running(rig)
    trace, fault_s = rig.trace, rig.now_s
    with rig.marked(OVERLOAD):
        rig.load.fault_w = 1.25 * rig.subject.board["max_a"] * _VOLTS
        rig.run(5 * MINUTE)
        rig.cut_power(10)
        rig.run(5 * MINUTE)
        rig.load.fault_w = 0
    pressed_s = rig.now_s
    rig.press()
    rig.run(5 * MINUTE)
    yield in_time("trips", trace.first(False, fault_s), fault_s, _TRIP_S)
    yield in_time("alarm to the member", trace.told("problem", "over_current", fault_s), fault_s, _TRIP_S)
    yield stays("stays tripped through a reboot", trace, False, fault_s + _TRIP_S, pressed_s)
    yield stays("button resets the trip", trace, True, pressed_s + _TRIP_S, rig.now_s)


def button(rig: Rig[Dryer]) -> Iterator[Check]:
    """The member presses the button while congestion keeps the dryer waiting."""
    rig.congest(10 * MINUTE, 45 * MINUTE)
    yield _held(rig)
    rig.run_to(21 * MINUTE)
    pressed_s = rig.now_s
    yield arose("held off by the price", not rig.on, f"at {clock(pressed_s)}")
    rig.press()
    rig.run(15 * MINUTE)
    yield in_time("button overrides the market", rig.trace.first(True, pressed_s), pressed_s, 2)
    yield stays("cycle never cut", rig.trace, True, pressed_s + 2, rig.now_s)


def _cheap_from(rig: Rig[Dryer], at_s: int) -> None:
    """For just one cycle's time, so that the best start is then."""
    rig.set_prices((0, _DEAR), (at_s, _CHEAP), (at_s + rig.load.cycle_s, _DEAR))


def _held(rig: Rig[Dryer]) -> Check:
    """Boot, and have the member load the dryer."""
    rig.boot()
    rig.run_to(_LOADED_S)
    rig.load.load(rig.now_s)
    rig.trace.moments.append((rig.now_s, "Loaded"))
    if not rig.subject.metered:
        rig.flip_switch()
    rig.run(MINUTE)
    told = rig.trace.told("activity", "waiting", _LOADED_S) is not None
    detail = f"a minute after loading, the relay is {'closed' if rig.on else 'open'}"
    return arose("the job is held", told and not rig.on, detail + ("" if told else " and no job waits"))


def _running(rig: Rig[Dryer]) -> Check:
    rig.run_until(lambda: rig.on, rig.load.deadline_s - rig.now_s)
    rig.run(2 * MINUTE)
    return arose("the cycle has begun", rig.on, f"{'on' if rig.on else 'off'} at {clock(rig.now_s)}")


def _finish(rig: Rig[Dryer]) -> int:
    """Run to the end of the cycle, and a little more. Returns when it was started."""
    rig.run_until(lambda: rig.load.done_s, rig.load.deadline_s - rig.now_s)
    rig.run(10 * MINUTE)
    return rig.trace.first(True, _LOADED_S + MINUTE) or _LOADED_S + MINUTE


def _done_well(rig: Rig[Dryer], started_s: int) -> Iterator[Check]:
    dryer = rig.load
    rig.trace.moments.append((dryer.deadline_s, "Deadline"))
    yield checks.never_cut(rig.trace, dryer, started_s)
    yield checks.meets_deadline(dryer)
    if not rig.subject.metered:
        end_s = dryer.done_s or dryer.deadline_s
        yield in_time("off after the cycle", rig.trace.first(False, end_s), end_s, _UNSAVED_S)
