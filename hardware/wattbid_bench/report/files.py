"""Writes report.html, which needs no other file, and periods.csv."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from ..scenarios.run import Run
from ..street import PERIOD_S
from .plots import plots
from .summary import HEADER, comparison, verdict

_STYLE = """
body { max-width: 960px; margin: 0 auto; padding: 24px 16px; color: #17232b; background: #fff;
       font: 16px/1.5 system-ui, sans-serif; }
h1 { margin-bottom: 0; } h2 { margin: 32px 0 0; font-size: 19px; }
.soft { color: #5a6b76; overflow-wrap: anywhere; }
.verdict { padding: 12px 16px; border-left: 4px solid #0f766e; background: #f0f7f6; font-size: 18px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 12px; border-bottom: 1px solid #e1e7ea; text-align: right; }
tr > :first-child { padding-left: 0; text-align: left; }
svg { width: 100%; height: auto; }
"""


def write_report(folder: Path, title: str, settings: Mapping[str, object], run: Run) -> Path:
    """Returns the report's path."""
    with (folder / "periods.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["start", "price", "cap_kw", "cleared_kw", "actual_kw"])
        cap = "" if run.cap_kw is None else f"{run.cap_kw:.3f}"
        for n, (price, cleared, actual) in enumerate(
            zip(run.price, run.cleared_kw, run.actual_kw, strict=True)
        ):
            writer.writerow(
                [run.start + n * PERIOD_S, f"{price:.6f}", cap, f"{cleared:.3f}", f"{actual:.3f}"]
            )
    note = (
        "Cost is what the site pays its supplier; congestion rent stays among the members. "
        f"Times are {run.zone.key}."
    )
    return write_page(
        folder, title, run.about, verdict(run), [HEADER, *comparison(run)], plots(run), note, settings
    )


def write_page(
    folder: Path,
    title: str,
    about: str,
    finding: str,
    table: Sequence[tuple[str, ...]],
    drawings: Iterable[tuple[str, str]],
    note: str,
    settings: Mapping[str, object],
) -> Path:
    """The table's first row is its header. A drawing is a question and the SVG that answers it."""

    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    chosen = ", ".join(f"{key} = {value}" for key, value in settings.items() if value is not None)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>wattbid: {escape(title)}</title><style>{_STYLE}</style>",
        f'<h1>{escape(title)}</h1><p class="soft">{escape(about)}.</p>',
        f'<p class="verdict">{escape(finding)}</p>',
        "<table>" + row("th", table[0]) + "".join(row("td", cells) for cells in table[1:]) + "</table>",
        *(f"<h2>{escape(question)}</h2>{svg}" for question, svg in drawings),
        f'<p class="soft">{escape(note)}<br>Settings: {escape(chosen)}</p></html>',
    ]
    path = folder / "report.html"
    path.write_text("\n".join(parts), encoding="utf-8", errors="replace")
    return path
