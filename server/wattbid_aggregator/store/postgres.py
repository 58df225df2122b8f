"""Connections to PostgreSQL that behave like SQLite's, and that never wait for ever."""

import logging
import time
from collections.abc import Callable, Generator
from typing import Any

import psycopg
from sqlalchemy import Dialect, Engine, Integer, String, create_engine, event, make_url
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.postgresql.base import PGTypeCompiler
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

from .dialects import storable

log = logging.getLogger(__name__)

PATIENCE_S = 20
_OLDEST = 14  # the first with idle_session_timeout, which frees a frozen aggregator's lock
# The URL's own parameters take their place.
_CLIENT = {
    "application_name": "wattbid",
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
}
# What a client that has frozen or vanished holds is soon let go.
_SESSION = """
    SET lock_timeout = '10s'; SET idle_in_transaction_session_timeout = '15s';
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
    SET default_transaction_isolation = 'read committed'; SET extra_float_digits = 1; SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""


class Impatient(psycopg.Connection[Any]):
    """Gives up on a silent server. One that is frozen still answers keepalives, and keeps no time-out."""

    patience_s: float = PATIENCE_S

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        try:
            wanted, heard = next(steps), time.monotonic()
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.patience_s:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"the server has not answered for {self.patience_s:g} s")
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value


class _Types(PGTypeCompiler):
    """As in SQLite: whole numbers have 64 bits, and text has any length and sorts by its bytes."""

    def visit_integer(self, type_: Any, **_: Any) -> str:
        return "BIGINT"

    def visit_string(self, type_: Any, **_: Any) -> str:
        return 'TEXT COLLATE "C"'

    visit_text = visit_string


class _Text(String):
    render_bind_cast = True

    def bind_processor(self, dialect: Dialect) -> Callable[[str | None], str | None]:
        return storable


class LikeSqlite(PGDialect_psycopg):
    supports_statement_cache = True
    type_compiler_cls = _Types
    colspecs = {**PGDialect_psycopg.colspecs, String: _Text, Integer: Integer}  # no cast to BIGINT

    def connect(self, *arguments: Any, **options: Any) -> Any:
        # A prepared statement would keep the plan that suited its table while that was empty.
        options = _CLIENT | options | {"client_encoding": "utf8", "prepare_threshold": None}
        return Impatient.connect(*arguments, **options)


registry.register("postgresql.wattbid", __name__, LikeSqlite.__name__)


def postgres_engine(url: str) -> Engine:
    engine = create_engine(make_url(url).set(drivername="postgresql+wattbid"), pool_pre_ping=True)
    event.listen(engine, "first_connect", _check)
    event.listen(engine, "connect", _configure)
    event.listen(engine, "reset", _lose_patience)
    return engine


def _check(connection: Impatient, _: object) -> None:
    if connection.info.server_version < _OLDEST * 10000:
        raise psycopg.NotSupportedError(f"wattbid needs PostgreSQL {_OLDEST} or newer")
    if connection.info.parameter_status("server_encoding") != "UTF8":
        raise psycopg.NotSupportedError("its encoding must be UTF8")
    if connection.execute("SHOW fsync").fetchone() == ("off",):
        log.warning("PostgreSQL has fsync = off, so a power cut can lose prices and readings")
    connection.rollback()


def _configure(connection: Impatient, _: object) -> None:
    connection.execute(_SESSION)
    connection.commit()


def _lose_patience(connection: Impatient, *_: object) -> None:
    connection.patience_s = PATIENCE_S
