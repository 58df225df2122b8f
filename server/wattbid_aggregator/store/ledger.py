"""The ledger: billed days with their terms, and the entries that settle and correct them."""

import json
from collections import defaultdict
from typing import NamedTuple

from sqlalchemy import Engine, delete, exists, func, insert, select
from sqlalchemy.exc import IntegrityError

from ..billing.records import Amounts, Basis, Day, Key, Posting
from ..billing.terms import Terms
from .dialects import insert_new, take_time
from .schema import billed_days, ledger, open_gaps, readings, settlements

_DAY = billed_days.c["start", "stop", "date"]


class Billed(NamedTuple):
    """A day, and the counts in the basis of its latest settlement."""

    day: Day
    reading_count: int
    device_count: int


class Ledger:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def last_number(self) -> int:
        with self._engine.connect() as connection:
            return connection.scalar(select(func.max(settlements.c.number))) or 0

    def add(self, number: int, posting: Posting, terms: Terms, basis: Basis) -> bool:
        """Write all of a settlement, or nothing and return False if another has taken its number."""
        start = posting.day.start
        day = posting.day._asdict() | {"terms": json.dumps(vars(terms), separators=(",", ":"))}
        counts = {"reading_count": basis.reading_count, "device_count": basis.device_count}
        settlement = {"number": number, "start": start, "settled": posting.settled} | counts
        try:
            with self._engine.begin() as connection:
                take_time(connection)
                if not posting.corrects:
                    connection.execute(insert(billed_days), day)
                connection.execute(insert(settlements), settlement)  # first, as a rival waits here
                insert_new(connection, ledger, ((number, *key, n) for key, n in posting.amounts.items()))
                connection.execute(delete(open_gaps).where(open_gaps.c.start == start))
                insert_new(connection, open_gaps, ((start, *gap) for gap in basis.gaps))
        except IntegrityError:
            if self.last_number() < number:
                raise
            return False
        return True

    def days(self) -> list[Billed]:
        """Oldest first."""
        latest = select(func.max(settlements.c.number)).group_by(settlements.c.start)
        query = select(*_DAY, settlements.c.reading_count, settlements.c.device_count).join(settlements)
        query = query.where(settlements.c.number.in_(latest)).order_by(billed_days.c.start)
        with self._engine.connect() as connection:
            return [
                Billed(Day(*row[:3]), row.reading_count, row.device_count)
                for row in connection.execute(query)
            ]

    def narrowed_gaps(self) -> set[int]:
        """The starts of the days with an open gap into which a reading has since come."""
        inside = exists().where(
            readings.c.device_id == open_gaps.c.device_id,
            readings.c.period > open_gaps.c.last_period,
            readings.c.period < open_gaps.c.next_period,
        )
        with self._engine.connect() as connection:
            return set(connection.scalars(select(open_gaps.c.start).where(inside)))

    def terms(self, day: Day) -> Terms:
        with self._engine.connect() as connection:
            text = connection.execute(select(billed_days.c.terms).where(billed_days.c.start == day.start))
            return Terms(**json.loads(text.scalar_one()))

    def postings(self, day: Day) -> list[Posting]:
        """A day's settlement, then its corrections."""
        query = select(settlements.c.number, settlements.c.settled, *ledger.c[(*Key._fields, "amount")])
        query = query.outerjoin_from(settlements, ledger).where(settlements.c.start == day.start)
        found: defaultdict[tuple[int, int], Amounts] = defaultdict(dict)
        with self._engine.connect() as connection:
            for number, settled, account, device_id, item, amount in connection.execute(query).all():
                amounts = found[number, settled]
                if amount is not None:
                    amounts[Key(account, device_id, item)] = amount
        return [Posting(day, key[1], n > 0, found[key]) for n, key in enumerate(sorted(found))]
