"""Uploaded and fetched data, and caps for a time."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
