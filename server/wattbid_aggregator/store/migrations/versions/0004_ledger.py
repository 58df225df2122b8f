"""The ledger."""

from alembic import op
from sqlalchemy import BigInteger, Column, ForeignKey, Integer, String, Text

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_index("ix_readings_period", "readings", ["period"])
    op.create_table(
        "billed_days",
        Column("start", BigInteger, primary_key=True, autoincrement=False),
        Column("stop", BigInteger, nullable=False),
        Column("date", String(10), nullable=False),
        Column("terms", Text, nullable=False),
    )
    op.create_table(
        "settlements",
        Column("number", BigInteger, primary_key=True, autoincrement=False),
        Column("start", BigInteger, ForeignKey("billed_days.start"), nullable=False, index=True),
        Column("settled", BigInteger, nullable=False),
        Column("reading_count", BigInteger, nullable=False),
        Column("device_count", Integer, nullable=False),
    )
    op.create_table(
        "ledger",
        Column("number", BigInteger, ForeignKey("settlements.number"), primary_key=True),
        Column("account", String(40), primary_key=True),
        Column("device_id", String(40), primary_key=True),
        Column("item", String(20), primary_key=True),
        Column("amount", BigInteger, nullable=False),
    )
    op.create_table(
        "open_gaps",
        Column("start", BigInteger, ForeignKey("billed_days.start"), primary_key=True),
        Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
        Column("last_period", BigInteger, primary_key=True),
        Column("next_period", BigInteger, nullable=False),
    )
