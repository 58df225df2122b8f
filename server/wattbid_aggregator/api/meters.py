"""Readings over REST, for feeder meters that do not speak MQTT."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBasic, HTTPBasicCredentials
from sqlalchemy.exc import SQLAlchemyError

from wattbid_protocol.topics import is_id
from wattbid_protocol.wire import OVERSIZED, MessageError

from ..access.door import METER, Door
from ..market.book import REPEATED
from ..service import Service
from ..store.devices import Devices
from .guard import address_of
from .queries import problems

_STATUS = {REPEATED: 409, OVERSIZED: 413}
_BODY = {
    "type": "object",
    "required": ["v", "period", "mean_w"],
    "properties": {name: {"type": "integer"} for name in ("v", "period", "mean_w", "total_wh")},
}


def meter_routes(service: Service, devices: Devices, door: Door) -> APIRouter:
    router = APIRouter(tags=["meters"])
    basic = HTTPBasic(description="A device's id and password")

    def device_id(request: Request, given: Annotated[HTTPBasicCredentials, Depends(basic)]) -> str:
        name, password = given.username, given.password
        if not door.limited(
            METER,
            f"{name}:{password}",
            address_of(request),
            lambda: is_id(name) and devices.verify(name, password),
        ):
            raise HTTPException(401, "wrong device id or password", {"WWW-Authenticate": "Basic"})
        return given.username

    @router.post(
        "/readings",
        status_code=204,
        responses=problems(401, 409, 413, 422, 429, 503),
        openapi_extra={"requestBody": {"required": True, "content": {"application/json": {"schema": _BODY}}}},
    )
    async def add_reading(request: Request, sender: Annotated[str, Depends(device_id)]) -> None:
        """The same message as on MQTT. It is stored before the answer."""
        payload = await request.body()
        try:
            await run_in_threadpool(service.take_reading, sender, payload)
        except MessageError as error:
            raise HTTPException(_STATUS.get(error.reason, 422), ": ".join(error.args)) from None
        except SQLAlchemyError:
            raise HTTPException(503, "the reading could not be stored; send it again") from None

    return router
