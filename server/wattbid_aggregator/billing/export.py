"""A month as files, and as JSON."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..files import write_private
from ..spreadsheets import as_text, csv_chunks
from .month import Month
from .page import page
from .records import CHARGES, ESTIMATED_WH, LATE, MISSING_S, RESETS, SITE, UNKNOWN_S, WH
from .statements import Statement
from .words import kwh, money

_FAULTS = (MISSING_S, UNKNOWN_S, LATE, RESETS)


def write_month(folder: Path, month: Month) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_private(folder / "bills.csv", "".join(bills_csv(month)))
    write_private(folder / "days.csv", "".join(days_csv(month)))
    for statement in month.statements:
        # An id is safe in a path. The prefix keeps "con", "-x" and "site" ordinary.
        name = "site" if statement.account == SITE else f"member-{statement.account}"
        write_private(folder / f"{name}.html", page(month, statement))


def bills_csv(month: Month) -> Iterator[str]:
    currency = as_text(month.currency)
    bills = [
        [
            *(as_text(s.account), f"{month.first_day:%Y-%m}", str(month.complete).lower(), currency),
            *(money(s.cents), kwh(s.metering[WH]), kwh(s.metering[ESTIMATED_WH])),
            *(money(s.lines.get(item, 0)) for item in CHARGES),
            *(s.metering[item] for item in _FAULTS),
        ]
        for s in month.statements
    ]
    header = ["member", "month", "complete", "currency", "total", "kwh", "estimated_kwh", *CHARGES, *_FAULTS]
    return csv_chunks(header, bills)


def days_csv(month: Month) -> Iterator[str]:
    days = [
        [
            as_text(s.account),
            d.date,
            money(d.cents),
            kwh(d.wh),
            kwh(d.estimated_wh),
            str(d.provisional).lower(),
        ]
        for s in month.statements
        for d in s.days
    ]
    return csv_chunks(["member", "date", "total", "kwh", "estimated_kwh", "provisional"], days)


def as_json(month: Month) -> dict[str, Any]:
    return {
        "month": f"{month.first_day:%Y-%m}",
        "complete": month.complete,
        "currency": month.currency,
        "cost_cents": month.supply.cents,
        "import_wh": month.supply.metering[WH],
        "statements": [statement_json(statement) for statement in month.statements],
        "notes": month.notes,
    }


def statement_json(statement: Statement) -> dict[str, Any]:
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
