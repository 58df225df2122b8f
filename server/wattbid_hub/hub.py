"""A home's part in day-ahead planning, without I/O: rounds and allocations in, answers and orders out."""

from collections.abc import Callable
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from wattbid_device.dayahead.budget import BudgetMember
from wattbid_device.dayahead.cooperative import CooperativeMember
from wattbid_protocol.orders import Order
from wattbid_protocol.rounds import BUDGET, COOPERATIVE, HOUSEHOLDS, Allocation, Answer, Day, Round

from .agent import HouseholdAgent
from .calendar import Calendar
from .home import HubSettings
from .model import model_of
from .programme import Programme

_TOLERATED_KWH = 1

Member = HouseholdAgent | CooperativeMember | BudgetMember


class _Run:
    """The home as it was described when a run began."""

    def __init__(
        self, settings: HubSettings, run: int, mechanism: str, day: Day, left: dict[str, float]
    ) -> None:
        self.run = run
        self.answer: Answer | None = None  # the last
        self._settings = settings
        self._mechanism = mechanism
        self._calendar = Calendar(day, ZoneInfo(settings.zone))
        self._household, self._left_out = model_of(settings, self._calendar, left)

    @cached_property
    def agent(self) -> HouseholdAgent:
        return HouseholdAgent(self._household, self._settings.solver)

    @cached_property
    def member(self) -> Member | None:
        by_slot, hours = self._calendar.by_slot, self._calendar.hours
        if self._mechanism == COOPERATIVE and (wish := self._settings.cooperative):
            min_kwh, max_kwh = ((by_slot(kw) * hours).tolist() for kw in (wish.min_kw, wish.max_kw))
            return CooperativeMember(min_kwh, max_kwh, wish.total_kwh, by_slot(wish.shift_cost).tolist())
        if self._mechanism == BUDGET and (worth := self._settings.budget):
            max_kwh = (by_slot(worth.max_kw) * hours).tolist()
            return BudgetMember(max_kwh, by_slot(worth.value).tolist(), worth.satiation / hours)
        return self.agent if self._mechanism == HOUSEHOLDS else None

    @property
    def notes(self) -> list[str]:
        if self.member is None:
            return [f"The site plans by the {self._mechanism} mechanism: add a [{self._mechanism}] section."]
        own = [] if self.member is self.agent else self.member.notes
        return [*self._left_out, *self.agent.notes, *own]


class Hub:
    def __init__(self, settings: Callable[[], HubSettings], programmes: list[Programme]) -> None:
        """`settings` is asked afresh for each run. `programmes` are those taken on before, oldest first."""
        self.programmes = programmes
        self.notes: list[str] = []  # for the member, about the latest run
        self._settings = settings
        self._run: _Run | None = None
        self._named = {name for programme in programmes for name in programme.orders}

    def warm_up(self, now: int) -> None:
        """Compile the solver now. On first use that takes longer than a round waits."""
        day = Day(now // 3600 * 3600, 3600, 24)
        _Run(self._settings(), 0, HOUSEHOLDS, day, {}).agent.schedule_for([0.0] * day.slots)

    def answer(self, asked: Round) -> Answer | None:
        run = self._join(asked.run, asked.mechanism, asked.day)
        if run.member is None or (run.answer and asked.number < run.answer.number):
            return None
        if run.answer is None or asked.number > run.answer.number:
            run.answer = Answer(asked.run, asked.number, run.member.reply(asked.question))
        return run.answer

    def adopt(self, allocation: Allocation, now: int) -> Programme | None:
        """The new programme, unless the allocation is over, replaced or already taken on."""
        day = allocation.day
        held = next((p for p in self.programmes if p.start == day.start), None)
        repeated = held and (held.run, held.kwh) == (allocation.run, allocation.kwh)
        if day.end <= now or repeated or (held and held.run > allocation.run):
            return None
        run = self._join(allocation.run, allocation.mechanism, day)
        schedule = run.agent.schedule_for(allocation.kwh)
        self.notes = run.notes
        off_kwh = float(np.abs(schedule.net_kwh - allocation.kwh).sum())
        if run.agent.household.devices and off_kwh > _TOLERATED_KWH:
            self.notes.append(
                f"The devices cannot follow the agreed schedule: over the day they are {off_kwh:.1f} kWh off."
            )
        programme = Programme.of(allocation, self.notes)
        programme.carry_out(run.agent.household, schedule)
        self._named.update(programme.orders)
        others = [p for p in self.programmes if p is not held and p.end > now]
        self.programmes = sorted([*others, programme], key=lambda p: p.start)
        return programme

    def orders(self, now: int) -> dict[str, Order | None]:
        """For every device that a programme has named, so that the order of one that is gone is withdrawn."""
        return {
            name: next(filter(None, (p.order(name, now) for p in self.programmes)), None)
            for name in sorted(self._named)
        }

    def _join(self, run: int, mechanism: str, day: Day) -> _Run:
        if self._run is None or self._run.run != run:
            left = next((p.left for p in self.programmes if p.end == day.start), {})
            self._run = _Run(self._settings(), run, mechanism, day, left)
            self.notes = self._run.notes
        return self._run
