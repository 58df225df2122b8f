"""Devices, results, bids, readings and dropped messages."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, String, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "secrets", Column("name", String(40), primary_key=True), Column("value", Text, nullable=False)
    )
    op.create_table(
        "devices",
        Column("id", String(40), primary_key=True),
        Column("name", Text, nullable=False),
        Column("kind", String(20), nullable=False),
        Column("rated_w", Integer, nullable=False),
        Column("password_hash", Text, nullable=False),
        Column("enrolled", BigInteger, nullable=False),
        Column("revoked", BigInteger),
    )
    whole = ("period_s", "price_micro", "cutoff_micro", "cutoff_tie", "supply_price_micro", "bid_count")
    cleared = ("margin", "generation", "unresponsive", "cleared", "shortfall", "thermostat")
    optional = ("cap", "actual", "error", "bid_error", "unexplained")
    op.create_table(
        "results",
        Column("period", BigInteger, primary_key=True, autoincrement=False),
        *(Column(name, Integer, nullable=False) for name in whole),
        *(Column(f"{name}_kw", Double, nullable=False) for name in cleared),
        Column("price_sigmas", Double, nullable=False),
        *(Column(f"{name}_kw", Double) for name in optional),
    )
    op.create_table(
        "bids",
        Column("period", BigInteger, ForeignKey("results.period"), primary_key=True),
        Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
        Column("message", Text, nullable=False),
        Column("awarded_w", Double, nullable=False),
    )
    op.create_table(
        "readings",
        Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
        Column("period", BigInteger, primary_key=True),
        Column("period_s", Integer, nullable=False),
        Column("mean_w", Integer, nullable=False),
        Column("total_wh", BigInteger),
        Column("received", BigInteger, nullable=False),
    )
    op.create_table(
        "drops",
        Column("kind", String(20), primary_key=True),
        Column("reason", String(20), primary_key=True),
        Column("count", BigInteger, nullable=False),
    )
