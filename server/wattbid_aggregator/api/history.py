"""The operator's view of the market: alerts, long stretches, and single auctions."""

import json
from collections import defaultdict
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from wattbid_protocol.reports import Bid
from wattbid_protocol.wire import MAX_TIME, MICRO

from ..alerts import Alert
from ..dashboard.curves import Point, demand_curve, supply_curve
from ..market.curve import Curve
from ..market.feeders import Network
from ..store.history import History
from ..store.journal import Rows, result_of
from .parts import Parts
from .queries import End, Start, StartOf, problems
from .schemas import Period, StoredBid

_STEPS_S = (300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600)


class Stretch(BaseModel):
    """Means over one or more periods."""

    start: int
    seconds: int
    price: float
    supply_price: float
    unresponsive_kw: float
    cleared_kw: float
    actual_kw: float | None
    peak_kw: float | None = Field(description="The highest metered period")
    cap_kw: float | None = Field(description="The lowest")


class Curves(BaseModel):
    period: Period
    demand: list[Point] = Field(description="kW and price, as the price falls")
    supply: list[Point] = Field(description="kW and price. With a cap, no more is offered at any price")
    fixed_kw: float = Field(description="Demand at any price")
    held_kw: float = Field(description="Starts left out, as their later periods had no room under the cap")


def history_routes(parts: Parts) -> APIRouter:
    router = APIRouter()
    service, journal, history = parts.service, parts.service.journal, History(parts.site.database)

    def cleared(start: int) -> Period:
        for row in journal.results(1, start, start + 1):
            return Period.of(row)
        raise HTTPException(404, "no period that starts then has been cleared")

    def kept_bids(period: Period) -> Rows:
        if period.bids and not (rows := journal.bids(period.start)):
            raise HTTPException(404, "this period's bids are no longer kept")
        return rows if period.bids else []

    @router.get("/alerts")
    def alerts() -> list[Alert]:
        """The alerts of /status, with their causes and the devices concerned."""
        return parts.alerts()

    @router.get("/history")
    def stretches(
        start: Start = 0,
        end: End = MAX_TIME,
        points: Annotated[int, Query(ge=1, le=2000, description="About this many at most")] = 400,
    ) -> list[Stretch]:
        """Cleared periods in even steps, oldest first."""
        first, last = history.span() or (0, 0)
        start, end, period_s = max(start, first), min(end, last + 1), service.market.rules.period_s
        least_s = (end - start) / points
        steps_s = (s for s in (period_s, *_STEPS_S) if s >= least_s and s % period_s == 0)
        step_s = next(steps_s, -int(-least_s // 86400) * 86400)
        start -= start % step_s
        return [
            Stretch(
                start=start + row.step * step_s,
                seconds=step_s,
                price=round(row.price_micro) / MICRO,
                supply_price=round(row.supply_price_micro) / MICRO,
                **{name: kw and round(kw, 3) for name, kw in row._asdict().items() if name.endswith("_kw")},
            )
            for row in history.summaries(start, end, step_s)
        ]

    @router.get("/periods/{start}/bids", responses=problems(404))
    def bids(start: StartOf) -> list[StoredBid]:
        """The bids that a period was cleared from."""
        return [
            StoredBid(device=row.device_id, bid=json.loads(row.message), awarded_w=row.awarded_w)
            for row in kept_bids(cleared(start))
        ]

    @router.get("/periods/{start}/curves", responses=problems(404))
    def curves(start: StartOf) -> Curves:
        """A period's supply and demand, local generation included. The slope is today's."""
        period, row, rules = cleared(start), journal.results(1, start, start + 1)[0], service.market.rules
        result, network = result_of(row), Network(rules, service.market.participants)
        told = {own.feeder: result_of(own) for own in journal.feeder_results(start, start + 1)}
        offers: defaultdict[str, list[Bid]] = defaultdict(list)
        for bid in kept_bids(period):
            offers[network.feeder_of(bid.device_id)].append(Bid.decode(bid.message.encode()))
        parts_of_site = [(Curve.of(own), told.get(feeder, result)) for feeder, own in offers.items()]
        demand = demand_curve(parts_of_site, result, period.unresponsive_kw)
        first_price = period.supply_price - rules.slope * period.cleared_kw
        if period.cleared_kw <= 0:  # nothing was imported, so the record does not hold its price
            first_price = float(service.market.feeds.price.over(start, period.seconds, 1)[0]) + rules.adder
        import_kw = 1.2 * demand.points[-1][0] if period.cap_kw is None else period.cap_kw - period.margin_kw
        supply = supply_curve(period.generation_kw, max(import_kw, 0), first_price, rules.slope)
        return Curves(
            period=period,
            demand=demand.points,
            supply=supply,
            fixed_kw=demand.fixed_kw,
            held_kw=demand.held_kw,
        )

    return router
