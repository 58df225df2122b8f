"""The open routes: what every device hears anyway."""

from fastapi import APIRouter, HTTPException

from wattbid_protocol.wire import MAX_TIME, MICRO

from .parts import Parts
from .queries import End, Limit, Start, problems
from .schemas import FeederPeriod, Period, PriceForecast, Status


def market_routes(parts: Parts) -> APIRouter:
    router = APIRouter(tags=["market"])
    settings, service = parts.site.settings, parts.service

    @router.get("/status")
    def status() -> Status:
        """The site, and the health of its market."""
        now, period_s = service.clock(), settings.market.period_s
        return Status(
            **settings.site.model_dump(exclude={"id"}),
            now=now,
            period_s=period_s,
            cap_kw=service.market.cap_kw(now // period_s * period_s, 1)[0],
            called=service.forecast.period if service.forecast else None,
            broker_connected=service.link.connected.is_set(),
            alerts=[alert.text for alert in parts.alerts()],
            devices=len(service.market.participants),
            devices_online=len(service.online),
            dropped=service.journal.drops(),
        )

    @router.get("/periods")
    def periods(start: Start = 0, end: End = MAX_TIME, limit: Limit = 288) -> list[Period]:
        """Cleared periods, oldest first."""
        return [Period.of(row) for row in service.journal.results(limit, start, end)]

    @router.get("/feeders")
    def feeders(start: Start = 0, end: End = MAX_TIME, limit: Limit = 288) -> list[FeederPeriod]:
        """Sub-feeders' results in the newest `limit` periods, oldest first."""
        rows = service.journal.results(limit, start, end)
        found = service.journal.feeder_results(rows[0].period, rows[-1].period + 1) if rows else []
        return [FeederPeriod.of(row) for row in found]

    @router.get("/forecast", responses=problems(404))
    def forecast() -> PriceForecast:
        """The price forecast that devices last received."""
        latest = service.forecast
        if latest is None:
            raise HTTPException(404, "no period has been called since the aggregator started")
        mean, sd = ([micro / MICRO for micro in values] for values in (latest.mean_micro, latest.sd_micro))
        cap_kw = service.market.cap_kw(latest.period, len(mean))
        return PriceForecast(start=latest.period, period_s=latest.period_s, mean=mean, sd=sd, cap_kw=cap_kw)

    return router
