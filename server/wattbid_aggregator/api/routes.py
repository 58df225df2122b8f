"""The routes under /api/v1. What every device hears anyway is open; what concerns one device is not."""

import json
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query

from wattbid_protocol.wire import MAX_TIME, MICRO

from ..alerts import Alert
from ..kinds import CONTROLLER
from ..service import Service
from ..settings import SiteSettings
from ..store.devices import Devices
from .schemas import Device, MeterReading, Period, PriceForecast, Problem, Status, StoredBid

Start = Annotated[int, Query(ge=0, le=MAX_TIME, description="The earliest start to include")]
End = Annotated[int, Query(ge=0, le=MAX_TIME, description="Only what starts before this")]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The newest this many")]

_NOT_FOUND: dict[int | str, dict[str, Any]] = {404: {"model": Problem}}


def market_routes(settings: SiteSettings, service: Service, alerts: Callable[[], list[Alert]]) -> APIRouter:
    router = APIRouter(tags=["market"])

    @router.get("/status")
    def status() -> Status:
        """The site, and the health of its market."""
        return Status(
            **settings.site.model_dump(exclude={"id"}),
            now=service.clock(),
            period_s=settings.market.period_s,
            cap_kw=settings.market.cap_kw,
            broker_connected=service.link.connected.is_set(),
            alerts=[alert.text for alert in alerts()],
            devices=len(service.market.participants),
            devices_online=len(service.online),
            dropped=service.journal.drops(),
        )

    @router.get("/periods")
    def periods(start: Start = 0, end: End = MAX_TIME, limit: Limit = 288) -> list[Period]:
        """Cleared periods, oldest first."""
        return [Period.of(row) for row in service.journal.results(limit, start, end)]

    @router.get("/forecast", responses=_NOT_FOUND)
    def forecast() -> PriceForecast:
        """The price forecast that devices last received."""
        latest = service.forecast
        if latest is None:
            raise HTTPException(404, "no period has been called since the aggregator started")
        mean, sd = ([micro / MICRO for micro in values] for values in (latest.mean_micro, latest.sd_micro))
        return PriceForecast(start=latest.period, period_s=latest.period_s, mean=mean, sd=sd)

    return router


def device_routes(service: Service, devices: Devices) -> APIRouter:
    router = APIRouter()
    journal = service.journal

    @router.get("/devices")
    def list_devices() -> list[Device]:
        """Enrolled devices that have not been revoked."""
        bids = {bid.device_id: bid for last in journal.results(1) for bid in journal.bids(last.period)}
        return [
            Device(
                **{name: getattr(device, name) for name in ("id", "name", "kind", "member", "rated_w")},
                online=device.id in service.online,
                awarded_w=round(bid.awarded_w, 1) if (bid := bids.get(device.id)) else None,
                waiting=bool(bid and not bid.awarded_w and "step" in json.loads(bid.message)),
            )
            for device in devices.active()
            if device.kind != CONTROLLER
        ]

    @router.get("/devices/{device_id}/readings", responses=_NOT_FOUND)
    def readings(
        device_id: str, start: Start = 0, end: End = MAX_TIME, limit: Limit = 288
    ) -> list[MeterReading]:
        """A device's meter readings, oldest first."""
        if all(device.id != device_id for device in devices.all()):
            raise HTTPException(404, "no such device")
        return [
            MeterReading(start=row.period, seconds=row.period_s, mean_w=row.mean_w, total_wh=row.total_wh)
            for row in journal.readings(device_id, limit, start, end)
        ]

    @router.get("/periods/{start}/bids", responses=_NOT_FOUND)
    def bids(start: Annotated[int, Path(ge=0, le=MAX_TIME)]) -> list[StoredBid]:
        """The bids that a period was cleared from."""
        if not journal.results(1, start, start + 1):
            raise HTTPException(404, "no period that starts then has been cleared")
        return [
            StoredBid(device=row.device_id, bid=json.loads(row.message), awarded_w=row.awarded_w)
            for row in journal.bids(start)
        ]

    return router
