"""What Mosquitto needs of a device's password, and an index of homes."""

from alembic import op
from sqlalchemy import Column, Text

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("devices", Column("pbkdf2_hash", Text, nullable=False, server_default=""))
    op.add_column("devices", Column("waiting_password", Text))
    op.create_index("ix_devices_member", "devices", ["member"])
