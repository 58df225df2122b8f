"""Thirty days of a running aggregator on a fast clock: its memory, and what a device costs in disk.

Bids, readings and shared jobs come through Mosquitto, and each day is settled. Bids are kept for a week, so
that their deletion is at work. Usage: month.py [sqlite] [postgresql]
"""

import logging
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path

import crowd
import psutil
from flock import wait_until
from sqlalchemy import func, select, text

from wattbid_aggregator.aggregator import Aggregator, running
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site
from wattbid_aggregator.store import schema
from wattbid_protocol import topics
from wattbid_protocol.reports import FinishedJob

DAY, PERIOD = 86400, 300
T = 20_000 * DAY
DEVICES, DAYS, KEPT_DAYS = 100, 30, 7
SHOWN = (1, 10, 20, 30)
SIZES = {
    "sqlite": "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY 1",
    "postgresql": "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables",
}


class Month:
    def __init__(self, site: Site, port: int, stack: ExitStack) -> None:
        self.now = T - 100
        self._gateway = crowd.Gateways(port, 1)
        stack.callback(self._gateway.close)
        self._aggregator: Aggregator = stack.enter_context(running(site, Inputs(site), lambda: self.now))

    def trade(self, period: int) -> None:
        self._at(period - 40)
        self._say(topics.BID, [bid.encode() for bid in crowd.bids(DEVICES, period)])
        self._at(period - 10)
        self._at(period)
        if period > T:
            self._say(topics.READING, list(crowd.readings(DEVICES, period - PERIOD)))
        if period % DAY == DAY // 2:
            job = FinishedJob(period - 4 * 3600, period - 3600, [600] * 18, PERIOD)
            self._say(topics.JOB, [job.encode()] * DEVICES)
        self._at(period + 60)
        self._aggregator.refresh()
        self._aggregator.alerts()

    def _at(self, now: int) -> None:
        self.now = now
        self._aggregator.service.tick()

    def _say(self, kind: str, payloads: list[bytes]) -> None:
        service = self._aggregator.service
        self._gateway.send(self._gateway.prepare(kind, payloads))
        if not wait_until(lambda: len(service.link.inbox) >= DEVICES, 60, 0.001):
            raise SystemExit("messages were lost")
        service.tick()


def measure(database: str) -> str:
    logging.disable(logging.WARNING)  # the readings are random, and exceed the cap
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        more = f"database.keep_bids_days = {KEPT_DAYS}\n"
        site, broker = crowd.make_site(Path(folder), stack, DEVICES, database == "postgresql", more, T)
        month = Month(site, broker.port, stack)
        memory, sizes = {}, {}
        for day in range(1, DAYS + 1):
            for period in range(T + (day - 1) * DAY, T + day * DAY, PERIOD):
                month.trade(period)
            time.sleep(2)  # for the deletion, which takes its time
            memory[day] = psutil.Process().memory_info().rss / 1e6
            with site.database.connect() as connection:
                sizes[day] = {name: int(size) for name, size in connection.execute(text(SIZES[database]))}
        with site.database.connect() as connection:
            results, days = (
                connection.scalar(select(func.count()).select_from(table))
                for table in (schema.results, schema.billed_days)
            )
    if (results, days) != (DAYS * DAY // PERIOD, DAYS - 1):
        raise SystemExit(f"{database}: only {results} periods were cleared, and {days} days billed")
    bids_kb = sizes[KEPT_DAYS]["bids"] / KEPT_DAYS / DEVICES / 1000
    rest = {day: sum(tables.values()) - tables["bids"] for day, tables in sizes.items()}
    rest_kb = (rest[DAYS] - rest[1]) / (DAYS - 1) / DEVICES / 1000
    cells = [", ".join(f"{memory[day]:.0f}" for day in SHOWN), f"{rest_kb:.0f}", f"{bids_kb:.0f}"]
    cells.append(", ".join(f"{sizes[day]['bids'] / 1e6:.0f}" for day in SHOWN))
    return f"| {database} | {' | '.join(cells)} |"


def main() -> None:
    days = ", ".join(map(str, SHOWN))
    titles = (f"Memory on days {days}, MB", "Kept for good, kB a device and day", "Bids, the same")
    print(f"| Database | {' | '.join(titles)} | All bids on those days, MB |\n" + "|---" * 5 + "|")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        print(*pool.map(measure, sys.argv[1:] or SIZES), sep="\n")


if __name__ == "__main__":
    main()
