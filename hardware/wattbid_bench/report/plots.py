"""A run's plots, as inline SVG."""

import io
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..scenarios.run import Run
from ..street import PERIOD_S

LOAD, PRICE, CAP, QUIET = "#0f766e", "#b45309", "#c0262d", "#9aa7b0"
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "wattbid", "font.size": 10, "text.parse_math": False}


def plots(run: Run) -> Iterator[tuple[str, str]]:
    """The question that each plot answers, and the plot."""
    drawings = [("How much would the feeder carry?", _load), ("For how long?", _duration)]
    drawings += [("What would energy cost?", _price)]
    drawings += [("When would the appliances run?", _appliances)] * bool(run.appliance_kw)
    drawings += [("How far would rooms stray from their set points?", _rooms)] * (
        run.room_offsets_c is not None
    )
    for question, draw in drawings:
        yield question, svg(partial(_clock_axis, run=run), partial(draw, run=run))


def svg(*drawings: Callable[[Axes], None]) -> str:
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(10, 3), layout="constrained")
        axes = figure.add_subplot()
        for draw in drawings:
            draw(axes)
        axes.grid(color="#e1e7ea")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return "<svg" + text.getvalue().partition("<svg")[2]


def _clock_axis(axes: Axes, run: Run) -> None:
    ticks = range(0, len(run.price) + 1, 3 * 3600 // PERIOD_S)
    axes.set_xticks(
        ticks, [f"{datetime.fromtimestamp(run.start + n * PERIOD_S, run.zone):%H:%M}" for n in ticks]
    )
    axes.set_xlim(0, len(run.price))


def _cap(axes: Axes, run: Run) -> None:
    axes.set_ylabel("kW")
    if run.cap_kw:
        axes.axhline(run.cap_kw, color=CAP, linestyle="--", label="Cap")
    axes.set_ylim(bottom=min(0, float(run.actual_kw.min()), float(run.uncoordinated_kw.min())))


def _load(axes: Axes, run: Run) -> None:
    axes.plot(run.uncoordinated_kw, color=QUIET, label="Without a market")
    axes.plot(run.actual_kw, color=LOAD, label="This run")
    if run.best_kw is not None:
        axes.plot(run.best_kw, color=PRICE, linewidth=0.8, label="Cheapest possible")
    _cap(axes, run)


def _duration(axes: Axes, run: Run) -> None:
    axes.plot(np.sort(run.uncoordinated_kw)[::-1], color=QUIET, label="Without a market")
    axes.plot(np.sort(run.actual_kw)[::-1], color=LOAD, label="This run")
    axes.set_xticks(ticks := axes.get_xticks(), [f"{n * PERIOD_S / 3600:g}" for n in ticks])
    axes.set_xlabel("Hours for which the load is at least this high")
    _cap(axes, run)


def _price(axes: Axes, run: Run) -> None:
    if run.cap_kw:
        axes.stairs(run.supply_price, baseline=None, color=QUIET, linewidth=1.5, label="The supplier's price")
    axes.stairs(run.price, baseline=None, color=PRICE, linewidth=1.5, label="Cleared price")
    axes.set_ylabel(f"{run.currency}/kWh")


def _appliances(axes: Axes, run: Run) -> None:
    for (label, load_kw), colour in zip(run.appliance_kw.items(), (LOAD, QUIET), strict=False):
        axes.fill_between(range(len(load_kw)), load_kw, color=colour, alpha=0.6, linewidth=0, label=label)
    axes.set_ylabel("kW")
    axes.set_ylim(bottom=0)


def _rooms(axes: Axes, run: Run) -> None:
    coldest, tenth, mean, ninetieth, warmest = np.asarray(run.room_offsets_c)
    periods = range(len(mean))
    axes.fill_between(periods, coldest, warmest, color=LOAD, alpha=0.12, linewidth=0, label="All rooms")
    axes.fill_between(periods, tenth, ninetieth, color=LOAD, alpha=0.3, linewidth=0, label="Four in five")
    axes.plot(mean, color=LOAD, label="Mean")
    axes.set_ylabel("°C above the set point")
