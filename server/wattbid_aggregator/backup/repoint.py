"""Changes database.url in a site.toml, and keeps every other line as the operator wrote it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..feeds.options import MAX_TOML_BYTES
from ..feeds.text import read_text
from ..files import write_private
from ..toml import read_toml

_URL = re.compile(r"(?im)^[ \t]*(database[ \t]*\.[ \t]*)?url[ \t]*=.*\n")
_HEADER = re.compile(r"(?im)^[ \t]*\[[ \t]*database[ \t]*\].*\n")
_INLINE = re.compile(r"(?im)^[ \t]*database[ \t]*=.*\n")


def repoint(path: Path, url: str | None) -> None:
    """Each likely edit is read back, until one changes the URL and nothing else."""
    wanted = read_toml(path)
    section = {key: value for key, value in wanted.get("database", {}).items() if key != "url"}
    wanted["database"] = section = section | ({"url": url} if url else {})
    lines = {key: f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in section.items()}
    for text in _edits(read_text(path, MAX_TOML_BYTES).rstrip("\n") + "\n", lines):
        write_private(path, text)
        with suppress(InputError):
            if {"database": {}} | read_toml(path) == wanted:
                return
    raise InputError("cannot change database.url in the backup's site.toml; give it a line under [database]")


def _edits(text: str, lines: dict[str, str]) -> Iterator[str]:
    url = lines.get("url", "")
    for old in _URL.finditer(text):
        yield text[: old.start()] + (url and (old[1] or "") + url) + text[old.end() :]
    yield _HEADER.sub(lambda header: header[0] + url, text)
    yield _INLINE.sub("", text) + "\n[database]\n" + "".join(lines.values())
    yield f"database.{url}{text}"
