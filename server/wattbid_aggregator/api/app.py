"""The web application: the API under /api/v1, and the page at /."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from .dashboard import dashboard_routes
from .feeds import feed_routes
from .meters import meter_routes
from .parts import Parts

_PREFIX = "/api/v1"
_WEB = Path(__file__).parent.parent / "web"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def create_app(parts: Parts) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside, so only the schema is served.
    app = FastAPI(
        title="wattbid", version="1", openapi_url=f"{_PREFIX}/openapi.json", docs_url=None, redoc_url=None
    )
    app.state.token = parts.site.operator_token()
    for router in (dashboard_routes(parts), feed_routes(parts), meter_routes(parts.service, parts.devices)):
        app.include_router(router, prefix=_PREFIX)
    app.mount("/", StaticFiles(directory=_WEB, html=True))

    @app.middleware("http")
    async def add_headers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await call_next(request)
        response.headers.update(_HEADERS)
        return response

    return app
