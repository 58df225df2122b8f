"""The log, as text or as JSON lines. Nothing that a user typed can begin a line."""

import json
import logging
import re
from datetime import UTC, datetime

_OURS = ("wattbid", "wattbid_aggregator")
# A last defence, for messages that quote their input: our secrets, and the parts of a URL that hold others'.
_SECRETS = re.compile(
    r"wb[sti]_[\w-]{43}|(?<=#token=)\S+|(?<=://)[^/\s]{1,500}(?=@)|(?<=[?&])\w{1,50}=[^\s'\"]+"
)


def one_line(text: str) -> str:
    """With line breaks, and whatever else cannot be printed, as escapes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def fields(**values: object) -> dict[str, object]:
    """The `extra` of a log call, for keys of their own in a JSON line."""
    return {"fields": values}


def _hidden(text: str) -> str:
    return _SECRETS.sub("[hidden]", text)


class TextLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{self.formatTime(record)} {record.levelname} {record.getMessage()}"]
        if record.exc_info:
            lines += ["    " + line for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(one_line(_hidden(line)) for line in lines)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps({key: _hidden(v) if isinstance(v, str) else v for key, v in entry.items()})


def set_up_log(as_json: bool = False, level: str = "warning") -> None:
    """To standard error. `level` is ours alone, as libraries tell too much below a warning."""
    logging.basicConfig(level=logging.WARNING)
    logging.captureWarnings(as_json)
    for handler in logging.getLogger().handlers:
        if type(handler) is logging.StreamHandler:
            handler.setFormatter(JsonLines() if as_json else TextLines())
    for name in _OURS:
        logging.getLogger(name).setLevel(level.upper())
