"""Accounts, sessions, tokens and the audit trail."""

from alembic import op
from sqlalchemy import BigInteger, Column, ForeignKey, Integer, String, Text

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "accounts",
        Column("name", String(60), primary_key=True),
        Column("role", String(20), nullable=False),
        Column("member", String(40)),
        Column("password_hash", Text),
        Column("created", BigInteger, nullable=False),
        Column("last_seen", BigInteger),
    )
    op.create_table(
        "passes",
        Column("id", String(16), primary_key=True),
        Column("kind", String(20), nullable=False),
        Column("digest", String(64), nullable=False, index=True, unique=True),
        Column("account", String(60), ForeignKey("accounts.name", ondelete="CASCADE"), index=True),
        Column("parent", String(64)),
        Column("label", Text, nullable=False),
        Column("created", BigInteger, nullable=False),
        Column("last_used", BigInteger),
        Column("expires", BigInteger),
    )
    op.create_table(
        "audit",
        Column("number", Integer, primary_key=True),
        Column("time", BigInteger, nullable=False, index=True),
        Column("who", Text, nullable=False),
        Column("action", Text, nullable=False),
        Column("subject", Text, nullable=False),
        Column("detail", Text, nullable=False),
    )
