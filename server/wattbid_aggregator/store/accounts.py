"""The people who may sign in."""

import re
import time
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import BigInteger, Column, Engine, String, Table, Text, delete, insert, select, update
from sqlalchemy.exc import IntegrityError

from wattbid_protocol import topics

from ..access.passwords import hash_new
from ..errors import InputError, suggestion
from .audit import COMMAND_LINE
from .passes import INVITATION, SESSION, TOKEN, TOKEN_FILE, Pass, Passes, end_all, passes
from .schema import metadata

OPERATOR, MEMBER = "operator", "member"
MAX_NAME_LENGTH = 60
MAX_LABEL_LENGTH = 100
_MAX_TOKENS = 50  # of one account

accounts = Table(
    "accounts",
    metadata,
    Column("name", String(MAX_NAME_LENGTH), primary_key=True),
    Column("role", String(20), nullable=False),
    Column("member", String(40)),
    Column("password_hash", Text),
    Column("created", BigInteger, nullable=False),
    Column("last_seen", BigInteger),
)


class NoSuchAccount(InputError):
    pass


class NameTaken(InputError):
    pass


@dataclass(frozen=True)
class Account:
    name: str
    role: str
    member: str | None  # the home that is theirs; an operator may have one too
    password_hash: str | None = field(repr=False)
    created: int
    last_seen: int | None

    @property
    def description(self) -> str:
        return f"{self.role}, home {self.member}" if self.member else self.role

    @property
    def shown(self) -> dict[str, Any]:
        """What a list of accounts holds."""
        shown = {name: value for name, value in vars(self).items() if name != "password_hash"}
        return shown | {"has_password": self.password_hash is not None}


def plain_name(name: str) -> str:
    """Phones add capitals and spaces."""
    return unicodedata.normalize("NFKC", name).strip().lower()


def _is_name(name: str) -> bool:
    return len(name) <= MAX_NAME_LENGTH and bool(re.fullmatch(r"\w[\w .@+'-]*", name))


class Accounts:
    """Times are the machine's, even where the market runs on a faster clock."""

    def __init__(self, engine: Engine, clock: Callable[[], int] = lambda: int(time.time())) -> None:
        self._engine = engine
        self.clock = clock
        self.passes = Passes(engine, clock)

    def add(self, name: str, role: str, member: str | None = None) -> Account:
        """It has no password until an invitation is accepted."""
        name = plain_name(name)
        if not _is_name(name):
            rule = (
                f"1 to {MAX_NAME_LENGTH} letters, digits, spaces or .@+'-_, and begin with a letter or digit"
            )
            raise InputError(f"the name {name[:70]!r} must be {rule}")
        if role not in (OPERATOR, MEMBER):
            raise InputError(f"the role must be {OPERATOR} or {MEMBER}, not {role[:20]!r}")
        if role == MEMBER and member is None:
            raise InputError("a member's account needs the id of their home")
        if member is not None and not topics.is_id(member):
            raise InputError(f"the member {member[:50]!r} must be {topics.ID_RULE}")
        if name in (TOKEN_FILE, COMMAND_LINE):
            raise NameTaken(f"the name {name!r} has its own meaning in the audit trail")
        account = Account(name, role, member, None, self.clock(), None)
        try:
            with self._engine.begin() as connection:
                connection.execute(insert(accounts).values(vars(account)))
        except IntegrityError:
            raise NameTaken(f"the account {name!r} exists; a new invitation resets its password") from None
        return account

    def find(self, name: str) -> Account | None:
        if not _is_name(name := plain_name(name)):
            return None
        with self._engine.connect() as connection:
            row = connection.execute(select(accounts).where(accounts.c.name == name)).mappings().first()
        return Account(**row) if row else None

    def get(self, name: str) -> Account:
        if account := self.find(name):
            return account
        hint = suggestion(name[:70], (account.name for account in self.all()))
        raise NoSuchAccount(f"no account {name[:70]!r}{hint}")

    def all(self) -> list[Account]:
        with self._engine.connect() as connection:
            return [
                Account(**row) for row in connection.execute(select(accounts).order_by("name")).mappings()
            ]

    def remove(self, name: str) -> Account:
        """Its sessions, tokens and invitation go with it."""
        account = self.get(name)
        with self._engine.begin() as connection:
            connection.execute(delete(accounts).where(accounts.c.name == account.name))
        return account

    def invite(self, name: str) -> str:
        """A secret with which to choose a password, once. An old password works until then."""
        return self.passes.issue(INVITATION, self.get(name).name)

    def set_password(self, name: str, password: str, invitation: Pass | None = None) -> Account | None:
        """Ends the account's sessions and its invitation. None if `invitation` has been used meanwhile."""
        name = self.get(name).name
        hashed = hash_new(password, name)
        with self._engine.begin() as connection:
            if invitation and not connection.execute(delete(passes).filter_by(id=invitation.id)).rowcount:
                return None
            connection.execute(update(accounts).filter_by(name=name).values(password_hash=hashed))
            end_all(connection, name, SESSION, INVITATION)
        return self.find(name)

    def add_token(self, name: str, label: str) -> str:
        """An API token, which may do whatever the account may."""
        owner = None if name == TOKEN_FILE else self.get(name).name
        if not 0 < len(label.strip()) <= MAX_LABEL_LENGTH or not label.isprintable():
            raise InputError(f"a token's label must be one line of 1 to {MAX_LABEL_LENGTH} characters")
        if sum(token.account == owner for token in self.passes.tokens()) >= _MAX_TOKENS:
            raise InputError(f"an account can have {_MAX_TOKENS} tokens; revoke one first")
        return self.passes.issue(TOKEN, owner, label.strip())

    def note_use(self, used: Pass) -> None:
        now = self.clock()
        with self._engine.begin() as connection:
            connection.execute(update(passes).filter_by(id=used.id).values(last_used=now))
            connection.execute(update(accounts).filter_by(name=used.account).values(last_seen=now))
