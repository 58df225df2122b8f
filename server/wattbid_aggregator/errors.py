"""The one error that users see, and the hints that go with it."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 30


class InputError(Exception):
    """Something that the user can put right. The message is one line: the file, the place, the cause."""


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that `word` is most like, whatever the letter case."""
    names = {name[:100].lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), names, n=1, cutoff=likeness)
    return names[close[0]] if close else None


def listed(names: Iterable[str]) -> str:
    """Names for a message, which stays one line of bounded length."""
    every = list(names)
    shown = [name[:60] if name[:60].isprintable() else repr(name[:60]) for name in every[:_MOST_LISTED]]
    return ", ".join(shown) + (f" and {len(every) - len(shown)} more" if len(every) > len(shown) else "")


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """What to append to a message: nothing, unless a known name is close."""
    close = closest(word, known, likeness)
    return f"; did you mean {listed([close])}?" if close else ""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    names = sorted(known)
    return suggestion(word, names).removeprefix("; ") or f"expected one of {listed(names)}"
