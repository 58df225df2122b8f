"""Verdicts on a trace. Their limits are what the documentation promises, not the firmware's constants."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.wire import MAX_TIE

from .loads import LOCK_S, Dryer
from .trace import DEVICE, NO_BROKER, NO_POWER, NO_SENSOR, OVERLOAD, START, Trace, clock

ALARM_S = 65  # a minute without a reading, and a few steps

_RECONNECT_S = 120
_AWARD_ERROR = 0.15  # of the running power


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str  # what was seen
    at_s: int | None = None  # where to look in the plot
    premise: bool = False  # without it the scenario proves nothing, and ends


def arose(name: str, passed: bool, detail: str) -> Check:
    return Check(name, passed, detail, premise=True)


def in_time(name: str, at_s: int | None, from_s: int, most_s: int, least_s: int = 0) -> Check:
    """Something is due `least_s` to `most_s` after `from_s`. It happened at `at_s`, or never."""
    allowed = f"after {least_s} to {most_s} s" if least_s else f"within {most_s} s"
    if at_s is None:
        return Check(name, False, f"never; due {allowed}", from_s + most_s)
    passed = least_s <= at_s - from_s <= most_s
    return Check(name, passed, f"at {clock(at_s)}, after {at_s - from_s} s; due {allowed}", at_s)


def stays(name: str, trace: Trace, on: bool, from_s: int, to_s: int) -> Check:
    if (at_s := trace.first(not on, from_s, to_s)) is not None:
        return Check(name, False, f"{'open' if on else 'closed'} at {clock(at_s)}", at_s)
    return Check(name, from_s < to_s, f"{'closed' if on else 'open'} from {clock(from_s)} to {clock(to_s)}")


def outbid(trace: Trace, from_s: int, to_s: int) -> Check:
    auctions = [period for _, period in trace.auctions(from_s, to_s)]
    dear = [period for period in auctions if period.result.price_micro > period.supply_price_micro]
    wanting = 0
    for period in dear:
        usual = Result(period.result.period, period.supply_price_micro, period.supply_price_micro, MAX_TIE)
        wanting += period.bids[DEVICE].awarded_w(usual) > 0
    detail = f"the cap raised the price in {len(dear)} periods; in {wanting} it bid at the supplier's price"
    return arose("congestion meets demand", wanting > 0, detail)


def honours_bids(trace: Trace, from_s: int, running_w: float) -> Check:
    name = "draws what its bids won"
    periods = [
        (trace.mean_w(at_s, at_s + period.period_s), period.awarded_w[DEVICE], at_s)
        for at_s, period in trace.auctions(from_s, len(trace.on))
    ]
    if not periods:
        return Check(name, False, "it made no bid")
    drawn_w, won_w, at_s = max(periods, key=lambda period: abs(period[0] - period[1]))
    detail = f"the worst of {len(periods)} periods drew {drawn_w:.0f} W for {won_w:.0f} W won"
    return Check(name, abs(drawn_w - won_w) <= _AWARD_ERROR * running_w, detail, at_s)


def rejoins(trace: Trace, back_s: int) -> Iterator[Check]:
    connected_s = next((at_s for at_s in trace.connections_s if at_s >= back_s), None)
    yield in_time("reconnects", connected_s, back_s, _RECONNECT_S)
    bids = len(trace.auctions(back_s, len(trace.on) + 300))
    yield Check("bids again", bids > 0, f"{bids} bids since {clock(back_s)}", back_s)


def keeps_readings(trace: Trace, from_s: int, to_s: int) -> Check:
    due = {period.result.period for period in trace.periods if from_s <= period.result.period - START < to_s}
    came = due & {reading.period for _, reading in trace.readings}
    return Check("sends the readings that it kept", bool(due) and came == due, f"{len(came)} of {len(due)}")


def keeps_energy_total(trace: Trace, cut_s: int) -> Check:
    totals = [(at_s, state.get("total_wh", 0)) for at_s, state in trace.states]
    before = max((wh for at_s, wh in totals if at_s <= cut_s), default=0)
    after = next((wh for at_s, wh in totals if at_s > cut_s), 0)
    return Check("energy total survives", 0 < before <= after, f"{before} Wh, then {after} Wh", cut_s)


def no_short_cycle(trace: Trace) -> Check:
    """Only a lost sensor or a power cut may end a run early. Nothing may end a rest early."""
    at_s, shortest = 0, []
    for on, seconds in groupby(trace.on):
        length_s = len(list(seconds))
        at_s += length_s
        if at_s < len(trace.on) and not (on and trace.during(at_s, NO_SENSOR, NO_POWER)):
            shortest.append((length_s, at_s, "run" if on else "rest"))
    if not shortest:
        return Check("no short cycle", False, "it never switched")
    length_s, at_s, what = min(shortest)
    detail = f"the shortest of {len(shortest)} was a {what} of {length_s} s; at least {LOCK_S} s"
    return Check("no short cycle", length_s >= LOCK_S, detail, at_s)


def within_limits(trace: Trace) -> Check:
    rooms = []
    ends_s = [*(at_s for at_s, _, _ in trace.limits_c[1:]), len(trace.air_c)]
    for (from_s, low_c, high_c), to_s in zip(trace.limits_c, ends_s, strict=True):
        seconds = enumerate(trace.air_c[from_s:to_s], from_s)
        rooms += [(min(air_c - low_c, high_c - air_c), at_s, air_c) for at_s, air_c in seconds]
    margin_c, at_s, air_c = min(rooms)
    detail = f"at worst {air_c:.1f} °C, {abs(margin_c):.1f} °C {'inside' if margin_c >= 0 else 'outside'}"
    return Check("room within its limits", margin_c >= 0, detail, at_s)


def never_cut(trace: Trace, dryer: Dryer, started_s: int) -> Check:
    end_s = dryer.done_s or len(trace.on)
    for at_s in range(started_s, end_s):
        if not trace.on[at_s] and not trace.during(at_s, NO_POWER, OVERLOAD):
            return Check("cycle never cut", False, f"open at {clock(at_s)}", at_s)
    return Check("cycle never cut", True, f"ran from {clock(started_s)} to {clock(end_s)}")


def meets_deadline(dryer: Dryer) -> Check:
    done = "never done" if dryer.done_s is None else f"done at {clock(dryer.done_s)}"
    passed = dryer.done_s is not None and dryer.done_s <= dryer.deadline_s
    return Check("deadline met", passed, f"{done}; due at {clock(dryer.deadline_s)}", dryer.deadline_s)


def always(trace: Trace) -> Iterator[Check]:
    """What holds in every scenario."""
    cleared = {period.result.period: period for period in trace.periods}
    called = [period for period in trace.called if period in cleared]
    missed = [(period - START, "no bid") for period in called if DEVICE not in cleared[period].bids]
    yield _none(
        "answers every call", missed if called else [(0, "no call reached it")], f"{len(called)} calls"
    )
    due = 1 + sum(span.what in (NO_BROKER, NO_POWER) for span in trace.spans)
    extra = [(at_s, "it connected again") for at_s in trace.connections_s[due:]]
    yield _none("keeps its connection", extra, f"it made {len(trace.connections_s)}")
    yield _none("messages are valid", trace.refused, "none was refused")
    yield _none("outputs as wired", [(at_s, "a wrong pin was active") for at_s in trace.miswired_s], "always")
    faults = [(at_s, line) for at_s, line in trace.remarks if re.search("fault:|Error|Exception", line)]
    yield _none("no fault on the console", faults, "none")


def _none(name: str, found: list[tuple[int, str]], otherwise: str) -> Check:
    if not found:
        return Check(name, True, otherwise)
    at_s, what = found[0]
    return Check(name, False, f"{what} at {clock(at_s)}; {len(found)} in all", at_s)
