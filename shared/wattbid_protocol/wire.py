"""The JSON envelope and the field checks that all messages share."""

import json
import math

VERSION = 1

MICRO = 1_000_000
"""Prices travel as whole millionths per kWh, so that a tie is a tie in 32-bit floats too."""

MAX_PRICE_MICRO = 1000 * MICRO
MAX_POWER_W = 1_000_000_000
MAX_TIME = 1 << 33
MAX_TIE = (1 << 30) - 1

MALFORMED = "malformed"
OVERSIZED = "oversized"
NOT_FINITE = "not_finite"


class MessageError(ValueError):
    """A message that must be dropped. Raised with a reason to count it under, and a detail."""

    @property
    def reason(self) -> str:
        return str(self.args[0])


def pack(fields: dict[str, object]) -> bytes:
    """Encode `fields`, leaving out those that are None."""
    body = {name: value for name, value in fields.items() if value is not None}
    body["v"] = VERSION
    return json.dumps(body, separators=(",", ":")).encode()


def unpack(payload: bytes, max_bytes: int) -> dict[str, object]:
    if len(payload) > max_bytes:
        raise MessageError(OVERSIZED, f"more than {max_bytes} bytes")
    try:
        body = json.loads(payload)
    except (ValueError, RuntimeError):  # deep nesting is a RuntimeError
        raise MessageError(MALFORMED, "not JSON")
    if not isinstance(body, dict):
        raise MessageError(MALFORMED, "not a JSON object")
    whole(body.get("v"), "v", VERSION, VERSION)
    return body


def number(value: object, name: str, low: int, high: int) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise MessageError(MALFORMED, f"{name} must be a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise MessageError(NOT_FINITE, f"{name} is not finite")
    if not low <= value <= high:
        raise MessageError(MALFORMED, f"{name} must be from {low} to {high}")
    return value


def whole(value: object, name: str, low: int, high: int) -> int:
    if type(value) is int and low <= value <= high:
        return value
    number(value, name, low, high)
    raise MessageError(MALFORMED, f"{name} must be a whole number")


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise MessageError(MALFORMED, f"{name} must be true or false")
    return value


def choice(value: object, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise MessageError(MALFORMED, f"{name} must be " + " or ".join(choices))
    return value


def items(value: object, name: str, fewest: int, most: int) -> list[object]:
    if not isinstance(value, list) or not fewest <= len(value) <= most:
        raise MessageError(MALFORMED, f"{name} must be a list of {fewest} to {most} items")
    return value


def wholes(value: object, name: str, most: int, low: int, high: int) -> list[int]:
    numbers = items(value, name, 0, most)
    for item in numbers:
        if type(item) is not int or not low <= item <= high:
            whole(item, name, low, high)
    return numbers  # type: ignore[return-value]  # a copy would double a forecast's memory


def price(value: object, name: str) -> int:
    return whole(value, name, -MAX_PRICE_MICRO, MAX_PRICE_MICRO)


def time(value: object, name: str) -> int:
    return whole(value, name, 0, MAX_TIME)


def clamp_price(price_micro: float) -> int:
    """The nearest price that a message can carry; infinities become the limits."""
    if abs(price_micro) >= MAX_PRICE_MICRO:
        return MAX_PRICE_MICRO if price_micro > 0 else -MAX_PRICE_MICRO
    return round(price_micro)
