"""A feed's URL: the dates that go into it, and the keys that must not come out."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from urllib.parse import quote, unquote, urlsplit
from zoneinfo import ZoneInfo

_PLACEHOLDER = re.compile(r"\{(today|day)([+-][0-9]{1,2})?(?::(utc:)?(unix|unix_ms|[^{}]*%[^{}]*))?\}")
_KEY_NAME = re.compile(r"key|token|secret|pass|auth|sig|appid|code", re.IGNORECASE)
_KEY_LIKE = re.compile(r"(?=[\w-]*[0-9])[\w-]{16,}")
_PIECE = 8  # characters; a message may quote only part of a key


def check_url(url: str) -> str:
    """Raises ValueError, with a message that does not quote it."""
    bare = _PLACEHOLDER.sub("0", url)
    if "{" in bare or "}" in bare:
        raise ValueError("has an unknown placeholder; use {today}, {today+1}, {day} or {today:%Y%m%d}")
    try:
        parts = urlsplit(bare)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or re.search(r"[\x00-\x20\x7f]", bare):
        raise ValueError("must look like https://host/path, without spaces")
    return url


def is_daily(url: str) -> bool:
    """Whether it is fetched once for each day."""
    return any(found[1] == "day" for found in _PLACEHOLDER.finditer(url))


def filled(url: str, zone: ZoneInfo, today: date, day: date) -> str:
    """Each placeholder stands for a midnight in `zone`."""

    def text(found: re.Match[str]) -> str:
        name, offset, utc, spelling = found.groups()
        midnight = datetime.combine(
            {"today": today, "day": day}[name] + timedelta(int(offset or 0)), time(), zone
        )
        if spelling in ("unix", "unix_ms"):
            return str(int(midnight.timestamp()) * (1 if spelling == "unix" else 1000))
        return quote(midnight.astimezone(UTC if utc else zone).strftime(spelling or "%Y-%m-%d"), safe="/:")

    return _PLACEHOLDER.sub(text, url)


def origin(url: str) -> str:
    """All of it that may be shown: a key can be in the login, the path or the query."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def without_keys(text: str, url: str, header_values: Iterable[str]) -> str:
    """For messages that quote an answer, since servers repeat keys in their error pages."""
    parts = urlsplit(url)
    pairs = (pair.partition("=") for pair in parts.query.split("&"))
    keys = [value for name, _, value in pairs if _KEY_NAME.search(name)]
    keys += [*_KEY_LIKE.findall(f"{parts.path}?{parts.query}"), parts.username or "", parts.password or ""]
    keys += [word for value in header_values for word in value.split()]
    hidden = list(text)
    for key in {*keys, *map(unquote, keys)} - {""}:
        size = min(len(key), _PIECE)
        pieces = "|".join(re.escape(key[at : at + size]) for at in range(len(key) - size + 1))
        for found in re.finditer(f"(?={pieces})", text, re.IGNORECASE):
            hidden[found.start() : found.start() + size] = "\0" * size
    return re.sub("\0+", "***", "".join(hidden))
