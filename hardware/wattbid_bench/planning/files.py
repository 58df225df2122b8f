"""Solves a problem file by the mechanism that it names."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from wattbid_aggregator.errors import InputError, did_you_mean
from wattbid_aggregator.toml import read_json, validate
from wattbid_protocol.rounds import MECHANISMS


def solve_file(path: Path, algorithm: str, on_round: Callable[[], None] = lambda: None) -> dict[str, Any]:
    """Each mechanism has a module here with its `Problem`, its `ALGORITHMS` and `solve`."""
    values = read_json(path)
    mechanism = values["mechanism"] = str(values.get("mechanism", "")).strip().lower()
    if mechanism not in MECHANISMS:
        found = f"{mechanism[:40]!r} is unknown" if mechanism else "is missing"
        raise InputError(f"{path}: mechanism {found}; {did_you_mean(mechanism, MECHANISMS)}")
    module = import_module(f".{mechanism}_file", __package__)
    if algorithm not in module.ALGORITHMS:
        raise InputError(f"--algorithm: {mechanism} has only {', '.join(module.ALGORITHMS)}")
    problem = validate(module.Problem, values, str(path))
    return {"mechanism": mechanism, **module.solve(problem, algorithm, on_round)}
