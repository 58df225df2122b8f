"""The web application: the API under /api/v1, and the page at /."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from ..planner import Planner
from ..service import Service
from ..settings import SiteSettings
from ..store.devices import Devices
from .meters import meter_routes
from .plans import plan_routes
from .routes import device_routes, market_routes, operator_only

_PREFIX = "/api/v1"
_WEB = Path(__file__).parent.parent / "web"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def create_app(
    settings: SiteSettings,
    service: Service,
    planner: Planner,
    alerts: Callable[[], list[str]],
    devices: Devices,
    token: str,
) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside, so only the schema is served.
    app = FastAPI(
        title="wattbid", version="1", openapi_url=f"{_PREFIX}/openapi.json", docs_url=None, redoc_url=None
    )
    app.include_router(market_routes(settings, service, alerts), prefix=_PREFIX)
    operator = operator_only(token)
    operator.include_router(device_routes(service, devices))
    operator.include_router(plan_routes(planner, service))
    app.include_router(operator, prefix=_PREFIX)
    app.include_router(meter_routes(service, devices), prefix=_PREFIX)
    app.mount("/", StaticFiles(directory=_WEB, html=True))

    @app.middleware("http")
    async def add_headers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await call_next(request)
        response.headers.update(_HEADERS)
        return response

    return app
