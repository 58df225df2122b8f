"""A database's rows as lines of JSON, which either kind of database can take in again.

A line is a list of rows, and a row a list of values; bytes are in base64. The tables are read from the
database itself. So a dump is loaded into the schema that it came from, and the migrations do the rest.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Any

from alembic.migration import MigrationContext
from pydantic import BaseModel
from sqlalchemy import Connection, Engine, MetaData, Table, inspect, select, text

from ..errors import InputError
from .database import is_known, name_of, upgrade
from .dialects import insert_new, is_sqlite, read_one_moment, take_time
from .schema import reading_counts

_ROWS_A_LINE = 1000
_NOT_DUMPED = ("alembic_version", reading_counts.name)


class DumpedTable(BaseModel):
    columns: list[str]
    rows: int
    last_id: int | None = None  # that the database has handed out, be its row gone


class Dump(BaseModel):
    revision: str
    tables: dict[str, DumpedTable]


def dump(engine: Engine, open_table: Callable[[str], AbstractContextManager[IO[bytes]]]) -> Dump:
    """As it was at one moment. Writers are not held up."""
    with engine.begin() as connection:
        read_one_moment(connection)
        take_time(connection)
        revision = MigrationContext.configure(connection).get_current_revision() or ""
        if not is_known(revision):
            raise InputError(f"{name_of(engine)}: written by a newer wattbid; upgrade this one to open it")
        tables = {}
        for table in _tables(connection):
            count = 0
            with open_table(table.name) as file:
                found = connection.execute(select(table).execution_options(yield_per=_ROWS_A_LINE))
                for rows in found.partitions():
                    line = json.dumps(list(map(tuple, rows)), separators=(",", ":"), default=_base64)
                    file.write(line.encode() + b"\n")
                    count += len(rows)
            last_id = _last_id(connection, table)
            tables[table.name] = DumpedTable(columns=table.c.keys(), rows=count, last_id=last_id)
    return Dump(revision=revision, tables=tables)


def load(connection: Connection, dumped: Dump, lines_of: Callable[[str], Iterable[bytes]]) -> None:
    """Into an empty database, and up to today's schema. Raises ValueError if the dump is not whole."""
    if inspect(connection).get_table_names():
        raise InputError(
            f"{name_of(connection.engine)}: this database is not empty, and was left as it is; "
            "name an empty one with --database. Any wattbid command makes tables in the one that it opens"
        )
    upgrade(connection, dumped.revision)
    tables = _tables(connection)
    if {t.name: t.c.keys() for t in tables} != {name: t.columns for name, t in dumped.tables.items()}:
        raise ValueError(f"its tables are not those of schema {dumped.revision}")
    for table in tables:
        expected = dumped.tables[table.name]
        if insert_new(connection, table, _rows(table, lines_of(table.name))) != expected.rows:
            raise ValueError(f"the table {table.name} does not have its {expected.rows} rows")
        _number_on(connection, table, expected.last_id or 0)
    upgrade(connection)


def _tables(connection: Connection) -> list[Table]:
    """Each after those that it refers to."""
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name not in _NOT_DUMPED)
    return found.sorted_tables


def _base64(value: bytes) -> str:
    return b64encode(value).decode()


def _rows(table: Table, lines: Iterable[bytes]) -> Iterator[list[Any]]:
    binary = [n for n, column in enumerate(table.c) if column.type.python_type is bytes]
    for line in lines:
        for row in json.loads(line):
            if len(row) != len(table.c):
                raise ValueError(f"a row of the table {table.name} has {len(row)} values")
            for n in binary:
                row[n] = row[n] and b64decode(row[n])
            yield row


def _sequence(connection: Connection, table: Table) -> str | None:
    """The name of the counter behind a table's ids."""
    if is_sqlite(connection):
        query = "SELECT name FROM sqlite_master WHERE name = :table AND sql LIKE '%AUTOINCREMENT%'"
    else:
        query = "SELECT pg_get_serial_sequence(:table, :column)"
    name: str | None = connection.scalar(text(query), {"table": table.name, "column": table.c[0].name})
    return name


def _last_id(connection: Connection, table: Table) -> int | None:
    if (name := _sequence(connection, table)) is None:
        return None
    query = "seq FROM sqlite_sequence WHERE name = :name" if is_sqlite(connection) else None
    last: int | None = connection.scalar(
        text(f"SELECT {query or 'pg_sequence_last_value(CAST(:name AS regclass))'}"), {"name": name}
    )
    return last


def _number_on(connection: Connection, table: Table, last_id: int) -> None:
    if (name := _sequence(connection, table)) is None:
        return
    highest = connection.scalar(select(table.c[0]).order_by(table.c[0].desc()).limit(1))
    values = {"name": name, "last": max(last_id, highest or 0)}
    if is_sqlite(connection):
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), values)
    else:
        connection.execute(text("SELECT setval(CAST(:name AS regclass), :last) WHERE :last > 0"), values)
