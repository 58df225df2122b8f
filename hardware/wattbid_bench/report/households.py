"""A planned day in words, plots and files."""

import csv
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..planning.population import FIRST_HOUR
from ..scenarios.households_day import PlannedDay
from .files import write_page
from .plots import CAP, LOAD, PRICE, QUIET, svg
from .summary import beside

HEADER = ("", "This plan", "On a flat tariff")
_PART_COLOURS = (QUIET, LOAD, "#7cc4e8", "#4b4f9c", PRICE, "#f2c94c")


def comparison(day: PlannedDay) -> list[tuple[str, str, str]]:
    rows = [
        ("Cap, kW", "cap_kw", "{:,.1f}"),
        ("Peak, kW", "peak_kw", "{:,.1f}"),
        ("Energy, kWh", "energy_kwh", "{:,.0f}"),
        (f"Cost, {day.currency}", "cost", "{:,.2f}"),
        ("Discomfort in that cost", "discomfort", "{:,.2f}"),
        ("Lower bound on that cost", "cost_bound", "{:,.2f}"),
        ("Rounds", "rounds", "{}"),
        ("Broken constraints in homes", "violations", "{}"),
    ]
    return beside(day.figures, rows)


def verdict(day: PlannedDay) -> str:
    figures = day.figures
    saved = figures["uncoordinated_cost"] - figures["cost"]
    text = (
        f"The peak is {figures['peak_kw']:,.0f} kW, against {figures['uncoordinated_peak_kw']:,.0f} kW "
        f"on a flat tariff. The day costs {abs(saved):,.2f} {day.currency} {'less' if saved >= 0 else 'more'}"
    )
    text += "." if figures["gap"] is None else f", within {figures['gap']:.3%} of the least possible."
    if figures["problems"]:
        text += f" But {'; '.join(figures['problems'])}."
    elif figures["cap_kw"]:
        text += " The cap holds all day."
    return text


def write_report(folder: Path, title: str, settings: Mapping[str, object], day: PlannedDay) -> Path:
    """Writes report.html and slots.csv, and returns the report's path."""
    with (folder / "slots.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "price", "planned_kw", "uncoordinated_kw"])
        for hour, *values in zip(_edges(day), day.price, day.load_kw, day.uncoordinated_kw, strict=False):
            writer.writerow([_clock(hour), *(f"{value:.6f}" for value in values)])
    drawings = [
        ("How much would the feeder carry?", _load),
        ("What would run when?", _parts),
        ("What would one more kWh cost?", _price),
        ("How soon is the plan good?", _rounds),
    ]
    plots = [(question, svg(partial(draw, day=day))) for question, draw in drawings]
    note = "Cost is what the site pays its supplier, plus the homes' discomfort."
    return write_page(
        folder, title, day.about, verdict(day), [HEADER, *comparison(day)], plots, note, settings
    )


def _edges(day: PlannedDay) -> list[float]:
    return [FIRST_HOUR + 24 * n / len(day.price) for n in range(len(day.price) + 1)]


def _clock(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour % 24 * 60), 60))


def _over_the_day(axes: Axes, unit: str) -> None:
    ticks = range(FIRST_HOUR, FIRST_HOUR + 25, 3)
    axes.set_xticks(ticks, [_clock(hour) for hour in ticks])
    axes.set_xlim(FIRST_HOUR, FIRST_HOUR + 24)
    axes.set_ylabel(unit)


def _load(axes: Axes, day: PlannedDay) -> None:
    axes.stairs(day.uncoordinated_kw, _edges(day), baseline=None, color=QUIET, linewidth=1.5, label=HEADER[2])
    axes.stairs(day.load_kw, _edges(day), baseline=None, color=LOAD, linewidth=2, label=HEADER[1])
    if cap_kw := day.figures["cap_kw"]:
        axes.axhline(cap_kw, color=CAP, linestyle="--", linewidth=1, label="Cap")
    axes.set_ylim(bottom=0)
    _over_the_day(axes, "kW")


def _parts(axes: Axes, day: PlannedDay) -> None:
    above, below = np.zeros((2, len(day.price)))
    for (label, part_kw), colour in zip(day.parts_kw.items(), _PART_COLOURS, strict=True):
        start = np.where(part_kw < 0, below, above)
        axes.stairs(start + part_kw, _edges(day), baseline=start, fill=True, color=colour, label=label)
        above, below = above + part_kw.clip(min=0), below + part_kw.clip(max=0)
    _over_the_day(axes, "kW")


def _price(axes: Axes, day: PlannedDay) -> None:
    if day.supply.cap_kwh:
        supplier = day.supply.marginal(day.load_kw * 24 / len(day.price))
        axes.stairs(
            supplier, _edges(day), baseline=None, color=QUIET, linewidth=1.5, label="The supplier's price"
        )
    axes.stairs(day.price, _edges(day), baseline=None, color=PRICE, linewidth=1.5, label="The plan's price")
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    _over_the_day(axes, f"{day.currency}/kWh")


def _rounds(axes: Axes, day: PlannedDay) -> None:
    rounds = range(1, len(day.costs) + 1)
    axes.plot(rounds, day.costs, color=LOAD, marker=".", label="The plan that stands")
    if day.figures["cost_bound"] is not None:
        axes.axhline(day.figures["cost_bound"], color=PRICE, linestyle="--", linewidth=1, label="Lower bound")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Round" + "; a plan that still exceeds the cap may cost less" * bool(day.supply.cap_kwh))
    axes.set_ylabel(day.currency)
