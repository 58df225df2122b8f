"""The right to run a site's market: an advisory lock in PostgreSQL, which ends with its session.

The server ends a session that has been silent for `_SERVER_WAITS_S`, be its machine gone or its process
frozen. The holder gives up sooner, so it has stopped by then.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.exc import SQLAlchemyError

from .database import LEADER_LOCK
from .dialects import set_patience

_SERVER_WAITS_S = 10
_LEASE_S = 8
_BEAT_S = 0.25


class Term(threading.Event):
    """Set once the lock may be another's, or `stop` is set."""

    def __init__(self, connection: Connection, stop: threading.Event) -> None:
        super().__init__()
        self._connection = connection
        self._stop = stop
        self._sure_until = 0.0

    def take(self) -> bool:
        asked = time.monotonic()
        taken = self._connection.scalar(select(func.pg_try_advisory_lock(LEADER_LOCK)))
        self._sure_until = asked + _LEASE_S
        return bool(taken)

    def is_set(self) -> bool:
        # The caller looks at the time itself, as after a freeze it may wake before the heartbeat does.
        if self._stop.is_set() or time.monotonic() > self._sure_until:
            self.set()
        return super().is_set()

    def wait(self, timeout: float | None = None) -> bool:
        return super().wait(timeout) or self.is_set()

    @contextmanager
    def kept(self) -> Iterator[None]:
        over = threading.Event()
        heartbeat = threading.Thread(target=self._beat, args=[over], name="lead", daemon=True)
        heartbeat.start()
        try:
            yield
        finally:
            over.set()
            heartbeat.join()

    def _beat(self, over: threading.Event) -> None:
        while not over.wait(_BEAT_S):
            self.is_set()
            asked = time.monotonic()
            try:
                self._connection.exec_driver_sql("SELECT 1")
            except SQLAlchemyError:
                self.set()
                return
            self._sure_until = asked + _LEASE_S


@contextmanager
def candidacy(engine: Engine, stop: threading.Event) -> Iterator[Term]:
    """A session in which to ask for the lock. The lock is free again afterwards."""
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        try:
            set_patience(connection, _LEASE_S)
            connection.exec_driver_sql(f"SET idle_session_timeout = '{_SERVER_WAITS_S}s'")
            yield Term(connection, stop)
        finally:
            connection.invalidate()
