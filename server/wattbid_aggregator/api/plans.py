"""Day-ahead plans. They show what single homes intend, so they are the operator's."""

from typing import Annotated, Any, Self

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from wattbid_protocol.wire import MAX_TIME

from ..dayahead.tomorrow import next_midnights
from ..planner import Planner
from ..service import Service
from ..store.plans import StoredPlan
from .guard import Audit
from .queries import End, Start, StartOf, problems


class PlanSummary(BaseModel):
    start: int
    slot_s: int
    run: int
    mechanism: str
    finished: int | None = Field(description="Null while the plan stands in for a run that has not ended")
    cost: float = Field(description="Of supply, plus the costs that members reported")
    costs: list[float] = Field(description="After each round")
    gamma: float | None = Field(description="Of the budget mechanism")
    levy: list[float] | None = Field(description="Of its levy algorithm, per kWh in each slot")
    total_kwh: list[float] = Field(description="The homes' load in each slot")
    price: list[float] = Field(description="The marginal price in each slot")
    silent: list[str] = Field(description="Hubs that never answered, or stopped")
    problems: list[str]

    @classmethod
    def of(cls, stored: StoredPlan, **more: Any) -> Self:
        plan = stored.outcome.plan
        return cls(
            start=stored.day.start,
            slot_s=stored.day.slot_s,
            run=stored.run,
            mechanism=stored.mechanism,
            finished=stored.finished,
            cost=plan.cost,
            costs=stored.outcome.costs,
            gamma=plan.figures.get("gamma"),
            levy=None if plan.levy is None else plan.levy.tolist(),
            total_kwh=plan.total_kwh.tolist(),
            price=plan.price.tolist(),
            silent=list(stored.silent),
            problems=list(plan.problems),
            **more,
        )


class WholePlan(PlanSummary):
    schedules: dict[str, list[float]] = Field(description="Each hub's kWh in each slot")


class PlanRequest(BaseModel):
    start: int = Field(description="Of the day that will be planned")


class Planning(BaseModel):
    mechanism: str | None
    at: str = Field(description="The local time at which tomorrow is planned")
    hubs: int
    running: bool


def plan_routes(planner: Planner, service: Service) -> APIRouter:
    router = APIRouter()

    @router.get("/planning")
    def planning() -> Planning:
        """How the site plans, and whether it is at it."""
        plan, running = planner.settings.plan, planner.running or planner.requested.is_set()
        return Planning(mechanism=plan.mechanism, at=plan.at, hubs=len(planner.hubs()), running=running)

    @router.get("/plans")
    def plans(
        start: Start = 0,
        end: End = MAX_TIME,
        limit: Annotated[int, Query(ge=1, le=31, description="The newest this many")] = 2,
    ) -> list[PlanSummary]:
        """The plan that stands for each day, oldest first."""
        return [PlanSummary.of(stored) for stored in planner.plans.standing(limit, start, end)]

    @router.get("/plans/{start}", responses=problems(404))
    def plan(start: StartOf) -> WholePlan:
        """One day's plan, with each home's schedule."""
        for stored in planner.plans.standing(1, start, start + 1):
            schedules = {hub: kwh.tolist() for hub, kwh in stored.outcome.plan.schedules.items()}
            return WholePlan.of(stored, schedules=schedules)
        raise HTTPException(404, "no day that starts then has a plan")

    @router.post("/plans", status_code=202, responses=problems(409))
    def request_plan(audit: Audit) -> PlanRequest:
        """Plan tomorrow now, or after the run that is going on. An earlier plan stands meanwhile."""
        if planner.settings.plan.mechanism is None:
            raise HTTPException(409, "site.toml sets no plan.mechanism")
        if not planner.hubs():
            raise HTTPException(409, "no hub is enrolled")
        planner.requested.set()
        audit("plan.request", "tomorrow", "")
        return PlanRequest(start=next_midnights(planner.settings, service.clock())[0])

    return router
