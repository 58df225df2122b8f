"""What the ledger holds. Amounts are integers; money is in millionths of the currency."""

from dataclasses import dataclass
from typing import NamedTuple

# Accounts that are not members'. No member's id has brackets.
SITE = "(site)"  # load that belongs to no member
SUPPLY = "(supply)"  # what the site imported, and what that cost

# Items of money. Over the members and SITE, the CHARGES add up to SUPPLY's COST.
COST = "cost"
ENERGY = "energy"
EXPORT = "export"
SURCHARGE = "surcharge"
RENT = "congestion_rent"
SURPLUS = "other_surplus"
SHARE = "cost_share"
COINCIDENCE = "coincidence"
LEVY = "levy"
CHARGES = (ENERGY, EXPORT, SURCHARGE, RENT, SURPLUS, SHARE, COINCIDENCE, LEVY)

# Items of metering.
WH = "wh"  # net of export
ESTIMATED_WH = "estimated_wh"  # in either direction
MISSING_S = "missing_s"
UNKNOWN_S = "unknown_s"  # missing, and too long to estimate
LATE = "late"
RESETS = "resets"
UNMETERED_S = "unmetered_s"  # of SUPPLY: time without the feeder's meters


class Key(NamedTuple):
    account: str
    device_id: str  # empty for the account as a whole
    item: str


Amounts = dict[Key, int]


class Day(NamedTuple):
    start: int
    stop: int
    date: str  # YYYY-MM-DD, in the site's zone


class Gap(NamedTuple):
    """The periods of two readings that have none between them."""

    device_id: str
    last_period: int
    next_period: int


@dataclass(frozen=True)
class Basis:
    """Enough about the readings behind a settlement to tell when there are new ones."""

    reading_count: int  # in the day
    device_count: int  # with any reading before the day's end
    gaps: list[Gap]  # that reach beyond the day


@dataclass(frozen=True)
class Posting:
    """One settlement of a day. A correction holds differences."""

    day: Day
    settled: int | None  # when; None for a draft of a day that is not over
    corrects: bool
    amounts: Amounts
