"""What the cooperative and budget problem files share."""

from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import Field

from wattbid_aggregator.toml import Section
from wattbid_protocol.questions import MAX_SLOTS

MAX_MEMBERS = 10_000
_LIMIT = 1_000_000

Amount = Annotated[float, Field(ge=0, le=_LIMIT)]
Amounts = Annotated[list[Amount], Field(min_length=1, max_length=MAX_SLOTS)]
Prices = Annotated[
    list[Annotated[float, Field(ge=-_LIMIT, le=_LIMIT)]], Field(min_length=1, max_length=MAX_SLOTS)
]


class Named(Section):
    name: Annotated[str, Field(min_length=1, max_length=64)] | None = None


def names(members: Sequence[Named]) -> list[str]:
    return [member.name or str(number) for number, member in enumerate(members, 1)]


def check_members(members: Sequence[Named], slots: int, source: str) -> None:
    """Names differ, and every list has as many values as the list called `source`."""
    numbers: dict[str, int] = {}
    for number, (name, member) in enumerate(zip(names(members), members, strict=True), 1):
        if not name.isprintable():
            raise ValueError(f"members[{number}].name has a character that cannot be printed")
        if numbers.setdefault(name, number) != number:
            raise ValueError(f"members[{numbers[name]}] and members[{number}] are both named {name!r}")
        check_lengths(((f"members[{number}].{key}", value) for key, value in member), slots, source)


def check_lengths(fields: Iterable[tuple[str, object]], slots: int, source: str) -> None:
    for key, value in fields:
        if isinstance(value, list) and len(value) != slots:
            raise ValueError(f"{key} has {len(value)} values, but {source} has {slots}")
