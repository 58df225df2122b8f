"""Uploaded and fetched data, caps for a time, and OpenADR signals."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, String, Text

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "feed_data",
        Column("name", String(20), primary_key=True),
        Column("origin", String(64), primary_key=True),
        Column("updated", BigInteger, nullable=False),
        Column("arrays", LargeBinary, nullable=False),
    )
    op.create_table(
        "caps",
        Column("id", Integer, primary_key=True),
        Column("start", BigInteger, nullable=False),
        Column("stop", BigInteger),
        Column("kw", Double, nullable=False),
        Column("note", Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "signals",
        Column("number", Integer, primary_key=True, autoincrement=False),
        Column("event", Text, nullable=False),
        Column("priority", BigInteger, nullable=False),
        Column("kind", String(10), nullable=False),
        Column("start", BigInteger, nullable=False),
        Column("stop", BigInteger),
        Column("value", Double, nullable=False),
    )
