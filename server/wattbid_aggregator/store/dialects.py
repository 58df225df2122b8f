"""What SQLite and PostgreSQL spell differently."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite

_BATCH = 10_000
_LONG_S = 3600
_ARRAYS = {int: "bigint", float: "float8", str: "text", bytes: "bytea", bool: "boolean"}


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if is_sqlite(connection) else postgresql.insert(table)


def insert_new(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> int:
    """Insert many rows, with values in the order of the table's columns. Returns how many were new."""
    quote = connection.dialect.identifier_preparer.quote
    into = f"INSERT INTO {quote(table.name)} ({', '.join(quote(column.name) for column in table.c)})"
    values: Any
    new, left = 0, iter(rows)
    while batch := list(map(tuple, islice(left, _BATCH))):
        if is_sqlite(connection):
            source, values = f"VALUES ({', '.join('?' * len(table.c))})", batch
        else:
            kinds = [column.type.python_type for column in table.c]
            source = f"SELECT * FROM unnest({', '.join(f'%b::{_ARRAYS[kind]}[]' for kind in kinds)})"
            values = tuple(map(_array, kinds, zip(*batch, strict=True)))
        new += connection.exec_driver_sql(f"{into} {source} ON CONFLICT DO NOTHING", values).rowcount
    return new


def storable(text: str | None) -> str | None:
    """PostgreSQL cannot hold a NUL, nor look for one."""
    return text and text.replace("\0", "\N{REPLACEMENT CHARACTER}")


def _array(kind: type, values: Sequence[Any]) -> list[Any]:
    """psycopg wants a list's items to be of one type."""
    convert: Callable[[Any], Any] = storable if kind is str else kind
    return [None if value is None else convert(value) for value in values]


def read_one_moment(connection: Connection) -> None:
    """First in a transaction: its queries see nothing of what is committed meanwhile."""
    repeatable = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
    connection.exec_driver_sql("BEGIN" if is_sqlite(connection) else repeatable)


def take_time(connection: Connection) -> None:
    """Lift the time-outs for this transaction, which is long and keeps no market waiting."""
    if not is_sqlite(connection):
        for limit in ("lock_timeout", "statement_timeout", "idle_in_transaction_session_timeout"):
            connection.exec_driver_sql(f"SET LOCAL {limit} = '{_LONG_S}s'")
        set_patience(connection, _LONG_S)


def set_patience(connection: Connection, seconds: float) -> None:
    """How long PostgreSQL may be silent, until the connection goes back to the pool."""
    driver: Any = connection.connection.driver_connection
    driver.patience_s = seconds
