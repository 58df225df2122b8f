"""A statement as a page that needs no other file, for the screen and for printing."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from datetime import date
from hashlib import sha256
from html import escape

from .month import Month
from .records import ESTIMATED_WH, SITE, WH
from .statements import DayLine, Statement
from .words import LINES, faults, kwh, money

_STYLE = """
body { max-width: 720px; margin: 0 auto; padding: 24px 16px; color: #17232b; background: #fff;
       font: 15px/1.45 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 1.7em; } h2 { margin: 1.4em 0 .2em; font-size: 1.1em; break-after: avoid; }
p, ul { margin: .4em 0; } ul { padding-left: 1.2em; }
.soft, small, thead { color: #5a6b76; } small { display: block; }
.due { margin: 1em 0; padding: .6em 1em; border-left: 4px solid #0f766e; background: #f0f7f6; }
.due b { float: right; margin-left: 1em; font-size: 1.5em; line-height: 1; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2em 0 .2em .8em; border-bottom: 1px solid #e1e7ea; text-align: right; }
td { vertical-align: top; }
th { font-weight: normal; } tr { break-inside: avoid; }
tr > :first-child { padding-left: 0; text-align: left; overflow-wrap: anywhere; }
.charges tbody tr:last-child { font-weight: bold; }
.days { display: grid; grid-template-columns: repeat(auto-fit, minmax(270px, 1fr)); gap: 0 2.5em;
        align-items: start; }
@page { margin: 11mm 14mm; }
@media print { body { max-width: none; padding: 0; font-size: 9pt; line-height: 1.2; }
               h2 { margin-top: 1em; } th, td { padding-block: .15em; } }
"""
_STYLE_HASH = b64encode(sha256(_STYLE.encode()).digest()).decode()

CONTENT_POLICY = (
    f"default-src 'none'; img-src data:; style-src 'sha256-{_STYLE_HASH}'; frame-ancestors 'none'"
)


def page(month: Month, statement: Statement, head: str = "") -> str:
    own, supply, currency = statement.account == SITE, month.supply, escape(month.currency)
    whose = "The site's own load" if own else f"Statement for {statement.account}"
    due = ("To pay" if statement.cents >= 0 else "In credit") + ("" if month.complete else " so far")
    estimated_wh = statement.metering[ESTIMATED_WH]
    energy = f"{kwh(statement.metering[WH])} kWh"
    energy += f", with {kwh(estimated_wh)} kWh estimated" if estimated_wh else ""
    charges = [
        [f"{LINES[item][0]}<small>{LINES[item][1]}</small>", money(cents)]
        for item, cents in statement.lines.items()
    ]
    notes = [
        f"The site imported {kwh(supply.metering[WH])} kWh for {money(supply.cents)} {month.currency}. "
        "All statements, with that of its own load, add up to this.",
        *month.notes,
        f"A late reading can still correct a day. The time zone is {month.zone}.",
    ]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">' + head,
        f"<title>{escape(whose)}, {month.title}</title><style>{_STYLE}</style>",
        f'<h1>{escape(whose)}</h1><p class="soft"><bdi>{escape(month.site_name)}</bdi> · {month.title}</p>',
        f'<p class="due"><b>{money(abs(statement.cents))} {currency}</b>{due}, for {energy}</p>',
        _table(["Charges", currency], [*charges, ["Total", money(statement.cents)]], "charges"),
        _meters(month, supply if own else statement),
        _days(statement, currency),
        _corrections(statement, currency),
        "<h2>Notes</h2><ul>" + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ul></html>\n",
    ]
    return "\n".join(parts)


def _meters(month: Month, statement: Statement) -> str:
    rows = [
        [
            f"<bdi>{escape(month.device_names[device_id])}</bdi>"
            + (
                f' <span class="soft">{escape(device_id)}</span>'
                if month.device_names[device_id] != device_id
                else ""
            ),
            faults(items) or "complete",
            kwh(items[ESTIMATED_WH]) if items[ESTIMATED_WH] else "",
            kwh(items[WH]),
        ]
        for device_id, items in statement.devices.items()
    ]
    title = "Feeder meters" if statement is month.supply else "Meters"
    return f"<h2>{title}</h2>" + _table(["Device", "Readings", "Estimated", "kWh"], rows) if rows else ""


def _days(statement: Statement, currency: str) -> str:
    corrected = {correction.date for correction in statement.corrections}

    def marks(day: DayLine) -> dict[str, str]:
        meanings = (
            ("E", "partly estimated", day.estimated_wh),
            ("U", "partly unknown: a gap too long to estimate is not billed", day.unknown_s),
            ("C", "corrected", day.date in corrected),
            ("P", "provisional: the day is not yet settled", day.provisional),
        )
        return {mark: meaning for mark, meaning, holds in meanings if holds}

    rows = [
        [f"{_day(day.date)} <b>{' '.join(marks(day))}</b>", kwh(day.wh), money(day.cents)]
        for day in statement.days
    ]
    half = max((len(rows) + 1) // 2, 8)
    tables = "".join(_table(["Day", "kWh", currency], part) for part in (rows[:half], rows[half:]) if part)
    key = {mark: meaning for day in statement.days for mark, meaning in marks(day).items()}
    legend = " · ".join(f"<b>{mark}</b> {meaning}" for mark, meaning in key.items())
    return f'<h2>Days</h2><div class="days">{tables}</div><p class="soft">{legend}</p>'


def _corrections(statement: Statement, currency: str) -> str:
    rows = [[_day(c.date), c.entered, kwh(c.wh), money(c.cents)] for c in statement.corrections]
    about = '<p class="soft">After late readings, from any meter of the site. They are included above.</p>'
    return "<h2>Corrections</h2>" + about + _table(["Day", "Entered", "kWh", currency], rows) if rows else ""


def _day(text: str) -> str:
    day = date.fromisoformat(text)
    return f"{day:%a} {day.day} {day:%b}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str = "") -> str:
    """The cells are HTML."""
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="{style}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
