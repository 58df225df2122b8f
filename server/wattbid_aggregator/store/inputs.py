"""What the site has been given while it ran: feeds' data, uploads, caps and OpenADR signals."""

import io
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    Engine,
    Integer,
    LargeBinary,
    String,
    Table,
    Text,
    delete,
    insert,
    select,
)

from ..feeds.series import Series
from ..inputs.signals import Signal
from ..market.caps import Cap
from .schema import metadata

UPLOAD = "upload"

feed_data = Table(
    "feed_data",
    metadata,
    Column("name", String(20), primary_key=True),
    Column("origin", String(64), primary_key=True),  # "upload", or a hash of the source's settings
    Column("updated", BigInteger, nullable=False),
    Column("arrays", LargeBinary, nullable=False),  # a .npz of each series' edges, then its values
)

caps = Table(
    "caps",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("start", BigInteger, nullable=False),
    Column("stop", BigInteger),
    Column("kw", Double, nullable=False),
    Column("note", Text, nullable=False),
    sqlite_autoincrement=True,  # or a page that is out of date could remove a newer cap
)

signals = Table(
    "signals",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("event", Text, nullable=False),
    Column("priority", BigInteger, nullable=False),
    Column("kind", String(10), nullable=False),
    Column("start", BigInteger, nullable=False),
    Column("stop", BigInteger),
    Column("value", Double, nullable=False),
)


@dataclass(frozen=True)
class Kept:
    data: tuple[Series, ...]
    updated: int


class KeptData:
    """A feed has at most an upload, and the data of one source."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self._name = name

    def get(self, origin: str) -> Kept | None:
        query = select(feed_data).where(feed_data.c.name == self._name, feed_data.c.origin == origin)
        with self._engine.connect() as connection:
            if (row := connection.execute(query).first()) is None:
                return None
        with np.load(io.BytesIO(row.arrays)) as file:
            arrays = [file[name] for name in file.files]
        return Kept(tuple(map(Series, arrays[::2], arrays[1::2])), row.updated)

    def put(self, origin: str, kept: Kept) -> None:
        packed = io.BytesIO()
        np.savez_compressed(
            packed, *(array for series in kept.data for array in (series.edges, series.values))
        )
        row = {"name": self._name, "origin": origin, "updated": kept.updated, "arrays": packed.getvalue()}
        same = feed_data.c.origin == UPLOAD if origin == UPLOAD else feed_data.c.origin != UPLOAD
        with self._engine.begin() as connection:
            connection.execute(delete(feed_data).where(feed_data.c.name == self._name, same))
            connection.execute(insert(feed_data), row)

    def drop_upload(self) -> None:
        with self._engine.begin() as connection:
            connection.execute(
                delete(feed_data).where(feed_data.c.name == self._name, feed_data.c.origin == UPLOAD)
            )


class StoredCaps:
    """Those that have ended are not kept: each period's result has the cap that applied."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def all(self) -> tuple[Cap, ...]:
        with self._engine.connect() as connection:
            rows = connection.execute(select(caps).order_by(caps.c.id))
            return tuple(Cap(row.start, row.stop, row.kw, note=row.note, id=row.id) for row in rows)

    def add(self, cap: Cap, now: int) -> int:
        row = {"start": cap.start, "stop": cap.end, "kw": cap.kw, "note": cap.note}
        with self._engine.begin() as connection:
            connection.execute(delete(caps).where(caps.c.stop < now - 3600))
            return int(connection.execute(insert(caps).values(row).returning(caps.c.id)).scalar_one())

    def remove(self, cap_id: int) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(caps).where(caps.c.id == cap_id))


class StoredSignals:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def all(self) -> list[Signal]:
        with self._engine.connect() as connection:
            return [
                Signal(*row[1:]) for row in connection.execute(select(signals).order_by(signals.c.number))
            ]

    def replace(self, new: Sequence[Signal]) -> None:
        rows = [dict(zip(signals.c.keys(), (n, *astuple(s)), strict=True)) for n, s in enumerate(new)]
        with self._engine.begin() as connection:
            connection.execute(delete(signals))
            if rows:
                connection.execute(insert(signals), rows)
