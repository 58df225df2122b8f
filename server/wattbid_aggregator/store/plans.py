"""Day-ahead runs, and the plans that stand."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Engine, delete, func, insert, select, update

from wattbid_protocol.rounds import Day

from ..dayahead.rounds import Outcome, Plan
from .schema import plans, schedules


@dataclass(frozen=True)
class StoredPlan:
    run: int
    mechanism: str
    day: Day
    outcome: Outcome
    finished: int | None  # None while it only stands in for a run that has not ended
    silent: Sequence[str]  # hubs that never answered, or had stopped
    guessed_prices: bool  # the price feed did not reach the day


class Plans:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def begin(self, mechanism: str, day: Day, now: int) -> int:
        """A new run's id. It is above every earlier one, even if the clock has gone back."""
        with self._engine.begin() as connection:
            run = max(now, (connection.scalar(select(func.max(plans.c.run))) or 0) + 1)
            row = {"run": run, "start": day.start, "slot_s": day.slot_s, "mechanism": mechanism}
            connection.execute(insert(plans), row)
        return run

    def save(self, stored: StoredPlan) -> None:
        """Replace what a run has planned so far, as a whole or not at all."""
        plan, run = stored.outcome.plan, stored.run
        details = {
            "price": plan.price.tolist(),
            "figures": dict(plan.figures),
            "problems": plan.problems,
            "levy": None if plan.levy is None else plan.levy.tolist(),
            "costs": stored.outcome.costs,
            "silent": stored.silent,
            "guessed_prices": stored.guessed_prices,
        }
        row = {"finished": stored.finished, "cost": plan.cost, "gamma": plan.figures.get("gamma")}
        rows = [
            {"run": run, "device_id": hub, "kwh": json.dumps(kwh.tolist())}
            for hub, kwh in plan.schedules.items()
        ]
        with self._engine.begin() as connection:
            connection.execute(
                update(plans).where(plans.c.run == run), row | {"details": json.dumps(details)}
            )
            connection.execute(delete(schedules).where(schedules.c.run == run))
            connection.execute(insert(schedules), rows)

    def standing(self, limit: int, start: int = 0, end: int = 1 << 62) -> list[StoredPlan]:
        """The plans of the newest `limit` days that start from `start` and before `end`, oldest first."""
        within = plans.c.cost.is_not(None) & (plans.c.start >= start) & (plans.c.start < end)
        latest = select(func.max(plans.c.run)).where(within).group_by(plans.c.start)
        query = select(plans).where(plans.c.run.in_(latest)).order_by(plans.c.start.desc()).limit(limit)
        found = []
        with self._engine.connect() as connection:
            for row in connection.execute(query).all()[::-1]:
                details = json.loads(row.details)
                own = connection.execute(select(schedules).where(schedules.c.run == row.run))
                plan = Plan(
                    {schedule.device_id: np.array(json.loads(schedule.kwh)) for schedule in own},
                    np.array(details["price"]),
                    row.cost,
                    details["figures"],
                    tuple(details["problems"]),
                    levy=None if details["levy"] is None else np.array(details["levy"]),
                )
                found.append(
                    StoredPlan(
                        row.run,
                        row.mechanism,
                        Day(row.start, row.slot_s, len(plan.price)),
                        Outcome(plan, details["costs"]),
                        row.finished,
                        details["silent"],
                        details["guessed_prices"],
                    )
                )
        return found
