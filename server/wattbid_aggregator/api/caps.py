"""Routes for caps that hold for a time."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.exc import SQLAlchemyError

from ..errors import InputError
from ..market.caps import Cap
from .guard import Audit
from .parts import Parts
from .queries import problems

_Time = Annotated[int, Field(ge=0, le=10**10)]


class NewCap(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    kw: float = Field(ge=0, le=1e6, description="0 allows no import")
    start: _Time | None = Field(default=None, description="Unset or past, it is now")
    end: _Time | None = Field(default=None, description="Unset, it holds until it is removed")
    note: str = Field(default="", max_length=200, pattern=r"^[^\x00-\x1f]*$")


class TimedCap(BaseModel):
    id: int | None = Field(description="Only a cap that was set through the API has one")
    start: int
    end: int | None
    kw: float
    source: str = Field(description="api, schedule or openadr")
    note: str
    binds: bool = Field(description="False if market.cap_kw is as low already")


class CapList(BaseModel):
    now_kw: float | None = Field(description="The lowest that applies now")
    default_kw: float | None = Field(description="market.cap_kw, which always applies")
    caps: list[TimedCap] = Field(
        description="In force or to come; of a schedule, the next turn within a week"
    )


def add_cap_routes(router: APIRouter, parts: Parts) -> None:
    inputs, service, rules = parts.inputs, parts.service, parts.service.market.rules

    def shown(cap: Cap) -> TimedCap:
        return TimedCap(**asdict(cap), binds=rules.cap_kw is None or cap.kw < rules.cap_kw)

    def described(cap: Cap) -> str:
        start, end = (
            t and f"{datetime.fromtimestamp(t, rules.zone):%Y-%m-%d %H:%M}" for t in (cap.start, cap.end)
        )
        return f"{cap.kw:g} kW from {start} until {end or 'removed'}" + (cap.note and f": {cap.note}")

    @router.get("/caps")
    def caps() -> CapList:
        """Where several caps apply, the lowest does."""
        now, coming = service.clock(), inputs.coming_caps()
        in_force = [cap.kw for cap in coming if cap.start <= now]
        now_kw = min((kw for kw in (rules.cap_kw, *in_force) if kw is not None), default=None)
        return CapList(now_kw=now_kw, default_kw=rules.cap_kw, caps=[shown(cap) for cap in coming])

    @router.post("/caps", status_code=201, responses=problems(409, 422, 503))
    def add_cap(new: NewCap, audit: Audit) -> TimedCap:
        """It applies to each period that it touches and that has not cleared yet."""
        now = service.clock()
        start = max(new.start or 0, now)
        if new.end is not None and new.end <= start:
            raise HTTPException(422, "end must be after start, and not in the past")
        try:
            cap = inputs.caps.add(Cap(start, new.end, new.kw, note=new.note), now)
        except InputError as error:
            raise HTTPException(409, str(error)) from None
        except SQLAlchemyError:
            raise HTTPException(503, "the cap could not be stored, so it does not apply") from None
        service.market.feeds = inputs()
        audit("cap.add", str(cap.id), described(cap))
        return shown(cap)

    @router.delete("/caps/{id}", status_code=204, responses=problems(404, 503))
    def remove_cap(id: int, audit: Audit) -> None:
        """Only one that was set through the API."""
        try:
            cap = inputs.caps.remove(id)
        except SQLAlchemyError:
            raise HTTPException(503, "the database cannot be written, so the cap stays") from None
        if cap is None:
            raise HTTPException(404, "there is no such cap")
        service.market.feeds = inputs()
        audit("cap.remove", str(id), described(cap))
