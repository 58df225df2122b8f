"""wattbid bills"""

import re
import time
from argparse import ArgumentTypeError, Namespace
from datetime import date
from pathlib import Path

from wattbid_aggregator.errors import InputError

from ..arguments import Commands, add_command
from ..output import note, print_json, print_table


def register(commands: Commands) -> None:
    example = "wattbid bills my-site --month 2024-05"
    parser = add_command(commands, "bills", "settle, and write a month's statements", example, run)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    parser.add_argument("--month", type=_month, required=True, metavar="YYYY-MM", help="in the site's zone")
    where = "for the CSV files and printable statements (default: bills/YYYY-MM in the site's folder)"
    parser.add_argument("--out", type=Path, metavar="DIR", help=where)


def _month(text: str) -> date:
    if not re.fullmatch(r"(19[7-9][0-9]|2[01][0-9][0-9])-(0[1-9]|1[0-2])", text):
        raise ArgumentTypeError(f"{text!r} is not a month such as 2024-05")
    return date.fromisoformat(text + "-01")


def run(options: Namespace) -> None:
    from rich.console import Console
    from sqlalchemy.exc import OperationalError

    from wattbid_aggregator.billing.export import as_json, write_month
    from wattbid_aggregator.billing.month import read_month
    from wattbid_aggregator.billing.records import ESTIMATED_WH, WH
    from wattbid_aggregator.billing.settlement import midnight, settle
    from wattbid_aggregator.billing.words import faults, kwh, money
    from wattbid_aggregator.inputs.inputs import Inputs
    from wattbid_aggregator.site import DATABASE_FILE, Site

    site, now, name = Site.open(options.folder), int(time.time()), f"{options.month:%Y-%m}"
    if midnight(options.month, site.settings.rules().zone) > now:
        raise InputError(f"--month: {name} has not begun")
    feeds = Inputs(site)()
    try:
        with Console(stderr=True).status("Settling"):
            settle(site, feeds, now)
    except OperationalError as error:
        raise InputError(f"{site.folder / DATABASE_FILE}: cannot write the ledger: {error.orig}") from None
    month = read_month(site, feeds, options.month, now)
    folder = (options.out or site.folder / "bills" / name) if month.supply.days else None
    if folder:
        write_month(folder, month)
    if options.json:
        print_json(as_json(month) | {"out": folder and str(folder)})
    elif folder:
        rows = [
            [
                "Site's cost" if s is month.supply else s.account,
                kwh(s.metering[WH]),
                kwh(s.metering[ESTIMATED_WH]) if s.metering[ESTIMATED_WH] else "",
                f"{money(s.cents)} {month.currency}",
                faults(s.metering),
            ]
            for s in (*month.statements, month.supply)
        ]
        for column in (1, 2, 3):
            width = max(len(row[column]) for row in rows)
            for row in rows:
                row[column] = row[column].rjust(width)
        print(month.title)
        print_table(["Member", "kWh", "Estimated", "Total", "Readings"], rows)
        print("\n".join(month.notes))
        note(f"Wrote the statements, bills.csv and days.csv in {folder}")
    else:
        print(f"Nothing to bill in {month.title}: there are no readings and no cleared periods.")
