"""One device's energy in each step of a day, with the gaps between its readings filled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..feeds.series import DAY_S, Floats, Ints
from ..kinds import BIDDERS
from ..store.devices import Enrolment

Flags = NDArray[np.bool_]

LATE_S = 900  # after the end of its period
LONGEST_GAP_S = 366 * DAY_S  # any longer, and a clock was wrong
_LONGEST_GUESS_S = 3600
_HEADROOM = 2  # times the rating, as for a reading
_ROUNDING_WH = 2


@dataclass(frozen=True)
class Readings:
    """A device's readings in a day, and the nearest on either side, oldest first."""

    period: Floats
    period_s: Floats
    mean_w: Floats
    total_wh: Floats  # NaN where there is none
    received: Floats


@dataclass(frozen=True)
class Metered:
    """Arrays have a value for each step."""

    wh: Floats
    estimated_wh: Floats  # without sign
    missing_s: Floats  # in service, but not read
    unknown_s: Floats  # nor estimated
    known: Flags
    late: int
    resets: int


def meter(device: Enrolment, readings: Readings | None, edges: Ints) -> Metered:
    """`edges` are those of the day's steps."""
    revoked = np.inf if device.revoked is None else device.revoked
    if readings is None:
        silent_s = np.diff(np.clip(edges, device.enrolled, revoked)).astype(np.float64)
        nothing = np.zeros(len(silent_s))
        return Metered(nothing, nothing, silent_s, silent_s, nothing > 0, 0, 0)
    starts = readings.period
    # Readings overlap only where the site has shortened its period.
    stops = np.minimum(starts + readings.period_s, np.append(starts[1:], np.inf))
    gap_s = starts[1:] - stops[:-1]
    gap_wh, resets = _fill(device, readings, gap_s)
    filled = ~np.isnan(gap_wh)
    gap_wh = np.where(filled, gap_wh, 0)
    times = np.column_stack([starts, stops]).ravel()

    def spread(in_readings: Floats | float, in_gaps: Floats | float) -> Floats:
        amounts = np.zeros(len(times))
        amounts[1::2], amounts[2::2] = in_readings, in_gaps
        return np.asarray(np.diff(np.interp(edges, times, amounts.cumsum())))

    read_s, filled_s = spread(stops - starts, 0), spread(0, gap_s * filled)
    serving_s: Floats = np.diff(np.clip(edges, min(device.enrolled, starts[0]), max(revoked, stops[-1])))
    today = (starts >= edges[0]) & (starts < edges[-1])
    return Metered(
        spread(readings.mean_w * (stops - starts) / 3600, gap_wh),
        spread(0, abs(gap_wh)),
        serving_s - read_s,
        serving_s - read_s - filled_s,
        read_s + filled_s > 0,
        int(np.sum(today & (readings.received > stops + LATE_S))),
        int(np.sum(today[1:] & resets)),
    )


def _fill(device: Enrolment, readings: Readings, gap_s: Floats) -> tuple[Floats, Flags]:
    """Between each reading and the next: the energy, or NaN, and whether the counter started again."""
    last_wh, next_wh = readings.total_wh[:-1], readings.total_wh[1:]
    since_zero_wh = next_wh - (readings.mean_w * readings.period_s)[1:] / 3600
    counted_wh = since_zero_wh - last_wh
    guessed_wh = (readings.mean_w[:-1] + readings.mean_w[1:]) / 2 * gap_s / 3600
    most_wh = _HEADROOM * device.rated_w * (gap_s + readings.period_s[1:]) / 3600 + _ROUNDING_WH
    if device.kind in BIDDERS:
        resets = next_wh < last_wh
        counted_wh, since_zero_wh = counted_wh.clip(0), since_zero_wh.clip(0)
    else:  # export also turns this counter back, so a start from zero must be the better explanation
        resets = (abs(since_zero_wh) + _ROUNDING_WH < abs(counted_wh)) & (
            abs(since_zero_wh - guessed_wh) < abs(counted_wh - guessed_wh)
        )
    resets |= abs(counted_wh) > most_wh

    short = gap_s <= _LONGEST_GUESS_S
    wh = np.where(short, guessed_wh, np.nan)
    restarted = resets & (abs(since_zero_wh) <= most_wh) & (~short | (abs(since_zero_wh) > abs(guessed_wh)))
    wh = np.where(restarted, since_zero_wh, wh)
    wh = np.where(resets | np.isnan(counted_wh), wh, counted_wh)
    return np.where((gap_s > 0) & (gap_s <= LONGEST_GAP_S), wh, np.nan), resets
