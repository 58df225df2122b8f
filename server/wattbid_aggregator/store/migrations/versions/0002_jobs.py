"""Finished jobs that members chose to share."""

from alembic import op
from sqlalchemy import BigInteger, Column, ForeignKey, String, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "jobs",
        Column("loaded", BigInteger, primary_key=True),
        Column("device_id", String(40), ForeignKey("devices.id"), primary_key=True),
        Column("message", Text, nullable=False),
    )
