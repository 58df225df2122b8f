"""Members, and day-ahead plans."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, String, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("devices", Column("member", String(40), nullable=False, server_default=""))
    op.execute("UPDATE devices SET member = id")
    op.create_table(
        "plans",
        Column("run", BigInteger, primary_key=True, autoincrement=False),
        Column("start", BigInteger, nullable=False, index=True),
        Column("slot_s", Integer, nullable=False),
        Column("mechanism", String(20), nullable=False),
        Column("finished", BigInteger),
        Column("cost", Double),
        Column("gamma", Double),
        Column("details", Text),
    )
    op.create_table(
        "schedules",
        Column("run", BigInteger, ForeignKey("plans.run"), primary_key=True),
        Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
        Column("kwh", Text, nullable=False),
    )
