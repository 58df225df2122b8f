"""The one error that users see."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Something that the user can put right. The message is one line: the file, the place, the cause."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    names = sorted(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]}?" if close else "expected one of " + ", ".join(names)
