"""Reads the file that `device add` printed, which its user may have edited since, and adds the Wi-Fi."""

import json
import re
from pathlib import Path
from typing import Any

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.text import json_cause, read_text


def read_settings(path: Path) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in pairs:
            if key in values and values[key] != value:
                raise InputError(f"{path}: {key} is set twice")
            values[key] = value
        return values

    try:
        settings = json.loads(read_text(path), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {_cause(error)}") from None
    except (ValueError, RecursionError):
        settings = None
    if not isinstance(settings, dict) or "kind" not in settings:
        raise InputError(f"{path}: these are not a device's settings, as wattbid device add prints them")
    return settings


def check_wifi(ssid: str, password: str) -> None:
    if not 1 <= len(ssid.encode(errors="replace")) <= 32:
        raise InputError("a Wi-Fi network's name has 1 to 32 bytes")
    length = len(password.encode(errors="replace"))
    if length and not (8 <= length <= 63 or re.fullmatch("[0-9A-Fa-f]{64}", password)):
        raise InputError(f"the password of {ssid} must have 8 to 63 characters, or none for an open network")


def _cause(error: json.JSONDecodeError) -> str:
    again = "" if error.doc.strip() else "; wattbid device renew makes the settings again"
    return json_cause(error) + again
