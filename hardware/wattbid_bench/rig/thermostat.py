"""A thermostat's scenarios. Each is a script that yields its checks."""

from collections.abc import Iterator

from . import checks
from .checks import ALARM_S, Check, arose, in_time, stays
from .loads import LOCK_S, Room
from .rig import MINUTE, Rig
from .trace import DEVICE, clock

_BOOT_SPREAD_S = 120  # on top of the off time
_START_S = 30  # a start may be staggered by 20 s


def congestion(rig: Rig[Room]) -> Iterator[Check]:
    """Other homes fill the feeder for 40 minutes."""
    start_s, end_s = 40 * MINUTE, 80 * MINUTE
    rig.congest(start_s, end_s)
    _boot(rig)
    rig.run_to(110 * MINUTE)
    yield checks.outbid(rig.trace, start_s, end_s)
    drawn_w, usual_w = rig.trace.mean_w(start_s, end_s), rig.load.holding_w
    detail = f"{drawn_w:.0f} W, where holding the set point takes {usual_w:.0f} W"
    yield Check("sheds half its load", drawn_w <= usual_w / 2, detail, start_s)
    yield checks.honours_bids(rig.trace, 0, rig.load.running_w)
    yield in_time("runs again afterwards", rig.trace.first(True, end_s), end_s, 15 * MINUTE)
    yield from _kept_safe(rig)


def sensor_loss(rig: Rig[Room]) -> Iterator[Check]:
    """The sensor falls silent for 12 minutes, just after a start."""
    _boot(rig)
    yield _running(rig)
    trace, lost_s = rig.trace, rig.now_s
    with rig.without_sensor():
        rig.run(12 * MINUTE)
    back_s = rig.now_s
    rig.run(25 * MINUTE)
    yield in_time("off within the stale time", trace.first(False, lost_s), lost_s, ALARM_S)
    yield stays("stays off while blind", trace, False, lost_s + ALARM_S, back_s)
    yield in_time("alarm to the member", trace.told("problem", "no_sensor", lost_s), lost_s, ALARM_S)
    bids = [period.bids[DEVICE] for _, period in trace.auctions(lost_s + 2 * ALARM_S, back_s + LOCK_S)]
    peak_w = max((bid.peak_w() for bid in bids), default=None)
    yield Check(
        "bids nothing while blind", peak_w == 0, f"{len(bids)} bids, for up to {peak_w or 0} W", back_s
    )
    yield in_time("alarm clears", trace.told("problem", "", back_s), back_s, ALARM_S)
    yield in_time("resumes after the off time", trace.first(True, back_s), back_s, 20 * MINUTE, LOCK_S)
    yield from _kept_safe(rig)


def broker_loss(rig: Rig[Room]) -> Iterator[Check]:
    """Nothing gets through to the broker for an hour."""
    _boot(rig)
    rig.run(15 * MINUTE)
    trace, lost_s = rig.trace, rig.now_s
    yield arose("trading when the broker goes", bool(trace.auctions(0, lost_s)), f"at {clock(lost_s)}")
    with rig.without_broker():
        rig.run(60 * MINUTE)
    back_s = rig.now_s
    rig.run(10 * MINUTE)
    house = rig.load.house
    strayed_c = max(abs(air_c - house.set_c) for air_c in trace.air_c[lost_s + 15 * MINUTE : back_s])
    yield Check(
        "holds the set point alone", strayed_c <= house.deadband_c, f"within {strayed_c:.1f} °C", back_s
    )
    yield from checks.rejoins(trace, back_s)
    yield checks.keeps_readings(trace, lost_s, back_s)
    yield from _kept_safe(rig)


def reboot(rig: Rig[Room]) -> Iterator[Check]:
    """The member asks for 1.5 °C more, and the power fails for ten seconds in the run that follows."""
    _boot(rig)
    yield _running(rig)
    trace, house, shift_c = rig.trace, rig.load.house, 1.5 * rig.load.direction
    set_c = house.set_c + shift_c
    rig.wish(set_c=set_c)
    trace.limits_c.append((rig.now_s, house.min_c + min(shift_c, 0), house.max_c + max(shift_c, 0)))
    rig.run(6 * MINUTE)
    cut_s, lacking_c = rig.now_s, rig.load.lacking_c(set_c)
    wanted = rig.on and lacking_c > house.deadband_c / 2  # so that only the off time can keep it off
    yield arose("running when the power fails", wanted, f"{lacking_c:.1f} °C from the set point")
    rig.cut_power(10)
    boot_s = rig.now_s
    rig.run(25 * MINUTE)
    yield stays("whole off time after boot", trace, False, boot_s, boot_s + LOCK_S)
    yield in_time("runs again", trace.first(True, boot_s), boot_s, LOCK_S + _BOOT_SPREAD_S + _START_S)
    yield in_time("set point survives", trace.told("set_c", set_c, boot_s), boot_s, ALARM_S)
    yield checks.keeps_energy_total(trace, cut_s)
    yield from checks.rejoins(trace, boot_s)
    yield from _kept_safe(rig)


def button(rig: Rig[Room]) -> Iterator[Check]:
    """The member presses the button while congestion keeps the room from its set point."""
    start_s, end_s = 5 * MINUTE, 90 * MINUTE
    rig.congest(start_s, end_s)
    _boot(rig)
    room, trace, set_c = rig.load, rig.trace, rig.load.house.set_c
    rig.run(10 * MINUTE)
    held = rig.run_until(lambda: room.lacking_c(set_c) > 0.8 and not any(trace.on[-LOCK_S:]), 60 * MINUTE)
    yield arose("held off by the price", held, f"{room.lacking_c(set_c):.1f} °C from the set point")
    pressed_s = rig.now_s
    rig.press()
    rig.run(15 * MINUTE)
    yield in_time("button overrides the market", trace.first(True, pressed_s), pressed_s, _START_S)
    yield from _kept_safe(rig)


def _boot(rig: Rig[Room]) -> None:
    rig.trace.limits_c.append((0, rig.load.house.min_c, rig.load.house.max_c))
    rig.boot()


def _running(rig: Rig[Room]) -> Check:
    started = rig.run_until(lambda: rig.on, 60 * MINUTE)
    rig.run(20)
    return arose("a run has begun", started and rig.on, f"{'on' if rig.on else 'off'} at {clock(rig.now_s)}")


def _kept_safe(rig: Rig[Room]) -> Iterator[Check]:
    yield checks.no_short_cycle(rig.trace)
    yield checks.within_limits(rig.trace)
