"""What a format says about its file: where its times are, on which clock, and what the columns hold."""

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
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
    winter_name: bool = False  # `zone` is from a name such as CET, which leaves summer time open
    home: ZoneInfo | None = None  # in which the market's days begin, if not `zone`
    dates: str | None = None  # dmy or mdy, where the dates leave it open
    typical: bool = False  # a typical year, which stands for any year

    def clock(self, given: ZoneInfo | None) -> tzinfo | None:
        """The zone of stamps without an offset: the file's own, else the user's."""
        if self.zone and given and self.winter_name:
            winter = datetime(2020, 1, 1)
            return given if given.utcoffset(winter) == self.zone.utcoffset(winter) else self.zone
        return self.zone or given
