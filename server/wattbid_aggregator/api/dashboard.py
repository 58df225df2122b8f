"""The routes behind the operator's and the members' pages."""

from fastapi import APIRouter

from ..dashboard.months import Months
from .bills import bill_routes, own_bill_routes
from .devices import device_routes
from .exports import export_routes
from .guard import member_router, operator_router
from .history import history_routes
from .home import home_routes
from .parts import Parts
from .plans import plan_routes
from .routes import market_routes


def dashboard_routes(parts: Parts) -> APIRouter:
    months = Months(parts.site, parts.service)
    router, operator, member = APIRouter(), operator_router(), member_router()
    operator.include_router(history_routes(parts))
    operator.include_router(device_routes(parts))
    operator.include_router(plan_routes(parts.planner, parts.service))
    operator.include_router(bill_routes(months))
    operator.include_router(export_routes(parts, months))
    member.include_router(home_routes(parts))
    member.include_router(own_bill_routes(parts, months))
    for routes in (market_routes(parts), operator, member):
        router.include_router(routes)
    return router
