"""Turns a password, a token, an invitation or a session into who is calling, and limits failed attempts."""

import hmac
import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TypeVar

from sqlalchemy.exc import OperationalError

from ..logs import fields
from ..store.accounts import OPERATOR, Account, Accounts, plain_name
from ..store.passes import INVITATION, SESSION, TOKEN, TOKEN_FILE, Pass, digest
from .passwords import matches
from .throttle import Throttle, network_of

log = logging.getLogger(__name__)

PASSWORD, METER = "password", "meter"
_NOTE_USE_S = 60  # so that reading a page seldom writes to the disk
_MAX_PROVEN = 10_000

Found = TypeVar("Found")


@dataclass(frozen=True)
class Caller:
    name: str
    role: str  # operator or member
    member: str | None  # the home that is theirs; an operator may have one too


_TOKEN_FILES_HOLDER = Caller(TOKEN_FILE, OPERATOR, None)


class Door:
    """Methods give None for a wrong secret. Those that take an address may raise TooManyAttempts."""

    def __init__(
        self, accounts: Accounts, operator_token: str, key: str, uptime: Callable[[], float] = time.monotonic
    ) -> None:
        """`key` marks the browsers that have signed in before."""
        self.accounts = accounts
        self.failures = Counter(dict.fromkeys((PASSWORD, TOKEN, INVITATION, METER), 0))
        self._passes = accounts.passes
        self._operator_digest = digest(operator_token)
        self._key = key.encode()
        self._by_address = Throttle(20, 30, uptime)
        self._by_name = Throttle(20, 60, uptime)
        self._by_both = Throttle(5, 120, uptime)  # slower, so that one address cannot use up a name's count
        self._by_mark = Throttle(10, 120, uptime)
        self._random_secrets = Throttle(20, 10, uptime)
        self._proven: set[str] = set()

    def by_session(self, secret: str) -> Caller | None:
        session = self._passes.find(SESSION, digest(secret))
        parent = session and session.parent
        if parent and parent != self._operator_digest and not self._passes.find(TOKEN, parent):
            return None
        return self._holder(session)

    def by_token(self, secret: str, address: str) -> Caller | None:
        if hmac.compare_digest(digest(secret), self._operator_digest):
            return _TOKEN_FILES_HOLDER
        return self._holder(self.limited(TOKEN, secret, address, lambda: self._find(TOKEN, secret)))

    def by_password(self, name: str, password: str, address: str, mark: str | None) -> Account | None:
        """A browser with the account's `mark` has a count of its own, which strangers cannot use up."""
        name = plain_name(name)
        known, client = self.knows(name, mark), network_of(address)
        anyones = [(self._by_both, f"{client} {name}"), (self._by_address, client), (self._by_name, name)]
        with ExitStack() as refunds:
            # Charged first, so that attempts at the same moment all count.
            for throttle, key in [(self._by_mark, name)] if known else anyones:
                throttle.charge(key)
                refunds.callback(throttle.refund, key)
            account = self.accounts.find(name)
            if matches(account.password_hash if account else None, password):
                return account
            refunds.pop_all()
        self._failed(PASSWORD, address)
        return None

    def invitation(self, secret: str, address: str) -> Pass | None:
        return self.limited(INVITATION, secret, address, lambda: self._find(INVITATION, secret))

    def limited(self, kind: str, secret: str, address: str, check: Callable[[], Found]) -> Found:
        """For secrets that are too long to guess. `check` gives something false for a wrong one.

        One that has worked before is never held back, so a neighbour's stale token stops no program.
        """
        key, proof = f"{kind} {network_of(address)}", digest(f"{kind} {secret}")
        if proof not in self._proven:
            self._random_secrets.check(key)
        if found := check():
            if len(self._proven) >= _MAX_PROVEN:
                self._proven.pop()
            self._proven.add(proof)
        else:
            self._proven.discard(proof)
            self._random_secrets.charge(key)
            self._failed(kind, address)
        return found

    def session_for_account(self, account: Account) -> str | None:
        """None if the password has changed since `account` was read."""
        secret = self._passes.issue(SESSION, account.name)
        current = self.accounts.find(account.name)
        if current and current.password_hash == account.password_hash:
            return secret
        self.end_session(secret)
        return None

    def session_for_token(self, caller: Caller, token: str) -> str:
        account = None if caller == _TOKEN_FILES_HOLDER else caller.name
        return self._passes.issue(SESSION, account, parent=digest(token))

    def end_session(self, secret: str) -> None:
        self._passes.end(digest(secret))

    def mark(self, name: str) -> str:
        return hmac.new(self._key, name.encode(errors="surrogatepass"), "sha256").hexdigest()

    def knows(self, name: str, mark: str | None) -> bool:
        """Whether the browser with this mark has signed in to that account before."""
        return mark is not None and hmac.compare_digest(digest(mark), digest(self.mark(plain_name(name))))

    def _find(self, kind: str, secret: str) -> Pass | None:
        return self._passes.find(kind, digest(secret))

    def _holder(self, used: Pass | None) -> Caller | None:
        if used is None:
            return None
        if used.last_used is None or abs(self.accounts.clock() - used.last_used) >= _NOTE_USE_S:
            with suppress(OperationalError):  # a full disk must not hide the page that says so
                self.accounts.note_use(used)
        if used.account is None:
            return _TOKEN_FILES_HOLDER
        account = self.accounts.find(used.account)
        return Caller(account.name, account.role, account.member) if account else None

    def _failed(self, kind: str, address: str) -> None:
        """Without the name, where people sometimes type their password."""
        self.failures[kind] += 1
        about = fields(event="login_failed", kind=kind, address=address)
        log.warning("failed %s login from %s", kind, address, extra=about)
