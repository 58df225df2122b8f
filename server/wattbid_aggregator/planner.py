"""The shell around the day-ahead mechanisms: when to plan, and storing a plan before announcing it."""

import logging
import threading
from dataclasses import replace

from wattbid_protocol import topics
from wattbid_protocol.questions import Reply
from wattbid_protocol.rounds import Allocation

from .broker.polling import Poll
from .dayahead.rounds import Outcome, Replies, Step, coordinate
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
        self.poll: Poll | None = None  # while a run is going on
        self.requested = threading.Event()
        self._service = service
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work, name="planner", daemon=True)
        self._standing = plans.standing(2, service.clock() - 2 * DAY_S)
        self._tried: int | None = None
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
        now = self._service.clock()
        stored = self._plan_for(next_midnights(self.settings, now)[0])
        if stored is None:
            tried = self._tried is not None and not self.poll and self._recently_tried(now)
            return ["There is no plan for tomorrow: no hub has answered."] if tried else []
        conditions = {
            f"{len(stored.silent)} of the hubs did not answer to the end.": bool(stored.silent),
            "The price file does not reach it, so its nearest day is repeated.": stored.guessed_prices,
        }
        problems = [*stored.outcome.plan.problems, *(text for text, holds in conditions.items() if holds)]
        return [f"Tomorrow's plan: {problem}" for problem in problems if stored.finished or not self.poll]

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
                self.poll = None

    def _recently_tried(self, now: int) -> bool:
        return self._tried is not None and 0 <= now - self._tried < 2 * _RETRY_S

    def _due(self, now: int) -> bool:
        if self._tried is not None and 0 <= now - self._tried < _RETRY_S:
            return False
        if not (self.settings.plan.mechanism and planning_time_has_come(self.settings, now) and self.hubs()):
            return False
        start, end = next_midnights(self.settings, now)
        stored = self._plan_for(start)
        if stored is None or stored.finished is None:
            return True
        return stored.guessed_prices and self._service.market.feeds.price.first_gap(start, end) is None

    def _run(self) -> None:
        service, settings, hubs = self._service, self.settings.plan, self.hubs()
        now = self._tried = service.clock()
        self.requested.clear()
        tomorrow = Tomorrow.of(self.settings, service.market.feeds, now)
        day, mechanism = tomorrow.day, str(settings.mechanism)
        run = self.plans.begin(mechanism, day, now)
        poll = Poll(service.link, run, mechanism, day, hubs, settings.round_s, service.count_drop, self._stop)
        self.poll = poll
        before = self._plan_for(day.start)
        earlier = before.outcome.plan.schedules if before and before.day.slots == day.slots else {}
        heard: set[str] = set()

        def cut_short() -> bool:
            return self._stop.is_set() or all(poll.gone(hub) for hub in heard)

        def keep(outcome: Outcome, finished: int | None) -> None:
            plan = replace(outcome.plan, problems=tomorrow.problems(outcome.plan))
            silent = sorted(hub for hub in hubs if hub not in heard or poll.gone(hub) or hub in plan.unheard)
            outcome = Outcome(plan, outcome.costs)
            self._keep(StoredPlan(run, mechanism, day, outcome, finished, silent, tomorrow.guessed_prices))

        def gather(step: Step) -> Replies | None:
            if step.standing is None:
                replies = poll.ask(step.ask, set(hubs))
                heard.update(replies)
                kept = {hub: Reply(kwh.tolist()) for hub, kwh in earlier.items() if hub in hubs}
                return dict(sorted((kept | replies).items())) if replies else None
            if before is None and poll.number == 1:
                keep(Outcome(step.standing, [step.standing.cost]), None)
            if cut_short() or service.clock() >= day.start:
                return None
            replies = poll.ask(step.ask, set(step.standing.schedules))
            heard.update(replies)
            return dict(sorted(replies.items()))

        if (outcome := coordinate(tomorrow.coordinator(), gather)) is None:
            return
        if not cut_short():
            keep(outcome, service.clock())
        elif before is None:
            keep(outcome, None)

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
        self._service.market.plans = [
            Planned(
                Series.regular(s.day.start, s.day.slot_s, s.outcome.plan.total_kwh * 3600 / s.day.slot_s),
                Series.regular(s.day.start, s.day.slot_s, s.outcome.plan.price),
            )
            for s in self._standing
        ]
