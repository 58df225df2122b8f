"""The operator's routes for devices."""

import json
from typing import Any, Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from wattbid_protocol.wire import MAX_POWER_W, MAX_TIME

from ..attendance import Report
from ..enrolment import enrol, next_steps
from ..errors import InputError
from ..kinds import CONTROLLER
from ..store.devices import Enrolment
from .guard import Audit
from .parts import Parts
from .queries import End, Limit, Start, problems
from .schemas import Device, MeterReading


class NewDevice(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: str
    kind: Literal["plug", "thermostat", "meter", "home-meter", "hub", "bridge", "controller"]
    name: str | None = None
    member: str | None = Field(default=None, description="The home that it is in; by default, its own id")
    rated_w: int | None = Field(default=None, ge=1, le=MAX_POWER_W)
    feeder: str | None = Field(default=None, description="Its sub-feeder; by default, that of its home")


class Enrolled(BaseModel):
    settings: dict[str, Any] = Field(
        description="The device's settings file, with the only copy of its password"
    )
    notes: list[str] = Field(description="What to do next")


def device_routes(parts: Parts) -> APIRouter:
    router = APIRouter()
    service, devices, journal = parts.service, parts.devices, parts.service.journal

    def known(device_id: str) -> Enrolment:
        try:
            return devices.get(device_id)
        except InputError:
            raise HTTPException(404, "no such device") from None

    @router.get("/devices")
    def list_devices(controllers: bool = False) -> list[Device]:
        """Enrolled devices that have not been revoked. `controllers` adds members' MQTT logins."""
        return [device for device in describe(parts) if controllers or device.kind != CONTROLLER]

    @router.post("/devices", status_code=201, responses=problems(422))
    def add_device(new: NewDevice, audit: Audit) -> Enrolled:
        """Enrol a device."""
        try:
            settings = enrol(
                parts.site,
                new.id,
                new.kind,
                service.clock(),
                new.name,
                new.member,
                new.rated_w,
                feeder=new.feeder,
            )
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        audit("device.add", new.id, f"a {new.kind} of {new.member or new.id}")
        return Enrolled(settings=settings, notes=list(next_steps(parts.site, settings)))

    @router.delete("/devices/{device_id}", status_code=204, responses=problems(404))
    def revoke_device(device_id: str, audit: Audit) -> None:
        """Shut a device out of the market, for good. Its readings and bills stay."""
        devices.revoke(known(device_id).id, service.clock())
        audit("device.revoke", device_id, "")

    @router.get("/devices/{device_id}/readings", responses=problems(404))
    def readings(
        device_id: str, start: Start = 0, end: End = MAX_TIME, limit: Limit = 288
    ) -> list[MeterReading]:
        """A device's meter readings, oldest first."""
        return [
            MeterReading(start=row.period, seconds=row.period_s, mean_w=row.mean_w, total_wh=row.total_wh)
            for row in journal.readings(known(device_id).id, limit, start, end)
        ]

    return router


def describe(parts: Parts) -> list[Device]:
    journal, attendance, now = parts.service.journal, parts.service.attendance, parts.service.clock()
    bids = {bid.device_id: bid for last in journal.results(1) for bid in journal.bids(last.period)}
    return [
        Device(
            **{key: getattr(device, key) for key in ("id", "name", "kind", "member", "rated_w", "enrolled")},
            **attendance.reports.get(device.id, Report())._asdict(),
            feeder=device.feeder,
            online=device.id in attendance.online,
            health=attendance.health(device.id, device.kind, now),
            heard=attendance.heard.get(device.id),
            awarded_w=round(bid.awarded_w, 1) if (bid := bids.get(device.id)) else None,
            waiting=bool(bid and not bid.awarded_w and "step" in json.loads(bid.message)),
        )
        for device in parts.devices.active()
    ]
