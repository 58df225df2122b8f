"""A month as files, and as JSON."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..files import write_private
from .month import Month
from .page import page
from .records import CHARGES, ESTIMATED_WH, LATE, MISSING_S, RESETS, SITE, UNKNOWN_S, WH
from .statements import Statement
from .words import kwh, money

_FAULTS = (MISSING_S, UNKNOWN_S, LATE, RESETS)


def write_month(folder: Path, month: Month) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    currency = _text(month.currency)
    bills = [
        [
            *(_text(s.account), f"{month.first_day:%Y-%m}", str(month.complete).lower(), currency),
            *(money(s.cents), kwh(s.metering[WH]), kwh(s.metering[ESTIMATED_WH])),
            *(money(s.lines.get(item, 0)) for item in CHARGES),
            *(s.metering[item] for item in _FAULTS),
        ]
        for s in month.statements
    ]
    header = ["member", "month", "complete", "currency", "total", "kwh", "estimated_kwh", *CHARGES, *_FAULTS]
    _write_csv(folder / "bills.csv", header, bills)
    days = [
        [_text(s.account), d.date, money(d.cents), kwh(d.wh), kwh(d.estimated_wh), str(d.provisional).lower()]
        for s in month.statements
        for d in s.days
    ]
    _write_csv(folder / "days.csv", ["member", "date", "total", "kwh", "estimated_kwh", "provisional"], days)
    for statement in month.statements:
        # An id is safe in a path. The prefix keeps "con", "-x" and "site" ordinary.
        name = "site" if statement.account == SITE else f"member-{statement.account}"
        write_private(folder / f"{name}.html", page(month, statement))


def as_json(month: Month) -> dict[str, Any]:
    return {
        "month": f"{month.first_day:%Y-%m}",
        "complete": month.complete,
        "currency": month.currency,
        "cost_cents": month.supply.cents,
        "import_wh": month.supply.metering[WH],
        "statements": [_statement(statement) for statement in month.statements],
        "notes": month.notes,
    }


def _statement(statement: Statement) -> dict[str, Any]:
    def metering(items: Counter[str]) -> dict[str, int]:
        return {item: items[item] for item in (WH, ESTIMATED_WH, *_FAULTS)}

    return {
        "member": statement.account,
        "cents": statement.cents,
        "lines": statement.lines,
        **metering(statement.metering),
        "devices": {device_id: metering(items) for device_id, items in statement.devices.items()},
        "days": [vars(day) for day in statement.days],
        "corrections": [vars(correction) for correction in statement.corrections],
    }


def _text(text: str) -> str:
    """Users' text, such that a spreadsheet cannot take it for a formula."""
    line = "".join(c if c.isprintable() and c != ";" else " " for c in text).strip()
    return "'" + line if line.startswith(("=", "+", "-", "@")) else line


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    write_private(path, text.getvalue())
