"""Reads a TOML or JSON file into a pydantic model, with errors that name the setting."""

import json
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from .errors import InputError, did_you_mean
from .feeds.text import read_text


def _names_a_file(name: str) -> str:
    if not name.strip() or "\0" in name:
        raise ValueError("must name a file")
    return name


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


FileName = Annotated[str, AfterValidator(_names_a_file)]
Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return dict(_lower_keys(tomllib.loads(read_text(path))))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def read_json(path: Path) -> dict[str, Any]:
    try:
        values = _lower_keys(json.loads(read_text(path)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: must hold one JSON object")
    return values


def validate(model: type[Model], values: dict[str, Any], source: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A mistyped name also makes the right one missing; the first says more.
        problem = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
    place = problem["loc"]
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if problem["type"] == "extra_forbidden":
        section: Any = model
        for part in place[:-1]:
            if part in section.model_fields:
                section = _model_in(section.model_fields[part].annotation)
        hint = did_you_mean(str(place[-1]), section.model_fields)
        raise InputError(f"{source}: unknown setting {name}; {hint}")
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if problem["type"] not in ("value_error", "missing"):
        cause += f", not {str(problem['input'])[:40]!r}"
    raise InputError(f"{source}: {name}: {cause}" if name else f"{source}: {cause}")


def _model_in(annotation: Any) -> Any:
    """The model that a field holds, be it optional or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _lower_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.lower(): _lower_keys(item) for key, item in value.items()}
    return [_lower_keys(item) for item in value] if isinstance(value, list) else value
