"""The routes behind the operator's and the members' pages."""

from fastapi import APIRouter

from .guard import operator_router
from .parts import Parts
from .plans import plan_routes
from .routes import device_routes, market_routes


def dashboard_routes(parts: Parts) -> APIRouter:
    router, operator = APIRouter(), operator_router()
    router.include_router(market_routes(parts.site.settings, parts.service, parts.alerts))
    operator.include_router(device_routes(parts.service, parts.devices))
    operator.include_router(plan_routes(parts.planner, parts.service))
    router.include_router(operator)
    return router
