"""The secrets that stand for an account: sessions, API tokens and invitations.

Each holds 256 random bits, which nobody can guess, so SHA-256 is hash enough.
"""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from secrets import token_hex, token_urlsafe
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Engine,
    ForeignKey,
    String,
    Table,
    Text,
    delete,
    func,
    insert,
    select,
)

from .schema import metadata

SESSION, TOKEN, INVITATION = "session", "token", "invitation"
TOKEN_FILE = "operator.token"  # also the name of whoever comes with it
LIFE_S = {SESSION: 30 * 86400, INVITATION: 7 * 86400}
_MAX_SESSIONS = 50  # of one account; beyond them, the one unused for longest ends

passes = Table(
    "passes",
    metadata,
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


@dataclass(frozen=True)
class Pass:
    id: str
    kind: str
    digest: str
    account: str | None  # None for what was made with operator.token
    parent: str | None  # the digest of the token that a session began with, and ends with
    label: str
    created: int
    last_used: int | None
    expires: int | None

    @property
    def owner(self) -> str:
        return self.account or TOKEN_FILE

    @property
    def description(self) -> str:
        return f"{self.label}, of {self.owner}"

    @property
    def shown(self) -> dict[str, Any]:
        """What a list of tokens holds."""
        times = {"created": self.created, "last_used": self.last_used}
        return {"id": self.id, "label": self.label, "account": self.owner, **times}


def digest(secret: str) -> str:
    return sha256(secret.encode(errors="surrogatepass")).hexdigest()


def end_all(connection: Connection, account: str, *kinds: str) -> None:
    connection.execute(delete(passes).where(passes.c.account == account, passes.c.kind.in_(kinds)))


class Passes:
    def __init__(self, engine: Engine, clock: Callable[[], int]) -> None:
        self._engine = engine
        self._clock = clock

    def issue(self, kind: str, account: str | None, label: str = "", parent: str | None = None) -> str:
        """The secret, which cannot be had again. An invitation replaces the account's last one."""
        secret, now = f"wb{kind[0]}_{token_urlsafe(32)}", self._clock()
        expires = now + LIFE_S[kind] if kind in LIFE_S else None
        row = Pass(token_hex(4), kind, digest(secret), account, parent, label, now, None, expires)
        with self._engine.begin() as connection:
            connection.execute(delete(passes).where(passes.c.expires <= now))
            if kind != TOKEN:
                surplus = (
                    select(passes.c.id)
                    .where(passes.c.account == account, passes.c.kind == kind)
                    .order_by(func.coalesce(passes.c.last_used, passes.c.created).desc())
                    .offset(_MAX_SESSIONS - 1 if kind == SESSION else 0)
                )
                connection.execute(delete(passes).where(passes.c.id.in_(surplus)))
            connection.execute(insert(passes).values(vars(row)))
        return secret

    def find(self, kind: str, secrets_digest: str) -> Pass | None:
        """Unless it has expired."""
        query = select(passes).where(passes.c.kind == kind, passes.c.digest == secrets_digest)
        with self._engine.connect() as connection:
            row = connection.execute(query).mappings().first()
        return Pass(**row) if row and (row["expires"] is None or self._clock() < row["expires"]) else None

    def tokens(self) -> list[Pass]:
        query = select(passes).where(passes.c.kind == TOKEN).order_by("created", "id")
        with self._engine.connect() as connection:
            return [Pass(**row) for row in connection.execute(query).mappings()]

    def end(self, secrets_digest: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(passes).where(passes.c.digest == secrets_digest))
