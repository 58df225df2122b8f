"""What a format says about its file: where its times are, on which clock, and what the columns hold."""

from dataclasses import dataclass, field
from datetime import tzinfo
from zoneinfo import ZoneInfo

from .table import Table
from .units import Kind


@dataclass(frozen=True)
class Column:
    """A column of values. What the format does not know is left to its title."""

    index: int
    name: str
    kind: Kind | None = None
    unit: str | None = None
    usual: bool = False  # taken, with a note, when several would do
    ends: bool = False  # its values are for the interval that ends at the stamp
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Key:
    """A column that says to which area, node or auction a row belongs."""

    index: int
    always: bool = True  # otherwise it matters only where rows share a time
    usual: str | None = None  # taken, with a note, when there are several


@dataclass(frozen=True)
class Layout:
    format: str
    table: Table
    time: int
    values: list[Column]
    end: int | None = None  # the column with the intervals' ends
    keys: list[Key] = field(default_factory=list)
    zone: tzinfo | None = None  # of stamps without an offset
    home: ZoneInfo | None = None  # in which the market's days begin, if not `zone`
    dates: str | None = None  # dmy or mdy, where the dates leave it open
    typical: bool = False  # a typical year, which stands for any year
