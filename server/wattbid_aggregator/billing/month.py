"""A month of the ledger, with what a reader should know about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

from wattbid_protocol import topics

from ..kinds import BIDDERS, HOME_METER, HUB
from ..market.book import REPEATED
from ..market.rules import Feeds
from ..site import Site
from ..store.devices import Devices
from ..store.journal import Journal
from ..store.ledger import Ledger
from .meters import LATE_S
from .records import ESTIMATED_WH, UNMETERED_S
from .settlement import drafts, midnight
from .statements import Statement, draw_up
from .terms import BUDGET_BALANCED, Terms
from .words import duration, kwh


@dataclass(frozen=True)
class Month:
    first_day: date
    site_name: str
    zone: str
    currency: str
    complete: bool  # False while it is in progress
    supply: Statement
    statements: list[Statement]
    device_names: dict[str, str]
    notes: list[str]

    @property
    def title(self) -> str:
        return f"{self.first_day:%B %Y}" + ("" if self.complete else ", so far")


def read_month(site: Site, feeds: Feeds, first_day: date, now: int) -> Month:
    """What has been settled, and a draft of the rest. Call `settle` first."""
    ledger, zone, prefix = Ledger(site.database), site.settings.rules().zone, f"{first_day:%Y-%m}"
    billed = ledger.days()
    days = [(day.date, ledger.terms(day)) for day, *_ in billed if day.date.startswith(prefix)]
    postings = [p for day, *_ in billed if day.date.startswith(prefix) for p in ledger.postings(day)]
    for terms, draft in drafts(site, feeds, billed, now):
        if draft.day.date.startswith(prefix):
            days.append((draft.day.date, terms))
            postings.append(draft)
    supply, statements = draw_up(postings, zone)
    last_day = (first_day + timedelta(31)).replace(day=1) - timedelta(1)
    complete = now >= midnight(last_day + timedelta(1), zone) + LATE_S
    devices = Devices(site.database).all()
    notes = _notes_on_terms(days) + _notes_on_supply(supply)
    if complete and 0 < len(supply.days) < last_day.day:
        notes.append(
            f"Only {len(supply.days)} of the {last_day.day} days are billed; the rest have no record."
        )
    metered = {device.member for device in devices if device.kind in (*BIDDERS, HOME_METER)}
    if homes := {d.member for d in devices if d.kind == HUB and d.revoked is None} - metered:
        notes.append(f"Homes with a hub but no meter of any kind, which are not billed: {len(homes)}.")
    if repeats := Journal(site.database).drops().get(topics.READING, {}).get(REPEATED):
        notes.append(f"Repeated readings ignored, for the whole site since it began: {repeats}.")
    return Month(
        first_day,
        site.settings.site.name,
        zone.key,
        days[-1][1].currency if days else site.settings.site.currency,
        complete,
        supply,
        statements,
        {device.id: device.name for device in devices},
        notes,
    )


def _notes_on_terms(days: Sequence[tuple[str, Terms]]) -> list[str]:
    def when(holds: Callable[[Terms], object]) -> str:
        return _day_ranges([date.fromisoformat(day) for day, terms in days if holds(terms)])

    rules = sorted({terms.rule for _, terms in days})
    notes = [f"Billed by the {rule} rule: {when(lambda t: t.rule == rule)}." for rule in rules]  # noqa: B023
    gammas = [t.gamma for _, t in days if t.rule == BUDGET_BALANCED and t.gamma is not None]
    if gammas:
        span = " to ".join(dict.fromkeys(f"{gamma:.4g}" for gamma in (min(gammas), max(gammas))))
        notes.append(f"The plans' gamma, which weighs use at the same time as others, was {span}.")
    if planless := when(lambda t: t.rule == BUDGET_BALANCED and t.gamma is None):
        notes.append(f"No plan set gamma, so it is 0: {planless}.")
    uncleared_s = sum(t.cleared_price.count(None) * t.step_s for _, t in days if t.rule != BUDGET_BALANCED)
    if uncleared_s:
        notes.append(f"The market did not clear for {duration(uncleared_s)}; the supply price applies there.")
    if unpriced := when(lambda t: t.unpriced_s):
        notes.append(f"The price file had gaps, filled from the market's record or by repeating: {unpriced}.")
    if len(currencies := dict.fromkeys(terms.currency for _, terms in days)) > 1:
        notes.append(f"The currency changed ({', '.join(currencies)}); amounts are not converted.")
    return notes


def _notes_on_supply(supply: Statement) -> list[str]:
    notes = []
    if unmetered_s := supply.metering[UNMETERED_S]:
        notes.append(
            f"The feeder was not metered for {duration(unmetered_s)}. Its import there is the members' load "
            "plus the site's expected load, less generation."
        )
    if estimated_wh := supply.metering[ESTIMATED_WH]:
        notes.append(f"{kwh(estimated_wh)} kWh of the site's import is estimated.")
    return notes


def _day_ranges(days: Sequence[date]) -> str:
    """Such as "1-3, 7 May"."""
    numbers = sorted({day.day for day in days})
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"{text} {days[0]:%B}" if days else ""
