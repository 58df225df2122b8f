"""Opens the database and brings it up to date."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, create_engine, event, func, inspect, select
from sqlalchemy.exc import DBAPIError, OperationalError

from ..errors import InputError
from .dialects import insert_new, is_sqlite, take_time
from .schema import secrets

# PostgreSQL's advisory locks, which hold within one database.
SCHEMA_LOCK, LEADER_LOCK = (int.from_bytes(b"wattbid" + name) for name in (b"S", b"L"))

_MIGRATIONS = Path(__file__).parent / "migrations"
_REFUSED = re.compile("authentication failed|no password|does not exist|pg_hba|permission denied|invalid")


class Unreachable(InputError):
    """PostgreSQL does not answer, but may later."""


def open_database(place: Path | str, revision: str = "head") -> Engine:
    """`place` is SQLite's file, or PostgreSQL's URL."""
    engine = engine_for(place)
    if isinstance(place, Path):
        place.touch(mode=0o600)
    with explained(engine, "open"), changing_schema(engine) as connection:
        upgrade(connection, revision)
    return engine


def engine_for(place: Path | str) -> Engine:
    if isinstance(place, Path):
        engine = create_engine(URL.create("sqlite", database=str(place)))
        event.listen(engine, "connect", _configure)
        return engine
    try:
        from .postgres import postgres_engine
    except ImportError:
        raise InputError("database.url needs psycopg; run: pip install 'wattbid[postgres]'") from None
    return postgres_engine(place)


def is_empty(place: Path | str) -> bool:
    if isinstance(place, Path) and not place.exists():
        return True
    engine = engine_for(place)
    with explained(engine, "open"):
        tables = inspect(engine).get_table_names()
    engine.dispose()
    return not tables


def name_of(engine: Engine) -> str:
    """For messages: without the password."""
    url = engine.url
    if engine.name == "sqlite":
        return str(url.database)
    return str(URL.create("postgresql", host=url.host, port=url.port, database=url.database))


def cause_of(error: DBAPIError) -> str:
    """The driver's first line, without the statement and its values."""
    line = str(error.orig).strip().partition("\n")[0]
    return re.sub(r"^connection (is bad|failed): (connection to server .*? failed: )?(FATAL: +)?", "", line)


@contextmanager
def explained(engine: Engine, verb: str) -> Iterator[None]:
    """Turns the database's errors into one line."""
    try:
        yield
    except DBAPIError as error:
        engine.dispose()
        cause = cause_of(error)
        passing = (
            engine.name != "sqlite" and isinstance(error, OperationalError) and not _REFUSED.search(cause)
        )
        kind = Unreachable if passing else InputError
        raise kind(f"{name_of(engine)}: cannot {verb} the database: {cause}") from None


@contextmanager
def changing_schema(engine: Engine) -> Iterator[Connection]:
    """A transaction of which there is one at a time."""
    with engine.begin() as connection:
        if is_sqlite(connection):
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # the driver would leave DDL outside a transaction
        else:
            connection.execute(select(func.pg_advisory_xact_lock(SCHEMA_LOCK)))
        yield connection


def upgrade(connection: Connection, revision: str = "head") -> None:
    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    take_time(connection)
    try:
        command.upgrade(config, revision)
    except CommandError:
        name = name_of(connection.engine)
        raise InputError(f"{name}: written by a newer wattbid; upgrade this one to open it") from None


def is_known(revision: str) -> bool:
    return any(script.revision == revision for script in ScriptDirectory(str(_MIGRATIONS)).walk_revisions())


def _configure(connection: Any, _: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def site_secret(engine: Engine, name: str, size_bytes: int = 10) -> str:
    """A random value that is made on first use and then stays."""
    stored = select(secrets.c.value).where(secrets.c.name == name)
    with engine.begin() as connection:
        if connection.scalar(stored) is None:  # another process may be making it too; the first wins
            insert_new(connection, secrets, [(name, token_hex(size_bytes))])
        return str(connection.scalar(stored))
