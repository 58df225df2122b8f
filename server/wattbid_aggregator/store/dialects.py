"""What SQLite and PostgreSQL spell differently."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite

_BATCH = 10_000
_LONG_S = 3600


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if is_sqlite(connection) else postgresql.insert(table)


def insert_new(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> int:
    """Insert many rows, with values in the order of the table's columns. Returns how many were new."""
    quote = connection.dialect.identifier_preparer.quote
    into = f"INSERT INTO {quote(table.name)} ({', '.join(quote(column.name) for column in table.c)})"
    new, left = 0, iter(rows)
    while batch := list(map(tuple, islice(left, _BATCH))):
        if is_sqlite(connection):
            marks = ", ".join("?" * len(table.c))
            done = connection.exec_driver_sql(f"{into} VALUES ({marks}) ON CONFLICT DO NOTHING", batch)
        else:
            kinds = (c.type.compile(connection.dialect).partition(" COLLATE")[0] for c in table.c)
            arrays = ", ".join(f"%b::{kind}[]" for kind in kinds)
            done = connection.exec_driver_sql(
                f"{into} SELECT * FROM unnest({arrays}) ON CONFLICT DO NOTHING",
                tuple(
                    [v if v is None else c.type.python_type(v) for v in values]
                    for c, values in zip(table.c, zip(*batch, strict=True), strict=True)
                ),
            )
        new += done.rowcount
    return new


def take_time(connection: Connection) -> None:
    """Lift the time-outs for this transaction, which is long and keeps no market waiting."""
    if not is_sqlite(connection):
        driver: Any = connection.connection.driver_connection
        for limit in ("lock_timeout", "statement_timeout", "idle_in_transaction_session_timeout"):
            connection.exec_driver_sql(f"SET LOCAL {limit} = '{_LONG_S}s'")
        driver.patience_s = _LONG_S
