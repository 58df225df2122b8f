"""The market's record: results with their bids, meter readings, shared jobs, and dropped messages."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Engine, Row, Select, insert, select, update

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import Bid, FinishedJob, Reading

from ..market.records import Cleared, Measured
from .dialects import insert_new, upsert
from .schema import bids, curves, devices, drops, feeder_results, jobs, readings, results

Rows = list[Row[*tuple[Any, ...]]]

_FIGURES = (
    "period_s",
    "supply_price_micro",
    "cap_kw",
    "margin_kw",
    "generation_kw",
    "unresponsive_kw",
    "cleared_kw",
    "shortfall_kw",
    "thermostat_kw",
    "price_sigmas",
)


class Journal:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add_result(self, cleared: Cleared) -> None:
        """Store a result and its bids, together or not at all. A second one for a period fails."""
        row = vars(cleared.result) | {name: getattr(cleared, name) for name in _FIGURES}
        period, counts = cleared.result.period, {name: len(own) for name, own in cleared.merged.items()}
        feeder_rows = [
            vars(own.result) | {"feeder": name, "cap_kw": own.cap_kw, "cleared_kw": own.cleared_kw}
            for name, own in cleared.feeders.items()
        ]
        with self._engine.begin() as connection:
            connection.execute(insert(results), row | {"bid_count": len(cleared.bids) + sum(counts.values())})
            if feeder_rows:
                connection.execute(insert(feeder_results), feeder_rows)
            insert_new(connection, curves, [(period, name, count) for name, count in counts.items()])
            insert_new(connection, bids, _bid_rows(cleared.bids, cleared.awarded_w))

    def add_bids(self, merged: Mapping[str, Bid], awarded_w: Mapping[str, float]) -> None:
        """Those of a concentrator's curve."""
        with self._engine.begin() as connection:
            insert_new(connection, bids, _bid_rows(merged, awarded_w))

    def add_measurement(self, measured: Measured) -> None:
        with self._engine.begin() as connection:
            connection.execute(update(results).where(results.c.period == measured.period), vars(measured))

    def add_readings(self, batch: Sequence[tuple[str, Reading, int]], period_s: int) -> int:
        """Store (device, reading, time received). Returns how many were repeats: the first one stands."""
        rows = ((name, r.period, period_s, r.mean_w, r.total_wh, at) for name, r, at in batch)
        with self._engine.begin() as connection:
            return len(batch) - insert_new(connection, readings, rows)

    def add_jobs(self, batch: Sequence[tuple[str, FinishedJob]]) -> None:
        with self._engine.begin() as connection:
            insert_new(connection, jobs, ((job.loaded, name, job.encode().decode()) for name, job in batch))

    def add_drops(self, counts: Mapping[tuple[str, str], int]) -> None:
        rows = [{"kind": kind, "reason": reason, "count": n} for (kind, reason), n in sorted(counts.items())]
        with self._engine.begin() as connection:
            first = upsert(connection, drops)
            more = {"count": drops.c["count"] + first.excluded["count"]}
            connection.execute(
                first.on_conflict_do_update(index_elements=["kind", "reason"], set_=more), rows
            )

    def results(self, limit: int, start: int = 0, end: int = 1 << 62) -> Rows:
        """The newest `limit` results that start from `start` and before `end`, oldest first."""
        within = (results.c.period >= start) & (results.c.period < end)
        return self._all(select(results).where(within).order_by(results.c.period.desc()).limit(limit))[::-1]

    def feeder_results(self, start: int, end: int) -> Rows:
        within = (feeder_results.c.period >= start) & (feeder_results.c.period < end)
        return self._all(select(feeder_results).where(within).order_by("period", "feeder"))

    def feeder_premiums(self, start: int, end: int) -> Rows:
        """Period, its length, sub-feeder, and what that paid above the site's price, wherever it did."""
        own, site = feeder_results.c, results.c
        query = select(own.period, site.period_s, own.feeder, own.price_micro - site.price_micro).join(
            results
        )
        return self._all(
            query.where(own.period >= start, own.period < end, own.price_micro > site.price_micro)
        )

    def result_for(self, period: int, concentrator: str, bid_count: int) -> Result | None:
        """What a concentrator's devices were told, if its curve of this many bids was in the auction."""
        if not self._all(
            select(curves).filter_by(period=period, concentrator=concentrator, bid_count=bid_count)
        ):
            return None
        own = self._all(select(feeder_results).filter_by(period=period, feeder=concentrator))
        return result_of((own or self.results(1, period, period + 1))[0])

    def awards(self, period: int) -> dict[str, float]:
        rows = self._all(select(bids.c.device_id, bids.c.awarded_w).filter_by(period=period))
        return dict(sorted(map(tuple, rows)))

    def bids(self, period: int) -> Rows:
        return self._all(select(bids).where(bids.c.period == period).order_by(bids.c.device_id))

    def bid(self, period: int, device_id: str) -> Bid | None:
        rows = self._all(select(bids).filter_by(period=period, device_id=device_id))
        return Bid.decode(rows[0].message.encode()) if rows else None

    def readings(self, device_id: str, limit: int, start: int = 0, end: int = 1 << 62) -> Rows:
        within = (
            (readings.c.device_id == device_id) & (readings.c.period >= start) & (readings.c.period < end)
        )
        return self._all(select(readings).where(within).order_by(readings.c.period.desc()).limit(limit))[::-1]

    def last_readings(self) -> dict[str, int]:
        """When each device's newest reading ended."""
        own = select(readings.c.period + readings.c.period_s).where(readings.c.device_id == devices.c.id)
        newest = own.order_by(readings.c.period.desc()).limit(1).scalar_subquery()
        with self._engine.connect() as connection:
            return {name: end for name, end in connection.execute(select(devices.c.id, newest)) if end}

    def jobs(self, loaded_since: int) -> list[tuple[str, FinishedJob]]:
        rows = self._all(select(jobs).where(jobs.c.loaded >= loaded_since))
        return [(row.device_id, FinishedJob.decode(row.message.encode())) for row in rows]

    def drops(self) -> dict[str, dict[str, int]]:
        """Counts by kind of message, then by reason."""
        counts: dict[str, dict[str, int]] = {}
        for kind, reason, count in self._all(select(drops).order_by(drops.c.kind, drops.c.reason)):
            counts.setdefault(kind, {})[reason] = count
        return counts

    def _all(self, query: Select[*tuple[Any, ...]]) -> Rows:
        with self._engine.connect() as connection:
            return list(connection.execute(query))


def result_of(row: Row[*tuple[Any, ...]]) -> Result:
    """From a row of the site's results, or of a sub-feeder's."""
    return Result(row.period, row.price_micro, row.cutoff_micro, row.cutoff_tie)


def _bid_rows(
    own: Mapping[str, Bid], awarded_w: Mapping[str, float]
) -> Iterator[tuple[int, str, str, float]]:
    return ((bid.period, name, bid.encode().decode(), awarded_w[name]) for name, bid in own.items())
