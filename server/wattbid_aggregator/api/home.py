"""A member's own devices. What they say of the home is passed on, and never stored."""

from typing import Any, Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.wire import MICRO

from ..broker.homes import Busy
from ..dashboard.reasons import State, Trade, Why, reason
from ..kinds import BIDDERS
from ..store.devices import Enrolment
from ..store.journal import result_of
from .guard import Home
from .parts import Parts
from .queries import problems


class OwnDevice(BaseModel):
    id: str
    name: str
    kind: str
    online: bool
    state: State | None = Field(description="As it last said; null if it has said nothing")
    why: Why | None = None
    starts: int | None = Field(default=None, description="When it should start, if the forecast holds")


class OwnHome(BaseModel):
    member: str
    price: float | None = Field(description="Of the last cleared period; null if the market has stopped")
    devices: list[OwnDevice]


class Wishes(BaseModel):
    """As in docs/protocol.md#wishes."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    mode: Literal["off", "heat", "cool", "auto", "on"] | None = None
    set_c: float | None = Field(default=None, ge=5, le=35)
    schedule: str | None = Field(default=None, max_length=255, pattern=r"^[ -~]*$")
    comfort: float | None = Field(default=None, ge=0, le=100)
    ready_by: str | None = Field(default=None, pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9])?$")
    ready_in_s: int | None = Field(default=None, ge=0, le=7 * 86400)
    run_now: bool | None = None
    load: bool | None = None


def home_routes(parts: Parts) -> APIRouter:
    router = APIRouter(prefix="/home")
    service, journal = parts.service, parts.service.journal

    def bidders(member: str) -> list[Enrolment]:
        return [d for d in parts.devices.of_member(member) if d.kind in BIDDERS and d.revoked is None]

    def last_result(devices: list[Enrolment]) -> Result | None:
        """As these heard it. A home is on one feeder."""
        feeders = {device.feeder for device in devices}
        for row in journal.results(1, max(service.clock() - 2 * service.market.rules.period_s, 0)):
            own = (r for r in journal.feeder_results(row.period, row.period + 1) if r.feeder in feeders)
            return result_of(next(own, row))
        return None

    def explain(device: Enrolment, said: dict[str, Any] | None, result: Result | None) -> OwnDevice:
        own: dict[str, Any] = {"id": device.id, "name": device.name, "kind": device.kind}
        own["online"] = device.id in service.online
        try:
            state = State.model_validate(said)
        except ValidationError:
            return OwnDevice(**own, state=None)
        trade = Trade(result, journal.bid(result.period, device.id), service.forecast) if result else None
        return OwnDevice(**own, state=state, **vars(reason(state, trade)))

    @router.get("")
    def home(member: Home) -> OwnHome:
        """The home's plugs and thermostats, why each is on or waiting, and when it should start."""
        result = last_result(devices := bidders(member))
        states = parts.homes.states(member, [device.id for device in devices if device.id in service.online])
        return OwnHome(
            member=member,
            price=result.price_micro / MICRO if result else None,
            devices=[explain(device, states.get(device.id), result) for device in devices],
        )

    @router.patch("/devices/{device_id}", responses=problems(404, 409, 422))
    def wish(device_id: str, wishes: Wishes, member: Home) -> OwnDevice:
        """Pass wishes on, and answer once the device has. It is never sent later."""
        device = next((device for device in bidders(member) if device.id == device_id), None)
        if device is None:
            raise HTTPException(404, "this home has no such device")
        if device.id not in service.online:
            raise HTTPException(409, "the device is offline, so nothing was changed; its button still works")
        try:
            said = parts.homes.wish(member, device.id, wishes.model_dump())
        except Busy:
            raise HTTPException(409, "another change is on its way to the device; try again") from None
        if said is None:
            raise HTTPException(409, "the device did not answer; see whether it has changed, and try again")
        if refused := said.get("refused"):
            raise HTTPException(422, f"the device refused: {refused!a:.200}")
        return explain(device, said, last_result([device]))

    return router
