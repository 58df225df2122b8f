"""Keeps days being billed and corrected while the faults strike, and audits the ledger afterwards.

No day ends during a trial, so the days lie years back. Each device draws a constant power, so what each day
must come to is known without the code that bills it.
"""

import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from sqlalchemy import func, select
from sqlalchemy.exc import SQLAlchemyError

from wattbid_aggregator.billing.records import CHARGES, COST, SUPPLY, WH
from wattbid_aggregator.billing.settlement import settle
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.dialects import insert_new
from wattbid_aggregator.store.ledger import Ledger
from wattbid_aggregator.store.schema import readings

HOUR, DAY = 3600, 86400
FIRST, LAST = 11_000 * DAY, 19_000 * DAY
PRICE = 0.2
WATTS = {f"d{n}": 500 + 100 * n for n in range(10)}


def keep_billing(folder: Path) -> None:
    """As `wattbid bills` would, with a new day each time, whose noon comes only with the next."""
    with suppress(SQLAlchemyError, InputError):
        site = Site.open(folder)
        feeds = Inputs(site)()
        while True:
            day = _end(site)
            hours = [day + hour * HOUR for hour in range(24) if hour != 12]
            _read(site, hours + [day - 12 * HOUR] * (day > FIRST))
            settle(site, feeds, int(time.time()))


def audit(site: Site) -> Counter[str]:
    if (end := _end(site)) > FIRST:
        _read(site, [end - 12 * HOUR])
    settle(site, Inputs(site)(), int(time.time()))
    ledger = Ledger(site.database)
    billed = {entry.day.start: entry.day for entry in ledger.days()}
    found: Counter[str] = Counter()
    for start in range(FIRST, end, DAY):
        total: Counter = Counter()
        for posting in ledger.postings(billed[start]) if start in billed else ():
            total.update(posting.amounts)
            found["postings"] += 1
        wh = {name: sum(n for key, n in total.items() if key[1:] == (name, WH)) for name in WATTS}
        found["misbilled"] += wh != {name: 24 * watts for name, watts in WATTS.items()}
        charged = sum(n for key, n in total.items() if key.item in CHARGES and key.account != SUPPLY)
        cost = sum(n for key, n in total.items() if (key.account, key.item) == (SUPPLY, COST))
        found["unbalanced"] += not charged == cost == round(24 * sum(WATTS.values()) * PRICE * 1000)
    return found


def _end(site: Site) -> int:
    with site.database.connect() as connection:
        last = connection.scalar(select(func.max(readings.c.period)).where(readings.c.period < LAST))
    return last + HOUR if last else FIRST


def _read(site: Site, hours: list[int]) -> None:
    rows = [(name, hour, HOUR, watts, None, hour + HOUR) for hour in hours for name, watts in WATTS.items()]
    with site.database.begin() as connection:
        insert_new(connection, readings, rows)
