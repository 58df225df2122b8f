"""Reads a TOML or JSON file into a pydantic model, with errors that name the setting."""

import re
import tomllib
from copy import deepcopy
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, closest, did_you_mean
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
        return dict(_lower_keys(path, tomllib.loads(_plain_spaces(text))))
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
    """A word from a fixed list may be in any letter case."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = error.errors()
    if (mended := _in_right_case(values, problems)) is not None:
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
        cause += f", not {str(given)[:40]!r}"
    if isinstance(given, str) and (near := closest(given, _words(problem))):
        cause += f"; did you mean {near}?"
    elif isinstance(given, str) and problem["type"] in ("int_type", "float_type", "bool_type"):
        cause += "; write it without quotes" if re.fullmatch(r"[-+\d.]+|true|false", given) else ""
    raise InputError(f"{source}: {name}: {cause}" if name else f"{source}: {cause}")


def _words(problem: ErrorDetails) -> list[str]:
    """The words that would have been right."""
    expected = problem.get("ctx", {}).get("expected", "") if problem["type"] == "literal_error" else ""
    return re.findall(r"'([^']*)'", expected)


def _in_right_case(values: dict[str, Any], problems: list[ErrorDetails]) -> dict[str, Any] | None:
    mended = None
    for problem in problems:
        given, (*parents, last) = problem["input"], problem["loc"] or ("",)
        for word in _words(problem):
            if isinstance(given, str) and word != given and word.lower() == given.strip().lower():
                mended = mended or deepcopy(values)
                holder: Any = mended
                try:
                    for part in parents:
                        holder = holder[part]
                    holder[last] = word if holder[last] == given else holder[last]
                except (LookupError, TypeError):  # the place is pydantic's, and not in the file
                    continue
    return mended if mended != values else None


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


def _plain_spaces(text: str) -> str:
    """Text copied from a web page has no-break spaces before and around its names."""
    return re.sub(r"(?m)^[^\n\"'#]*\xa0", lambda m: m[0].replace("\xa0", " "), text)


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
