"""Long stretches of the market's record, for charts and exports."""

from collections.abc import Collection, Iterator
from typing import Any

from sqlalchemy import Double, Engine, Row, cast, func, select

from .journal import Rows
from .schema import readings, results

_MEANS = ("price_micro", "supply_price_micro", "unresponsive_kw", "cleared_kw", "actual_kw")
_PAGE_S = 6 * 3600


class History:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def span(self) -> tuple[int, int] | None:
        """The starts of the first and the last period that have a result."""
        with self._engine.connect() as connection:
            first, last = (connection.scalar(select(end(results.c.period))) for end in (func.min, func.max))
        return None if first is None or last is None else (first, last)

    def summaries(self, start: int, end: int, step_s: int) -> Rows:
        """Means over each step from `start` that has a result, with its highest load and its lowest cap."""
        step = ((results.c.period - start) // step_s).label("step")
        query = select(
            step,
            *(func.avg(cast(results.c[name], Double)).label(name) for name in _MEANS),
            func.max(results.c.actual_kw).label("peak_kw"),
            func.min(results.c.cap_kw).label("cap_kw"),
        ).where(results.c.period >= start, results.c.period < end)
        with self._engine.connect() as connection:
            return list(connection.execute(query.group_by("step").order_by("step")))

    def prices(self, start: int, end: int) -> Rows:
        query = select(*results.c["period", "period_s", "price_micro"]).order_by(results.c.period)
        with self._engine.connect() as connection:
            return list(connection.execute(query.where(results.c.period >= start, results.c.period < end)))

    def readings_of(self, device_ids: Collection[str], start: int, end: int) -> Rows:
        query = select(*readings.c["period", "period_s", "mean_w"]).where(
            readings.c.device_id.in_(device_ids), readings.c.period >= start, readings.c.period < end
        )
        with self._engine.connect() as connection:
            return list(connection.execute(query))

    def all_readings(self, start: int, end: int) -> Iterator[Row[*tuple[Any, ...]]]:
        """By time, a few hours to a query, so that a slow reader holds no transaction open."""
        period = readings.c.period
        while True:
            with self._engine.connect() as connection:
                first = connection.scalar(select(func.min(period)).where(period >= start, period < end))
                if first is None:
                    return
                start = min(first + _PAGE_S, end)
                query = select(readings).where(period >= first, period < start)
                rows = list(connection.execute(query.order_by(period, readings.c.device_id)))
            yield from rows
