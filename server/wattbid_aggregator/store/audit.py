"""The audit trail: who changed what, and when. Rows are only ever added."""

from dataclasses import dataclass

from sqlalchemy import BigInteger, Column, Engine, Integer, Table, Text, insert, select

from ..logs import one_line
from .schema import metadata

COMMAND_LINE = "command line"  # `who`, for a command; no account can have this name
_MAX_LENGTH = 500

audit = Table(
    "audit",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("time", BigInteger, nullable=False, index=True),
    Column("who", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("detail", Text, nullable=False),
)


@dataclass(frozen=True)
class AuditEntry:
    time: int
    who: str
    action: str
    subject: str
    detail: str


class Trail:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add(self, time: int, who: str, action: str, subject: str, detail: str = "") -> None:
        texts = (one_line(text[:_MAX_LENGTH]) for text in (who, action, subject, detail))
        with self._engine.begin() as connection:
            connection.execute(insert(audit).values(vars(AuditEntry(time, *texts))))

    def entries(self, limit: int, start: int = 0, end: int = 2**62) -> list[AuditEntry]:
        """The newest `limit` from `start` until before `end`, oldest first."""
        query = (
            select(audit.c.time, audit.c.who, audit.c.action, audit.c.subject, audit.c.detail)
            .where(audit.c.time >= start, audit.c.time < end)
            .order_by(audit.c.time.desc(), audit.c.number.desc())
            .limit(limit)
        )
        with self._engine.connect() as connection:
            return [AuditEntry(*row) for row in connection.execute(query)][::-1]
