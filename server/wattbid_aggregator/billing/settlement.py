"""Settles finished days, and corrects those that have new readings."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..kinds import BIDDERS
from ..market.rules import Feeds
from ..site import Site
from ..store.devices import Devices
from ..store.journal import Journal
from ..store.ledger import Billed, Ledger
from .charges import charge
from .loads import find_loads
from .meters import LATE_S, LONGEST_GAP_S
from .records import Amounts, Basis, Day, Key, Posting
from .sources import NEVER, Sources
from .terms import FeederPrice, Terms, fix_terms, with_feeders

_LARGEST_AMOUNT = 1 << 61  # so that a difference of two fits the database
_PRICE_WAIT_S = 7 * 86400


def settle(site: Site, feeds: Feeds, now: int) -> int:
    """Returns how many days it wrote. A day is finished once a reading for it would be late.

    Each day is worked out without a lock, and written in one short transaction. If another process has
    written in the meantime, that fails, and what is left to do is looked up again.
    """
    ledger, sources = Ledger(site.database), Sources(site.database)
    written = 0
    while True:
        number, billed = ledger.last_number(), ledger.days()
        due = [(day, True) for day in _outdated(billed, ledger, sources)]
        due += [(day, False) for day in _unbilled(site, billed, now) if _is_ready(day, feeds, now)]
        for day, corrects in due:
            terms = ledger.terms(day) if corrects else _terms(site, feeds, day)
            amounts, basis = _work_out(site, day, terms)
            change: Counter[Key] = Counter(amounts)
            for earlier in ledger.postings(day):
                change.subtract(earlier.amounts)
            number += 1
            entries = {key: amount for key, amount in change.items() if amount}
            if not ledger.add(number, Posting(day, now, corrects, entries), terms, basis):
                break
            written += 1
        else:
            return written


def drafts(site: Site, feeds: Feeds, billed: Sequence[Billed], now: int) -> Iterator[tuple[Terms, Posting]]:
    """The days that are not among `billed`, as far as they have come. Nothing is written."""
    period_s = site.settings.market.period_s
    last = Sources(site.database).last_before(now) or 0
    stop = min(last + period_s, now) // period_s * period_s
    for day in _unbilled(site, billed, stop):
        so_far = day._replace(stop=min(day.stop, stop))
        terms = _terms(site, feeds, so_far)
        yield terms, Posting(so_far, None, False, _work_out(site, so_far, terms)[0])


def midnight(day: date, zone: ZoneInfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def _is_ready(day: Day, feeds: Feeds, now: int) -> bool:
    """A settled day's prices never change, so a feed that is down gets some time to bring the real ones."""
    price = feeds.price
    awaited = feeds.prices_awaited and price.first_gap(max(price.end, day.start), day.stop) is not None
    return day.stop + (_PRICE_WAIT_S if awaited else LATE_S) <= now


def _terms(site: Site, feeds: Feeds, day: Day) -> Terms:
    sources = Sources(site.database)
    terms = fix_terms(day, site.settings, feeds, sources.auctions(day), sources.plan(day))
    if rows := Journal(site.database).feeder_premiums(day.start, day.stop):
        by_age = sorted(Devices(site.database).all(), key=lambda device: device.revoked or NEVER)
        behind = {device.member: device.feeder for device in by_age if device.kind in BIDDERS}
        return with_feeders(terms, [FeederPrice(*row) for row in rows], behind)
    return terms


def _work_out(site: Site, day: Day, terms: Terms) -> tuple[Amounts, Basis]:
    readings, basis = Sources(site.database).readings(day)
    loads, amounts = find_loads(terms, Devices(site.database).all(), readings)
    amounts |= charge(terms, loads)
    if max(map(abs, amounts.values())) > _LARGEST_AMOUNT:
        raise InputError(f"{site.folder}: the bills for {day.date} are too large to store; check [prices]")
    return amounts, basis


def _outdated(billed: Sequence[Billed], ledger: Ledger, sources: Sources) -> list[Day]:
    """Readings are only ever added, so counting them finds late ones whatever the clocks said."""
    if not billed:
        return []
    starts = ledger.narrowed_gaps()
    firsts = sources.first_periods()
    starts |= {b.day.start for b in billed if bisect_left(firsts, b.day.stop) > b.device_count}
    unseen = sources.count_before(billed[-1].day.stop) - sum(b.reading_count for b in billed)
    for day, reading_count, _ in reversed(billed):
        if not unseen:
            break
        if (more := sources.count(day) - reading_count) > 0:
            starts.add(day.start)
        unseen -= more
    return [b.day for b in billed if b.day.start in starts]


def _unbilled(site: Site, billed: Sequence[Billed], until: int) -> Iterator[Day]:
    """Days that start before `until` and have readings or results, or lie between such days.

    They are cut to fit the billed ones, so that a change of zone bills no hour twice and leaves none out.
    """
    sources, zone = Sources(site.database), site.settings.rules().zone
    stops, starts = [0, *(b.day.stop for b in billed)], [*(b.day.start for b in billed), NEVER]
    for free_from, free_until in zip(stops, starts, strict=True):
        at, limit = free_from, min(free_until, until)
        while at < limit and (following := sources.first_from(at)) is not None:
            last = sources.last_before(at)
            inside = following if last is None or following - last > LONGEST_GAP_S else at
            if inside >= limit:
                break
            local = datetime.fromtimestamp(inside, zone).date()
            if midnight(local + timedelta(1), zone) <= inside:  # the clocks went back across midnight
                local += timedelta(1)
            stop = min(midnight(local + timedelta(1), zone), free_until)
            yield Day(max(midnight(local, zone), at), stop, local.isoformat())
            at = stop
