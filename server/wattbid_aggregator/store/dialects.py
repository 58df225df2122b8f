"""What SQLite and PostgreSQL spell differently."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_new(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> int:
    """Insert many rows, with values in the order of the table's columns. Returns how many were new."""
    named = [dict(zip(table.c.keys(), row, strict=True)) for row in rows]
    if not named:
        return 0
    return connection.execute(upsert(connection, table).on_conflict_do_nothing(), named).rowcount
