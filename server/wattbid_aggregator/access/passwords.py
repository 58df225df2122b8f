"""People's passwords. They can be guessed, so their hash is slow: Argon2id, with OWASP's parameters."""

import unicodedata
from functools import cache
from secrets import token_urlsafe

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from ..errors import InputError

MIN_LENGTH, MAX_LENGTH = 10, 200
_MIN_DIFFERENT = 5
_RUNS = ("01234567890123456789", "09876543210987654321", "abcdefghijklmnopqrstuvwxyz", "qwertyuiopasdfghjkl")
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def hash_new(password: str, name: str) -> str:
    """Refuses what a stranger would try first."""
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise InputError(f"a password must have {MIN_LENGTH} to {MAX_LENGTH} characters; a few words will do")
    lower = password.lower()
    obvious = lower.rstrip("0123456789!. ") in (name, "password", "wattbid")
    if obvious or len(set(lower)) < _MIN_DIFFERENT or any(lower in run for run in _RUNS):
        raise InputError("this password is too easy to guess; a few unrelated words will do")
    return _hasher.hash(_encoded(password))


def matches(stored: str | None, password: str) -> bool:
    """Takes as long without a stored hash, so that the time does not say who has an account."""
    try:
        return _hasher.verify(stored or _decoy(), _encoded(password)) and stored is not None
    except (VerificationError, InvalidHashError):
        return False


@cache
def _decoy() -> str:
    return _hasher.hash(token_urlsafe())


def _encoded(password: str) -> bytes:
    """Keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
