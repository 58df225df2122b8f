"""Reads a TOML file into a pydantic model, with errors that name the setting."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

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
Model = TypeVar("Model", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return _lower_keys(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def validate(model: type[Model], values: dict[str, Any], source: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A mistyped name also makes the right one missing; the first says more.
        problem = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
    place = [str(part) for part in problem["loc"]]
    name = ".".join(place)
    if problem["type"] == "extra_forbidden":
        section: Any = model
        for part in place[:-1]:
            section = section.model_fields[part].annotation
        raise InputError(f"{source}: unknown setting {name}; {did_you_mean(place[-1], section.model_fields)}")
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if problem["type"] not in ("value_error", "missing"):
        cause += f", not {str(problem['input'])[:40]!r}"
    raise InputError(f"{source}: {name}: {cause}" if name else f"{source}: {cause}")


def _lower_keys(values: dict[str, Any]) -> dict[str, Any]:
    return {
        key.lower(): _lower_keys(value) if isinstance(value, dict) else value for key, value in values.items()
    }
