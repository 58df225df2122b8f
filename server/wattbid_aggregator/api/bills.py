"""Bills: all of them for the operator, and their own for a member."""

from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from ..billing.export import as_json, statement_json
from ..billing.month import Month
from ..billing.page import CONTENT_POLICY, page
from ..billing.statements import Statement
from ..dashboard.months import Months
from ..dashboard.savings import saved_cents
from ..kinds import BIDDERS
from ..store.history import History
from .guard import Home
from .parts import Parts
from .queries import FirstDay, problems


class OwnBill(BaseModel):
    month: str
    complete: bool
    currency: str
    statement: dict[str, Any] | None = Field(
        description="As in `wattbid bills --json`; null without readings"
    )
    saved_cents: int = Field(description="By when plugs and thermostats ran, against each day's mean price")


def bill_routes(months: Months) -> APIRouter:
    router = APIRouter()

    @router.get("/bills")
    def known_months() -> list[str]:
        """The months that have bills, newest first."""
        return months.known()

    @router.get("/bills/{month}")
    def bills(first_day: FirstDay) -> dict[str, Any]:
        """A month's statements, as in `wattbid bills --json`."""
        return as_json(months.read(first_day))

    @router.get("/bills/{month}/{member}", response_class=HTMLResponse, responses=problems(404))
    def statement(first_day: FirstDay, member: str) -> HTMLResponse:
        """One statement, for printing."""
        return _printable(months.read(first_day), member)

    return router


def own_bill_routes(parts: Parts, months: Months) -> APIRouter:
    router = APIRouter(prefix="/home/bills")
    history, zone = History(parts.site.database), parts.service.market.rules.zone

    @router.get("")
    def known_months() -> list[str]:
        """The months that have bills, newest first."""
        return months.known()

    @router.get("/{month}")
    def own_bill(first_day: FirstDay, member: Home) -> OwnBill:
        """The home's bill for a month, and what it saved."""
        month = months.read(first_day)
        own = _statement(month, member)
        bidders = [device.id for device in parts.devices.of_member(member) if device.kind in BIDDERS]
        return OwnBill(
            month=f"{first_day:%Y-%m}",
            complete=month.complete,
            currency=month.currency,
            statement=statement_json(own) if own else None,
            saved_cents=saved_cents(history, bidders, first_day, zone),
        )

    @router.get("/{month}/statement", response_class=HTMLResponse, responses=problems(404))
    def own_statement(first_day: FirstDay, member: Home) -> HTMLResponse:
        """The home's statement, for printing."""
        return _printable(months.read(first_day), member)

    return router


def _statement(month: Month, member: str) -> Statement | None:
    return next((statement for statement in month.statements if statement.account == member), None)


def _printable(month: Month, member: str) -> HTMLResponse:
    statement = _statement(month, member)
    if statement is None or not month.supply.days:
        raise HTTPException(404, "that home has no statement for that month")
    no_icon = '<link rel="icon" href="data:,">'  # or browsers ask for /favicon.ico
    return HTMLResponse(page(month, statement, no_icon), headers={"Content-Security-Policy": CONTENT_POLICY})
