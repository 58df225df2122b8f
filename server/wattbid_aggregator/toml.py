"""Reads a TOML or JSON file into a pydantic model, with errors that name the setting."""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, closest, did_you_mean
from .feeds.dates import read_day
from .feeds.options import MAX_TOML_BYTES
from .feeds.text import parse_json, read_text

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
        if (mended := _respelled(values, problems)) is not None:
            return validate(model, mended, source)
    # A mistyped name also makes the right one missing; the first says more.
    problem = min(problems, key=lambda e: e["type"] != "extra_forbidden")
    place = problem["loc"]
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part[:60]}" for part in place).lstrip(
        "."
    )
    if problem["type"] == "extra_forbidden":
        raise InputError(f"{source}: unknown setting {name}; {_hint(model, place)}")
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    given = problem["input"]
    if problem["type"] not in ("value_error", "missing"):
        cause += f", not {_shown(given)!r}"
    if isinstance(given, str) and (near := closest(given, _words(problem))):
        cause += f"; did you mean {near}?"
    elif isinstance(given, str) and problem["type"] in ("int_type", "float_type", "bool_type"):
        cause += "; write it without quotes" if re.fullmatch(r"[-+\d.]+|true|false", given) else ""
    raise InputError(f"{source}: {name}: {cause}" if name else f"{source}: {cause}")


def _shown(value: object) -> str:
    """Without walking a list or a table, which may be nested very deeply."""
    return "{...}" if isinstance(value, dict) else "[...]" if isinstance(value, list) else str(value)[:40]


def _words(problem: ErrorDetails) -> list[str]:
    """The words that would have been right."""
    expected = problem.get("ctx", {}).get("expected", "") if problem["type"] == "literal_error" else ""
    return re.findall(r"'([^']*)'", expected)


def _spelled_right(problem: ErrorDetails) -> Any:
    """None unless the value is a right one in another spelling."""
    given = problem["input"]
    if isinstance(given, float) and problem["type"] == "int_type":
        return int(given) if given.is_integer() else None
    if not isinstance(given, str):
        return None
    if problem["type"].startswith("date_"):
        return read_day(given)
    return next((word for word in _words(problem) if word.lower() == given.strip().lower()), None)


def _respelled(values: dict[str, Any], problems: list[ErrorDetails]) -> dict[str, Any] | None:
    mended, changed = None, False
    for problem in problems:
        if problem["loc"] and (right := _spelled_right(problem)) is not None:
            holder: Any = (mended := mended or deepcopy(values))
            *parents, last = problem["loc"]
            with suppress(LookupError, TypeError):  # a place that only pydantic knows, as in a union
                for part in parents:
                    holder = holder[part]
                if repr(holder[last]) == repr(problem["input"]) != repr(right):
                    holder[last], changed = right, True
    return mended if changed else None


def _hint(model: type[BaseModel], place: tuple[int | str, ...]) -> str:
    section: Any = model
    for part in place[:-1]:
        if part in section.model_fields:
            section = _model_in(section.model_fields[part].annotation) or section
    key = str(place[-1])
    inner = {name: _model_in(field.annotation) for name, field in model.model_fields.items()}
    homes = [f"[{name}]" for name, held in inner.items() if held and key in held.model_fields]
    if homes and not closest(key, section.model_fields, 0.8):
        return f"did you mean it under {' or '.join(homes)}?"
    if len(place) > 1 and key in model.model_fields and not closest(key, section.model_fields, 0.8):
        return "did you mean it at the top, above every [section]?"
    return did_you_mean(key, section.model_fields)


def _model_in(annotation: Any) -> Any:
    """The model that a field holds, be it optional or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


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
