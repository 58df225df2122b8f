"""Something that the operator should see to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alert:
    kind: str
    text: str  # anyone may read it, so it names no device, member, file or address
    detail: str = ""  # for the operator: the cause, and what to do
    devices: tuple[str, ...] = ()  # their ids, for the operator
