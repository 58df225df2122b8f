"""Whose energy it was: from the devices' meters to the members, the site's own load and the feeder."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..feeds.series import Floats
from ..kinds import BIDDERS, HOME_METER, METER
from ..store.devices import Enrolment
from .meters import Flags, Metered, Readings, meter
from .records import (
    ESTIMATED_WH,
    LATE,
    MISSING_S,
    RESETS,
    SITE,
    SUPPLY,
    UNKNOWN_S,
    UNMETERED_S,
    WH,
    Amounts,
    Key,
)
from .terms import Terms


@dataclass(frozen=True)
class Loads:
    """Energy in each step. Export is negative."""

    members: list[str]  # those with a reading or an estimate in the day
    member_kwh: Floats  # a row for each
    own_kwh: Floats  # the site's; never negative
    feeder_kwh: Floats


def find_loads(
    terms: Terms, devices: Sequence[Enrolment], readings: Mapping[str, Readings]
) -> tuple[Loads, Amounts]:
    """The loads, and the ledger's items of metering."""
    edges = terms.edges
    feeders: dict[str, Metered] = {}
    home_meters: defaultdict[str, dict[str, Metered]] = defaultdict(dict)
    appliances: defaultdict[str, dict[str, Metered]] = defaultdict(dict)
    for device in devices:
        if device.kind in (METER, HOME_METER, *BIDDERS):
            homes = home_meters if device.kind == HOME_METER else appliances
            group = feeders if device.kind == METER else homes[device.member]
            group[device.id] = meter(device, readings.get(device.id), edges)

    book = _Book(len(edges) - 1)
    member_wh = {}
    for member in sorted(home_meters.keys() | appliances.keys()):
        whole_home, parts = home_meters[member], appliances[member]
        known, lost = book.coverage(whole_home)
        wh = book.add(member, whole_home, known | lost) + book.add(member, parts, ~known, stands_in=lost)
        if any(metered.known.any() for metered in (whole_home | parts).values()):
            member_wh[member] = wh
    member_kwh = np.array(list(member_wh.values())).reshape(-1, book.steps) / 1000

    known, lost = book.coverage(feeders)
    read = known & ~lost
    net_kwh = member_kwh.sum(0) - np.array(terms.generation_kw) * terms.step_h
    expected_kwh = net_kwh + np.array(terms.unresponsive_kw) * terms.step_h
    feeder_kwh = np.where(read, book.add(SUPPLY, feeders, known | lost) / 1000, expected_kwh)
    own_kwh = (feeder_kwh - net_kwh).clip(0)  # any less is generation that the feed did not know of
    estimated = ~read | np.any([metered.missing_s > 0 for metered in feeders.values()], axis=0)
    for account, kwh in ((SITE, own_kwh), (SUPPLY, feeder_kwh.clip(0))):
        book.amounts[Key(account, "", WH)] = round(kwh.sum() * 1000)
        book.amounts[Key(account, "", ESTIMATED_WH)] = round(kwh[estimated].sum() * 1000)
    book.amounts[Key(SUPPLY, "", UNMETERED_S)] = int(np.sum(~read)) * terms.step_s
    return Loads(list(member_wh), member_kwh, own_kwh, feeder_kwh), dict(book.amounts)


class _Book:
    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.amounts: defaultdict[Key, int] = defaultdict(int)

    def coverage(self, meters: Mapping[str, Metered]) -> tuple[Flags, Flags]:
        """The steps that any of the meters knows, and those that any should know but does not."""
        known, lost = np.zeros(self.steps, dtype=bool), np.zeros(self.steps, dtype=bool)
        for metered in meters.values():
            known |= metered.known
            lost |= ~metered.known & (metered.unknown_s > 0)
        return known, lost

    def add(
        self, account: str, meters: Mapping[str, Metered], used: Flags, stands_in: Flags | bool = False
    ) -> Floats:
        """Enter the meters' steps that are `used`, and return their sum in Wh."""
        total_wh = np.zeros(self.steps)
        for device_id, metered in meters.items() if used.any() else ():
            total_wh += metered.wh * used
            estimated_wh = np.where(stands_in, abs(metered.wh), metered.estimated_wh)
            for item, amount in (
                (WH, round(metered.wh[used].sum())),
                (ESTIMATED_WH, round(estimated_wh[used].sum())),
                (MISSING_S, round(metered.missing_s[used].sum())),
                (UNKNOWN_S, round(metered.unknown_s[used].sum())),
                (LATE, metered.late),
                (RESETS, metered.resets),
            ):
                self.amounts[Key(account, device_id, item)] = amount
                self.amounts[Key(account, "", item)] += amount
        return total_wh
