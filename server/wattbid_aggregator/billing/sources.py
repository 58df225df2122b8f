"""What settlement reads from the market's record."""

import json
from array import array
from collections import defaultdict
from math import nan
from typing import Any

import numpy as np
from sqlalchemy import Engine, Select, func, select, union_all

from ..store.dialects import take_time
from ..store.schema import devices, plans, reading_counts, readings, results
from .meters import Readings
from .records import Basis, Day, Gap
from .terms import Auction, DayPlan

NEVER = 1 << 62
_LONGEST_PERIOD_S = 3600
_BATCH = 500  # any more, and the garbage collector takes as long as the query


class Sources:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def readings(self, day: Day) -> tuple[dict[str, Readings], Basis]:
        """By device. One statement reads them all, so they are of one moment."""
        near = readings.alias()
        own = near.c.device_id == devices.c.id
        fields = select(*readings.c["device_id", "period", "period_s", "mean_w", "total_wh", "received"])
        # An outer join, as with an inner one SQLite starts from the readings and scans them all.
        neighbours = [
            fields.select_from(devices).outerjoin(
                readings,
                (readings.c.device_id == devices.c.id)
                & (readings.c.period == nearest.where(own).correlate(devices).scalar_subquery()),
            )
            for nearest in (
                select(func.max(near.c.period)).where(near.c.period < day.start),
                select(func.min(near.c.period)).where(near.c.period >= day.stop),
            )
        ]
        inside = fields.where(readings.c.period >= day.start, readings.c.period < day.stop)
        values: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        with self._engine.begin() as connection:
            take_time(connection)
            query = union_all(inside, *neighbours).execution_options(yield_per=_BATCH)
            for batch in connection.execute(query).partitions():
                for device_id, period, period_s, mean_w, total_wh, received in batch:
                    if device_id is not None:  # a neighbour that does not exist has no id
                        total_wh = nan if total_wh is None else total_wh
                        values[device_id].extend((period, period_s, mean_w, total_wh, received))
        found = {}
        for device_id, flat in values.items():
            table = np.frombuffer(flat).reshape(-1, len(fields.selected_columns) - 1)
            table[:] = table[table[:, 0].argsort()]
            found[device_id] = Readings(*table.T)
        return found, _basis(day, found)

    def count(self, day: Day) -> int:
        if self._engine.name != "sqlite":
            return self._tallied(day.start, day.stop)
        return int(self._one(_count().where(readings.c.period >= day.start, readings.c.period < day.stop)))

    def count_before(self, time: int) -> int:
        if self._engine.name != "sqlite":
            return self._tallied(-NEVER, time)
        # SQLite counts a whole table by its pages, far faster than most of it by its rows.
        later = _count().where(readings.c.period >= time)
        return int(self._one(select(_count().scalar_subquery() - later.scalar_subquery())))

    def first_periods(self) -> list[int]:
        """Of each device that has a reading, in order."""
        first = select(func.min(readings.c.period)).where(readings.c.device_id == devices.c.id)
        with self._engine.connect() as connection:
            periods = connection.scalars(select(first.scalar_subquery()).select_from(devices))
            return sorted(period for period in periods if period is not None)

    def last_before(self, time: int) -> int | None:
        """The last period before `time` that has a reading or a result."""
        found = [
            self._one(select(func.max(c)).where(c < time)) for c in (readings.c.period, results.c.period)
        ]
        return max((period for period in found if period is not None), default=None)

    def first_from(self, time: int) -> int | None:
        found = [
            self._one(select(func.min(c)).where(c >= time)) for c in (readings.c.period, results.c.period)
        ]
        return min((period for period in found if period is not None), default=None)

    def auctions(self, day: Day) -> list[Auction]:
        period = results.c.period
        query = select(*results.c[Auction._fields]).order_by(period)
        query = query.where(period > day.start - _LONGEST_PERIOD_S, period < day.stop)
        query = query.where(period + results.c.period_s > day.start)
        with self._engine.connect() as connection:
            return [Auction(*row) for row in connection.execute(query)]

    def plan(self, day: Day) -> DayPlan | None:
        query = select(plans.c.slot_s, plans.c.gamma, plans.c.details).where(
            plans.c.start == day.start, plans.c.cost.is_not(None)
        )
        with self._engine.connect() as connection:
            row = connection.execute(query.order_by(plans.c.run.desc()).limit(1)).first()
        return DayPlan(row.slot_s, row.gamma, json.loads(row.details or "{}").get("levy")) if row else None

    def _tallied(self, start: int, stop: int) -> int:
        period, count = reading_counts.c
        return int(self._one(select(func.sum(count)).where(period >= start, period < stop)) or 0)

    def _one(self, query: Select[Any]) -> Any:
        with self._engine.connect() as connection:
            return connection.scalar(query)


def _count() -> Select[int]:
    return select(func.count()).select_from(readings)


def _basis(day: Day, found: dict[str, Readings]) -> Basis:
    reading_count = device_count = 0
    gaps = set()
    for device_id, own in found.items():
        first, stop = np.searchsorted(own.period, [day.start, day.stop]).tolist()
        reading_count += stop - first
        if stop:
            device_count += 1
            periods = np.concatenate([[-NEVER], own.period, [NEVER]])
            ends = np.concatenate([[-NEVER], own.period + own.period_s])
            for n in (first, stop):
                if ends[n] < periods[n + 1] and ends[n] < day.stop:
                    gaps.add(Gap(device_id, int(periods[n]), int(periods[n + 1])))
    return Basis(reading_count, device_count, sorted(gaps))
