"""Parameters and answers that several routes share."""

from datetime import date
from typing import Annotated, Any

from fastapi import Depends, Path, Query

from wattbid_protocol.wire import MAX_TIME

from .schemas import Problem

Start = Annotated[int, Query(ge=0, le=MAX_TIME, description="The earliest start to include")]
End = Annotated[int, Query(ge=0, le=MAX_TIME, description="Only what starts before this")]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The newest this many")]
StartOf = Annotated[int, Path(ge=0, le=MAX_TIME)]

_MONTH = r"^(19[7-9][0-9]|2[01][0-9][0-9])-(0[1-9]|1[0-2])$"


def _first_day(month: Annotated[str, Path(pattern=_MONTH, description="As YYYY-MM")]) -> date:
    return date.fromisoformat(month + "-01")


FirstDay = Annotated[date, Depends(_first_day)]


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem} for status in statuses}
