"""Reads a TOML or JSON file into a pydantic model, with errors that name the setting."""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from .errors import InputError
from .feeds.options import MAX_TOML_BYTES
from .feeds.text import parse_json, read_text
from .mistakes import explained, respelled

# What a line that is not TOML may have been meant as.
_SLIPS = {
    r"=\s*[\u201c\u201d\u201e\u2018\u2019]|[\u201c\u201d\u2018\u2019]\s*$": 'use straight quotes (")',
    r"=\s*[-+]?[\d.]+,\d": "write numbers with a decimal point, and no comma",
    r"=\s*[-+]?\.\d": "put a 0 before the decimal point",
    r"=\s*(?i:true|false|yes|no|on|off)\s*(#|$)": "write true or false, in lower case",
    r'=\s*"[^"]*\\': "write a path with / or between single quotes (')",
    r"^\s*(;|//)": "a comment begins with #",
    r"^\s*[\w.-]+\s*:": "write name = value",
    r"^[^=\[]*$": "write name = value, or begin a comment with #",
    r"=\s*[-+]?[\d.]+ ?[^\W\d]+\s*(#|$)": "write the number without its unit",
    r"=\s*([^\W\d]|\d\d?:\d\d\s*(#|$))": 'put text between quotes (")',
}
_MENDS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"\A(\s*)(?![\w-]+ +[\d.]+\n)([A-Z][^\n=\[:_\"]{0,200}\n)(?=[\n#\[]|(?i:format))", r"\1#\2"),  # a title
    (r"(?m)^[^\n\"'#]*\xa0", lambda m: m[0].replace("\xa0", " ")),  # no-break spaces, from a web page
    (r'(?m)^([ \t]*[\w.-]+ *= *)[\u201c\u201d\u201e]([^\n"\u201c\u201d]*)[\u201c\u201d]', r'\1"\2"'),
    (r"(?mi)^([ \t]*[\w.-]+ *= *)(true|false)\b", lambda m: m[1] + m[2].lower()),
)
_DOTTED = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){100}""")  # costs tomllib dearly


def _names_a_file(name: str) -> str:
    if not name.strip() or "\0" in name:
        raise ValueError("must name a file")
    return name


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


FileName = Annotated[str, AfterValidator(_names_a_file)]
Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    try:
        if _DOTTED.search(text):
            raise RecursionError
        return dict(_lower_keys(path, tomllib.loads(_as_meant(text))))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        number = int(place[1]) if place else text.rstrip().count("\n") + 1
        line = text.split("\n")[number - 1].strip()[:200]
        cause = str(error).partition(" (at ")[0].lower()[:100]
        if re.search("overwrite|twice|duplicate", cause):
            cause = "this is set twice"
        else:
            cause = next((hint for pattern, hint in _SLIPS.items() if re.search(pattern, line)), cause)
        raise InputError(f"{path}: line {number} is not valid TOML: {cause}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: not valid TOML: it is nested too deeply, or a number is too long"
        ) from None


def read_json(path: Path) -> dict[str, Any]:
    values = parse_json(path, read_text(path), object_pairs_hook=lambda pairs: _once(path, pairs))
    if not isinstance(values, dict):
        raise InputError(f"{path}: must hold one JSON object")
    return values


def validate(model: type[Model], values: dict[str, Any], source: str) -> Model:
    """A word from a fixed list may be in any letter case, a date in any spelling, and 900 may be 900.0."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = error.errors()
    with suppress(RecursionError):
        if (mended := respelled(values, problems)) is not None:
            return validate(model, mended, source)
    raise InputError(f"{source}: {explained(model, problems)}")


def _as_meant(text: str) -> str:
    """Valid TOML stays as it is. Otherwise, mends what has only one meaning."""
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        for pattern, replacement in _MENDS:
            text = re.sub(pattern, replacement, text)
    return text


def _lower_keys(path: Path, value: Any) -> Any:
    if isinstance(value, dict):
        return _once(path, [(key, _lower_keys(path, item)) for key, item in value.items()])
    return [_lower_keys(path, item) for item in value] if isinstance(value, list) else value


def _once(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if (first := values.setdefault(key.lower(), value)) is not value and first != value:
            raise InputError(f"{path}: {key[:60]!r} is set twice")
    return values
