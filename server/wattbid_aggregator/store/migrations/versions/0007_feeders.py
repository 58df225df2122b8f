"""Sub-feeders and their prices, concentrators' curves, and a count of the changes to devices."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, String

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("devices", Column("feeder", String(40), nullable=False, server_default=""))
    op.create_table(
        "feeder_results",
        Column("period", BigInteger, ForeignKey("results.period"), primary_key=True),
        Column("feeder", String(40), primary_key=True),
        Column("price_micro", Integer, nullable=False),
        Column("cutoff_micro", Integer, nullable=False),
        Column("cutoff_tie", Integer, nullable=False),
        Column("cap_kw", Double),
        Column("cleared_kw", Double),
    )
    op.create_table(
        "curves",
        Column("period", BigInteger, ForeignKey("results.period"), primary_key=True),
        Column("concentrator", String(40), primary_key=True),
        Column("bid_count", Integer, nullable=False),
    )
    op.create_table(
        "changes",
        Column("name", String(20), primary_key=True),
        Column("count", BigInteger, nullable=False),
    )
