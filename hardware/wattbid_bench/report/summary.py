"""A run's figures in words, for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..scenarios.run import Run

HEADER = ("", "This run", "Without a market")


def comparison(run: Run) -> list[tuple[str, str, str]]:
    rows = [
        ("Cap, kW", "cap_kw", "{:,.1f}"),
        ("Peak, kW", "peak_kw", "{:,.1f}"),
        ("Energy, kWh", "energy_kwh", "{:,.0f}"),
        (f"Cost, {run.currency}", "cost", "{:,.2f}"),
        ("Lower bound on that cost", "cost_bound", "{:,.2f}"),
        ("Periods at most 1% over the cap", "held_share", "{:.1%}"),
        ("Use of the cap when congested", "congested_cap_use", "{:.1%}"),
        ("Missed deadlines", "missed_deadlines", "{}"),
        ("Short cycles", "short_cycles", "{}"),
        ("Room-periods outside their limits", "comfort_violations", "{}"),
    ]
    return beside(run.figures, rows)


def beside(figures: Mapping[str, Any], rows: Sequence[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """From each label, key and format: the label, the figure, and the same figure without coordination."""
    return [
        (label, form.format(figures[key]), form.format(figures[other]) if other in figures else "")
        for label, key, form in rows
        if figures.get(key) is not None
        for other in ["uncoordinated_" + key]
    ]


def verdict(run: Run) -> str:
    figures = run.figures
    peak_kw, saved = figures["peak_kw"], figures["uncoordinated_cost"] - figures["cost"]
    alone_kw = figures["uncoordinated_peak_kw"]
    text = f"The peak is {peak_kw:,.0f} kW, against {alone_kw:,.0f} kW without a market. "
    if run.cap_kw and (over := int((run.actual_kw > run.cap_kw).sum())):
        worst = peak_kw / run.cap_kw - 1
        text += f"The cap is exceeded in {over} of {len(run.price)} periods, by up to {worst:.1%}. "
    elif run.cap_kw:
        text += "The cap holds all day. "
    return (
        text + f"The day's energy costs {abs(saved):,.2f} {run.currency} {'less' if saved >= 0 else 'more'}."
    )
