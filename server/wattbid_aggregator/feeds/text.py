"""Reads a user's file as text or JSON, however it was saved."""

import codecs
import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from ..errors import InputError
from .options import MAX_CELLS, MAX_FILE_BYTES

ZIP = b"PK\x03\x04"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_JSON_TITLE = re.compile(r'(?:[^\n{}\[\]"]{0,200}\n){1,5}(?=[ \t]*\{\s*")')
_NOT_TEXT = {
    ZIP: "a workbook or an archive; save or unpack it as text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as xlsx or as text",
    b"\x1f\x8b": "packed with gzip; unpack it",
    b"%PDF": "a PDF file, not text",
    b"{\\rtf": "rich text; save it as plain text",
}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {limit // 1_000_000} MB")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(path, read_bytes(path, limit))


def decode(path: Path, data: bytes) -> str:
    """The text, with plain newlines. What is not Unicode is read as Windows-1252."""
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"{path}: this is {what}")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    text = text.rstrip("\x1a\0")
    if "\0" in text or (data and not text and b"\0" in data):
        raise InputError(f"{path}: not a text file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def plain_letters(text: str) -> str:
    """With ordinary spaces for no-break ones, ordinary digits for full-width ones, and the like."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.replace("º", "°"))


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{(?![\w ]+\})|\[\s*([][{"]|[\d.]+\s*[],]))', text) or _JSON_TITLE.match(text))


def parse_json(path: Path, text: str, **hooks: Any) -> Any:
    """A title may stand above it."""
    if title := _JSON_TITLE.match(text):
        text = "\n" * title[0].count("\n") + text[title.end() :]
    if sum(map(text.count, ",[{")) > MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} values")
    try:
        return json.loads(text, **hooks)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {json_cause(error)}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid JSON: it is nested too deeply") from None
    except ValueError:
        raise InputError(f"{path}: not valid JSON: a number has too many digits") from None


def json_cause(error: json.JSONDecodeError) -> str:
    """What is wrong, in words that say what to do."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 20]
    if not after.strip():
        return "it ends too soon" if before else "the file is empty"
    if after.startswith(("//", "/*", "#")):
        return "it can hold no comments"
    if not before:
        return "remove whatever stands before the first {"
    if after.startswith(("'", "\u201c", "\u201d", "\u201e")):
        return 'use straight double quotes (")'
    if re.match(r",\s*[]}]", after) or (before.endswith(",") and after.startswith(("}", "]"))):
        return "remove the comma before the closing bracket"
    if re.search(r"\d,$", before) and after[0].isdigit():
        return "write numbers with a decimal point"
    return f"{error.msg.removesuffix(' at').lower()}, at {after.splitlines()[0]!r}"
