"""A month's statements, from its postings. Money is rounded to cents here, once, so that every sum holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from .records import CHARGES, COST, ESTIMATED_WH, SITE, SUPPLY, UNKNOWN_S, WH, Posting

_CENT = 10_000  # in the ledger's millionths


@dataclass(frozen=True)
class DayLine:
    date: str
    wh: int
    estimated_wh: int
    unknown_s: int
    cents: int
    provisional: bool


@dataclass(frozen=True)
class Correction:
    date: str
    entered: str
    wh: int
    cents: int


@dataclass(frozen=True)
class Statement:
    account: str
    cents: int
    lines: dict[str, int]  # cents by item
    metering: Counter[str]
    devices: dict[str, Counter[str]]
    days: list[DayLine]
    corrections: list[Correction]  # already part of the above


def apportion(micros: Mapping[str, int], cents: int) -> dict[str, int]:
    """Round each amount to a neighbouring cent so that they add up to `cents`, by largest remainder."""
    rounded = {name: micro // _CENT for name, micro in micros.items()}
    by_remainder = sorted(micros, key=lambda name: -(micros[name] % _CENT))
    for name in by_remainder[: cents - sum(rounded.values())]:
        rounded[name] += 1
    return rounded


def draw_up(postings: Sequence[Posting], zone: ZoneInfo) -> tuple[Statement, list[Statement]]:
    """The statement of the site's supply, and those that pay for it: the members', then the site's own."""
    accounts: defaultdict[str, _Account] = defaultdict(_Account)
    for posting in postings:
        changes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for (name, device_id, item), amount in posting.amounts.items():
            (accounts[name].devices[device_id] if device_id else changes[name])[item] += amount
        for name, change in changes.items():
            accounts[name].add(posting, change, zone)
    provisional = dict(sorted((posting.day.date, posting.settled is None) for posting in postings))
    cost = _nearest_cent(accounts[SUPPLY].totals[COST])
    payers = [*sorted(accounts.keys() - {SITE, SUPPLY}, key=_flat_2_before_flat_10), SITE]
    due = apportion({name: _money(accounts[name].totals) for name in payers}, cost)
    return (
        accounts[SUPPLY].statement(SUPPLY, cost, provisional),
        [accounts[name].statement(name, due[name], provisional) for name in payers],
    )


class _Account:
    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.days: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.devices: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.corrections: list[Correction] = []

    def add(self, posting: Posting, change: Counter[str], zone: ZoneInfo) -> None:
        self.totals.update(change)
        self.days[posting.day.date].update(change)
        cents = _nearest_cent(_money(change))
        if posting.corrects and (cents or change[WH] or change[ESTIMATED_WH]):
            entered = f"{datetime.fromtimestamp(posting.settled or 0, zone):%Y-%m-%d %H:%M}"
            self.corrections.append(Correction(posting.day.date, entered, change[WH], cents))

    def statement(self, name: str, cents: int, provisional: Mapping[str, bool]) -> Statement:
        lines = apportion({item: self.totals[item] for item in (COST, *CHARGES) if self.totals[item]}, cents)
        day_cents = apportion({date: _money(self.days[date]) for date in provisional}, cents)
        days = [
            DayLine(date, day[WH], day[ESTIMATED_WH], day[UNKNOWN_S], day_cents[date], provisional[date])
            for date, day in sorted(self.days.items())
        ]
        devices = {key: items for key, items in sorted(self.devices.items()) if any(items.values())}
        return Statement(name, cents, lines, self.totals, devices, days, self.corrections)


def _flat_2_before_flat_10(name: str) -> tuple[str, str]:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(40), name), name


def _money(items: Counter[str]) -> int:
    return sum(items[item] for item in (COST, *CHARGES))


def _nearest_cent(micro: int) -> int:
    return (micro + _CENT // 2) // _CENT
