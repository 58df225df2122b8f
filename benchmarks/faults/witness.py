"""What the devices hear and say, to hold against the database."""

import threading
import time
from collections import Counter, defaultdict
from typing import Any

from flock import Flock
from sqlalchemy.exc import SQLAlchemyError

from wattbid_aggregator.store.journal import Journal, result_of
from wattbid_device.mqtt.packets import Message
from wattbid_device.runtime import Runtime
from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Call, Result
from wattbid_protocol.reports import Reading


class Witness:
    def __init__(self, settings: list[dict[str, Any]], journal: Journal) -> None:
        self._journal, self._count = journal, len(settings)
        self._called: dict[int, float] = {}  # by period: when it was last called
        self._told: defaultdict[int, dict[str, float]] = defaultdict(dict)  # and when each heard its result
        self._results: set[tuple[int, bytes]] = set()
        self._readings: set[tuple[str, int, bytes]] = set()
        flock = Flock(settings)
        for runtime in flock.runtimes:
            self._overhear(runtime)
        threading.Thread(target=flock.run, daemon=True).start()

    def trading_at(self, since: float) -> float | None:
        """The first moment when every device had the result of a later call, and it held all their bids."""
        for period, called in sorted(self._called.copy().items()):
            if called > since and len(told := self._told[period].copy()) == self._count:
                try:
                    rows = self._journal.results(1, period, period + 1)
                except SQLAlchemyError:
                    return None
                if rows and rows[0].bid_count == self._count:
                    return max(told.values())
        return None

    def audit(self, wait_s: float) -> Counter[str]:
        """Every reading counts that a device has made by now, acknowledged or not."""
        results, readings = self._results.copy(), self._readings.copy()
        time.sleep(wait_s)
        stored = {(row.period, result_of(row).encode()) for row in self._journal.results(1 << 20)}
        kept = {
            (name, row.period, Reading(row.period, row.mean_w, row.total_wh).encode())
            for name in {name for name, _, _ in readings}
            for row in self._journal.readings(name, 1 << 20, min(period for _, period, _ in readings))
        }
        return Counter(
            results=len(results),
            results_lost=len(results - stored),
            cleared_twice=len(results) - len({period for period, _ in results}),
            readings=len(readings),
            readings_lost=len(readings - kept),
        )

    def _overhear(self, runtime: Runtime) -> None:
        name, receive, publish = runtime.settings.id, runtime.device.receive, runtime.client.publish

        def hear(kind: str, payload: bytes, retained: bool, now_s: int) -> None:
            if kind == topics.CALL and not retained:
                self._called[Call.decode(payload).period] = time.time()
            elif kind == topics.RESULT:
                self._results.add((period := Result.decode(payload).period, payload))
                self._told[period].setdefault(name, time.time())
            receive(kind, payload, retained, now_s)

        def say(message: Message) -> None:
            if message.topic.endswith(topics.READING):
                self._readings.add((name, Reading.decode(message.payload).period, message.payload))
            publish(message)

        runtime.device.receive, runtime.client.publish = hear, say
