"""What pydantic finds wrong with a user's settings: mended if it has one meaning, or else put in words."""

import re
from contextlib import suppress
from copy import deepcopy
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from .errors import closest, did_you_mean, suggestion
from .feeds.dates import read_day


def explained(model: type[BaseModel], problems: list[ErrorDetails]) -> str:
    # A mistyped name also makes the right one missing; the first says more.
    problem = min(problems, key=lambda e: e["type"] != "extra_forbidden")
    place = problem["loc"]
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part[:60]}" for part in place)
    name = "".join(parts).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"unknown setting {name}; {_hint(model, place)}"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    given = problem["input"]
    if problem["type"] not in ("value_error", "missing"):
        cause += f", not {_shown(given)!r}"
    if isinstance(given, dict) and problem["type"] == "list_type":
        cause += f"; in TOML, write [[{name}]]"
    elif isinstance(given, str) and (hint := suggestion(given, _words(problem))):
        cause += hint
    elif isinstance(given, str) and problem["type"] in ("int_type", "float_type", "bool_type"):
        cause += "; write it without quotes" if re.fullmatch(r"[-+\d.]+|true|false", given) else ""
    return f"{name}: {cause}" if name else cause


def _shown(value: object) -> str:
    """Without walking a list or a table, which may be nested very deeply. A URL may hold a password."""
    if isinstance(value, str) and "://" in value:
        return value.partition("://")[0][:20] + "://..."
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


def respelled(values: dict[str, Any], problems: list[ErrorDetails]) -> dict[str, Any] | None:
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
