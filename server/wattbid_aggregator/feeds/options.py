"""What a user can say about a file that could be read in two ways, and the limits on every file."""

from dataclasses import dataclass
from typing import Literal

MAX_FILE_BYTES = 100_000_000  # also of a workbook when it is unpacked
MAX_TOML_BYTES = 2_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000  # or values in JSON
MAX_TAGS = 8_000_000  # of XML


@dataclass(frozen=True)
class ReadOptions:
    """Each field but the last two is a flag of `wattbid series`."""

    column: str | None = None  # a column, area or node; commas separate several, as in "DK1, EUR"
    unit: str | None = None
    dates: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    stamps: Literal["start", "end"] | None = None  # of its interval
    spelling: str = "--{}"  # how messages name these and `zone`; for site.toml, such as "prices.{}"
    # A column titled only "kWh" looks like a load, but may hold prices in the file of a site, a scenario
    # or the demo, which have always taken it so.
    bare_price: bool = False

    def flag(self, name: str) -> str:
        return self.spelling.format(name)
