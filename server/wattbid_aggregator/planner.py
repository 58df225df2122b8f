"""The shell around the day-ahead mechanisms: when to plan, and storing a plan before announcing it."""

import logging
import threading

import numpy as np

from wattbid_protocol import topics
from wattbid_protocol.rounds import HOUSEHOLDS, Allocation

from .broker.polling import Poll
from .dayahead.negotiation import negotiate
from .dayahead.rounds import Outcome
from .dayahead.tomorrow import Tomorrow, next_midnights, planning_time_has_come
from .feeds.series import DAY_S, Series
from .kinds import HUB
from .market.rules import Planned
from .service import Service
from .settings import SiteSettings
from .store.plans import Plans, StoredPlan

log = logging.getLogger(__name__)

_RETRY_S = 900
_LOOK_S = 0.2


class Planner:
    """Runs on a thread of its own, so that no round can hold up the market."""

    def __init__(self, settings: SiteSettings, service: Service, plans: Plans) -> None:
        self.settings = settings
        self.plans = plans
        self.running = False
        self.requested = threading.Event()
        self._service = service
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work, name="planner", daemon=True)
        self._standing = plans.standing(2, service.clock() - 2 * DAY_S)
        self._tried: tuple[int, int] | None = None  # for which day, and when
        self._planned: Tomorrow | None = None  # what the last run that finished was given
        self._outgrown = False  # whether a plan from before a restart exceeds today's caps
        self._announced_on = 0  # which of the link's connections
        self._seed_forecast()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join(10)

    def hubs(self) -> dict[str, int]:
        """Their ratings, by id."""
        return {name: p.rated_w for name, p in self._service.market.participants.items() if p.kind == HUB}

    def alerts(self) -> list[str]:
        start = next_midnights(self.settings, self._service.clock())[0]
        stored = self._plan_for(start)
        if stored is None:
            tried = self._tried is not None and self._tried[0] == start and not self.running
            return ["There is no plan for tomorrow: no hub has answered."] if tried else []
        conditions = {
            f"{len(stored.silent)} of the hubs did not answer to the end.": bool(stored.silent),
            "The price file does not reach it, so its nearest day is repeated.": stored.guessed_prices,
        }
        problems = [*stored.outcome.plan.problems, *(text for text, holds in conditions.items() if holds)]
        return [f"Tomorrow's plan: {problem}" for problem in problems if stored.finished or not self.running]

    def _work(self) -> None:
        link = self._service.link
        while not self._stop.wait(_LOOK_S):
            try:
                if not link.connected.is_set():
                    continue
                if self._announced_on != link.connections:  # what was sent before may be lost
                    self._announced_on = link.connections
                    for stored in self._standing:
                        self._announce(stored)
                if self.requested.is_set() or self._due(self._service.clock()):
                    self._run()
            except Exception:
                log.exception("planning failed; the plan from before stands")
            finally:
                self.running = False

    def _due(self, now: int) -> bool:
        if self._tried is not None and 0 <= now - self._tried[1] < _RETRY_S:
            return False
        if not (self.settings.plan.mechanism and planning_time_has_come(self.settings, now) and self.hubs()):
            return False
        start, end = next_midnights(self.settings, now)
        stored = self._plan_for(start)
        if stored is None or stored.finished is None or self._cap_has_changed(stored, now):
            return True
        return stored.guessed_prices and self._service.market.feeds.price.first_gap(start, end) is None

    def _cap_has_changed(self, stored: StoredPlan, now: int) -> bool:
        """After a restart the plan's caps are not known, but a plan that no longer fits shows a change."""
        day, plan, caps = stored.day, stored.outcome.plan, self._service.market.feeds.caps
        if self._planned is None or self._planned.day.start != day.start:
            self._planned = self._tomorrow(now)
            self._outgrown = (
                self._planned.day.slots == day.slots
                and not plan.problems
                and bool(self._planned.excess_kw(plan))
            )
        day = self._planned.day
        cap_kw = caps.kw(self.settings.market.cap_kw, day.start, day.slot_s, day.slots)
        return self._outgrown or not np.array_equal(cap_kw, self._planned.cap_kw)

    def _tomorrow(self, now: int) -> Tomorrow:
        market = self._service.market
        return Tomorrow.of(self.settings, market.feeds, now, market.metering.margin_kw)

    def _run(self) -> None:
        service, settings, hubs = self._service, self.settings.plan, self.hubs()
        now = service.clock()
        self.running = True
        self.requested.clear()
        tomorrow = self._tomorrow(now)
        day, mechanism = tomorrow.day, str(settings.mechanism)
        self._tried = (day.start, now)
        run = self.plans.begin(mechanism, day, now)
        poll = Poll(service.link, run, mechanism, day, hubs, settings.round_s, service.count_drop, self._stop)

        def keep(outcome: Outcome, finished: bool, silent: list[str]) -> None:
            ended = service.clock() if finished else None
            if finished:
                self._planned, self._outgrown = tomorrow, False
            self._keep(StoredPlan(run, mechanism, day, outcome, ended, silent, tomorrow.guessed_prices))

        before = self._plan_for(day.start)
        earlier = before.outcome.plan.schedules if before and before.day.slots == day.slots else {}
        negotiate(
            tomorrow,
            poll,
            set(hubs),
            {hub: kwh for hub, kwh in earlier.items() if hub in hubs},
            lambda: self._stop.is_set() or service.clock() >= day.start,
            keep,
        )

    def _plan_for(self, start: int) -> StoredPlan | None:
        return next((stored for stored in self._standing if stored.day.start == start), None)

    def _keep(self, stored: StoredPlan) -> None:
        self.plans.save(stored)
        self._standing = [*[s for s in self._standing if s.day.start < stored.day.start][-1:], stored]
        self._seed_forecast()
        self._announce(stored)

    def _announce(self, stored: StoredPlan) -> None:
        plan = stored.outcome.plan
        for hub, kwh in plan.schedules.items():
            allocation = Allocation(
                stored.run, stored.mechanism, stored.day, kwh.tolist(), plan.price.tolist()
            )
            self._service.link.send(hub, topics.ALLOCATION, allocation.encode(), retain=True)

    def _seed_forecast(self) -> None:
        """Only the households mechanism prices energy as the auction will."""
        participants = self._service.market.participants

        def planned(stored: StoredPlan) -> Planned:
            plan, day = stored.outcome.plan, stored.day
            return Planned(
                frozenset(participants[hub].member for hub in plan.schedules if hub in participants),
                Series.regular(day.start, day.slot_s, plan.total_kwh * 3600 / day.slot_s),
                Series.regular(day.start, day.slot_s, plan.price) if stored.mechanism == HOUSEHOLDS else None,
            )

        self._service.market.plans = [planned(stored) for stored in self._standing]
