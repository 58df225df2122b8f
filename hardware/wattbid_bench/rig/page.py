"""Writes the bench's report.html: the verdict, then each scenario's plot and checks, failures first."""

from collections.abc import Mapping, Sequence
from functools import partial
from html import escape
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from wattbid_protocol.wire import MICRO

from ..report.files import write_page
from ..report.plots import CAP, LOAD, PRICE, QUIET, svg
from .checks import Check
from .loads import STEP_S
from .session import Outcome
from .summary import HEADER, caveat, rows, verdict
from .trace import CONGESTION, NO_POWER, START, Trace, clock

_INK = "#17232b"
_STYLE = f"""
th, td {{ text-align: left; }} td:not(:last-child) {{ white-space: nowrap; }}
.checks {{ width: 100%; font-size: 14px; }} .checks td {{ padding-block: 2px; overflow-wrap: anywhere; }}
.checks td:first-child {{ width: 3em; color: {LOAD}; }} .checks td:nth-child(2) {{ width: 19em; }}
summary {{ cursor: pointer; color: #5a6b76; }} h2 + p {{ margin: 0; }}
"""
_RED = f"{{ border-color: {CAP}; background: #fdf0f0; color: {CAP}; font-weight: 600; }}"


def write_report(
    folder: Path, outcomes: Sequence[Outcome], where: str, settings: Mapping[str, object]
) -> Path:
    sections = [
        (f"{'FAIL' if o.failed else 'Pass'}: {o.scenario}, {o.subject.name}", _section(o))
        for o in sorted(outcomes, key=lambda outcome: not outcome.failed)
    ]
    sections[0] = (sections[0][0], sections[0][1] + _style(outcomes))
    about = f"Firmware {outcomes[0].version} {where}"
    note = f"Times are hours and minutes on the rig's fast clock. {caveat(outcomes)}"
    columns = None if any(outcome.failed for outcome in outcomes) else -1
    table = [row[:columns] for row in (HEADER, *rows(outcomes))]
    return write_page(folder, "Test bench", about, verdict(outcomes), table, sections, note, settings)


def _style(outcomes: Sequence[Outcome]) -> str:
    red = [f"body > table:first-of-type tr:nth-child({n})" for n, o in enumerate(outcomes, 2) if o.failed]
    rule = ", ".join([".verdict", ".checks .failed td", *red]) + _RED if red else ""
    return f"<style>{_STYLE}{rule}</style>"


def _section(outcome: Outcome) -> str:
    passed = [check for check in outcome.checks if check.passed]
    parts = [f'<p class="soft">{escape(outcome.story)}</p>', _table(outcome.failed)]
    if outcome.trace.on:
        draw = _room if outcome.trace.air_c else _appliance
        parts.append(svg(*(partial(part, outcome=outcome) for part in (draw, _events, _price))))
    if passed:
        parts.append(f"<details><summary>{len(passed)} checks passed</summary>{_table(passed)}</details>")
    return "".join(parts)


def _table(checks: Sequence[Check]) -> str:
    lines = [
        ("<tr><td>pass" if check.passed else '<tr class="failed"><td>FAIL')
        + f"</td><td>{escape(check.name)}</td><td>{escape(check.detail)}</td></tr>"
        for check in checks
    ]
    return f'<table class="checks">{"".join(lines)}</table>' if lines else ""


def _room(axes: Axes, outcome: Outcome) -> None:
    trace = outcome.trace
    axes.plot(range(0, len(trace.air_c), STEP_S), trace.air_c[::STEP_S], color=_INK, label="Room")
    starts_s, *limits = zip(*trace.limits_c, strict=True)
    for limit_c, label in zip(limits, ("Limits", None), strict=True):
        axes.stairs(
            limit_c, [*starts_s, len(trace.on)], baseline=None, color=_INK, linestyle="--", label=label
        )
    axes.set_ylabel("°C")
    _relay(axes, trace, min(*trace.air_c, *limits[0]) - 0.2, max(*trace.air_c, *limits[1]))


def _appliance(axes: Axes, outcome: Outcome) -> None:
    power_kw = np.array(outcome.trace.power_w) / 1000
    edges = _edges(power_kw)
    axes.stairs(power_kw[edges[:-1]], edges, baseline=None, color=_INK, linewidth=1.5, label="Dryer")
    axes.set_ylabel("kW")
    _relay(axes, outcome.trace, 0, max(power_kw.max(), 1))


def _relay(axes: Axes, trace: Trace, low: float, high: float) -> None:
    """A strip below the values, which run from `low` to `high`."""
    height = (high - low) / 12
    runs = [(start, end - start) for start, end in pairwise(_edges(np.array(trace.on))) if trace.on[start]]
    axes.broken_barh(runs, (low - 1.5 * height, height), color=LOAD, linewidth=0.5, label="Relay closed")
    axes.set_ylim(low - 2 * height, high + 2 * height)


def _edges(values: np.ndarray) -> list[int]:
    return [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]


def _events(axes: Axes, outcome: Outcome) -> None:
    trace = outcome.trace
    end_s = max([len(trace.on), *(at_s + 120 for at_s, _ in trace.moments)])
    moments = trace.moments + [(span.start_s, span.what) for span in trace.spans if span.what == NO_POWER]
    for span in trace.spans:
        if span.what != NO_POWER:
            colour = PRICE if span.what == CONGESTION else QUIET
            axes.axvspan(span.start_s, span.end_s, color=colour, alpha=0.2, lw=0, zorder=0, label=span.what)
    for at_s, what in moments:
        axes.axvline(at_s, color=QUIET, zorder=0.8)
        place, (shift, side) = ("data", "axes fraction"), (3, "left") if what == NO_POWER else (-3, "right")
        axes.annotate(what, (at_s, 1), (shift, -2), place, "offset points", ha=side, va="top")
    failed_s = [check.at_s for check in outcome.failed if check.at_s is not None]
    for n, at_s in enumerate(failed_s):
        axes.axvline(at_s, color=CAP, linewidth=2, label=None if n else "Failed check")
    axes.set_xlim(0, end_s)
    axes.xaxis.set_major_locator(MultipleLocator(900))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at_s, _: clock(int(at_s))[:-3]))


def _price(axes: Axes, outcome: Outcome) -> None:
    if periods := outcome.trace.periods:
        edges = [period.result.period - START for period in periods]
        prices = [period.result.price_micro / MICRO for period in periods]
        right = axes.twinx()
        right.stairs(prices, [*edges, edges[-1] + periods[-1].period_s], baseline=None, color=PRICE)
        right.set_ylim(-0.3 * max(prices), 1.5 * max(prices))
        right.set_yticks([tick for tick in right.get_yticks() if 0 <= tick <= 1.4 * max(prices)])
        right.set_ylabel("Cleared price per kWh", color=PRICE)
        right.spines[["top"]].set_visible(False)
        axes.plot([], color=PRICE, linewidth=1, label="Price")
