"""The [database] section of site.toml."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from ..toml import Section


def check_url(value: Any) -> str:
    """Unlike pydantic's, these errors do not quote the value, which may hold a password."""
    text = value.strip() if isinstance(value, str) else ""
    if text.count("@") > 1:
        raise ValueError("write an @ in the user or the password as %40")
    try:
        url = make_url(text)
        usable = url.drivername in ("postgresql", "postgres") and url.database and (url.port or 0) < 65536
    except (ArgumentError, ValueError):
        usable = False
    if usable and "=" in (url.database or ""):
        raise ValueError("its parameters must follow a ?")
    if not usable or not text.isprintable():
        raise ValueError("must look like postgresql://user:password@host:5432/name; for SQLite, leave it out")
    return text


class DatabaseSettings(Section):
    url: Annotated[str, BeforeValidator(check_url)] | None = Field(default=None, repr=False)
    keep_bids_days: int | None = Field(default=None, ge=1, le=36500)
