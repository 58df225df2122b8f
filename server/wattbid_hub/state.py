"""Keeps the hub's programmes in a file, so that it carries on after a restart even without the broker."""

import json
import logging
import os
from pathlib import Path

from pydantic import BaseModel

from .programme import Programme

log = logging.getLogger(__name__)

FORMAT = 1


class _State(BaseModel):
    format: int
    programmes: list[Programme]


def load_programmes(path: Path) -> list[Programme]:
    """A file that cannot be used is set aside, not overwritten."""
    try:
        stored = json.loads(path.read_bytes())
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError
        return _State.model_validate(stored).programmes
    except FileNotFoundError:
        return []
    except ValueError:
        aside = path.replace(path.with_name(path.name + ".bad"))
        log.warning("%s is damaged, or from a newer wattbid; it is now %s", path, aside.name)
        return []


def save_programmes(path: Path, programmes: list[Programme]) -> None:
    draft = path.with_name(path.name + ".new")
    with open(draft, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(_State(format=FORMAT, programmes=programmes).model_dump_json(exclude_none=True))
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
