"""When each row of a series begins, and how long it lasts."""

from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from ..errors import InputError
from .intervals import lengths, lengths_before
from .layout import Layout
from .series import DAY_S, Floats, Ints
from .stamps import Stamps
from .table import Table


def row_times(
    stamps: Stamps, clock: tzinfo | None, raw: Floats, ends: bool, numbered: bool
) -> tuple[Floats, Ints]:
    """Each row's time, and the rows to use. The end at which the clocks change may be on either clock."""
    try:
        times = stamps.utc(clock, raw)
        return times, _in_order(stamps.table, times, raw)
    except InputError:
        with suppress(InputError):
            if numbered and np.isfinite(times := stamps.counted(clock, raw)).all():
                stamps.table.note("Hours were counted from midnight, also on days when the clocks change.")
                return times, _in_order(stamps.table, times, raw)
            if ends:
                times = replace(stamps, wall=stamps.wall - 1).utc(clock, raw) + 1
                return times, _in_order(stamps.table, times, raw)
        raise


def _in_order(table: Table, times: Floats, raw: Floats) -> Ints:
    """The rows that have a value, by time, and each time once."""
    rows = np.flatnonzero(~np.isnan(times) & ~np.isnan(raw))
    if not len(rows):
        raise table.error(None, "no row has both a time and a value")
    rows = rows[np.argsort(times[rows], kind="stable")]
    again = np.flatnonzero(np.diff(times[rows]) == 0)
    for place in again[raw[rows[again]] != raw[rows[again + 1]]]:
        raise table.error(
            rows[place + 1],
            f"a second, different value for the time of {table.place} {table.lines[rows[place]]}; "
            f"if the clocks went back, check {table.options.flag('zone')}; "
            f"{table.options.flag('column')} picks an area",
        )
    if len(again):
        table.note(f"Repeated rows were left out: {len(again)}.")
    return np.delete(rows, again + 1)


def row_intervals(
    layout: Layout, ends: bool, stamps: Stamps, clock: tzinfo | None, rows: Ints, times: Ints
) -> tuple[Ints, Ints]:
    """Starts and lengths."""
    table, flag = stamps.table, stamps.table.options.flag("stamps")
    if layout.end is None:
        if len(times) == 1:
            table.note("The only value was taken to last an hour.")
        if ends:
            seconds = lengths_before(times)
            return times - seconds, seconds
        seconds = lengths(times)
        first, last = stamps.wall[rows[[0, -1]]] % DAY_S
        if not table.options.stamps and len(times) > 2 and (first, last) == (seconds[0], 0):
            table.note(
                "Times were read as the starts of their intervals, but they run from just after midnight "
                f"to midnight, as ends would. If they are ends, give {flag} end."
            )
        return times, seconds
    closing = Stamps.read(table, table.columns[layout.end], layout.dates)
    # Around a clock change an end is written on either clock; the shortest reading is the one meant.
    on_wall = (closing.wall - stamps.wall)[rows]
    on_wall = np.where(on_wall < -DAY_S / 2, on_wall + DAY_S, on_wall)  # 23:00 - 00:00
    spans = [end[rows] - times for end in closing.both_readings(clock)] + [
        np.where(on_wall <= 7200, on_wall, 0)
    ]
    stated = np.min([np.where(span > 0, span, np.inf) for span in spans], axis=0)
    stated += np.isin(stated, (299, 899, 1799, 3599, 86399)) + 60 * np.isin(
        stated, (840, 1740, 3540)
    )  # 00:59
    seconds = np.where(np.isfinite(stated), stated, lengths(times)).astype(np.int64)
    room = np.append(np.diff(times), seconds[-1])
    if overlaps := int((seconds > room).sum()):
        table.note(f"Intervals that overlap the next one were cut short: {overlaps}.")
    return times, np.minimum(seconds, room)
