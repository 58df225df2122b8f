"""Opens the database and brings it up to date."""

from pathlib import Path
from secrets import token_hex
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Engine, create_engine, event, insert, select
from sqlalchemy.exc import DatabaseError

from ..errors import InputError
from .schema import secrets

_MIGRATIONS = Path(__file__).parent / "migrations"


def open_database(path: Path, revision: str = "head") -> Engine:
    engine = create_engine(URL.create("sqlite", database=str(path)))
    event.listen(engine, "connect", _configure)
    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    try:
        path.touch(mode=0o600)
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # the driver would leave DDL outside a transaction
            config.attributes["connection"] = connection
            command.upgrade(config, revision)
    except CommandError:
        raise InputError(f"{path}: written by a newer wattbid; upgrade this one to open it") from None
    except DatabaseError as error:
        raise InputError(f"{path}: cannot open the database: {error.orig}") from None
    return engine


def _configure(connection: Any, _: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def site_secret(engine: Engine, name: str, size_bytes: int = 10) -> str:
    """A random value that is made on first use and then stays."""
    stored = select(secrets.c.value).where(secrets.c.name == name)
    with engine.begin() as connection:
        if connection.scalar(stored) is None:  # another process may be making it too; the first wins
            made = insert(secrets).values(name=name, value=token_hex(size_bytes))
            connection.execute(made.prefix_with("OR IGNORE"))
        return str(connection.scalar(stored))
