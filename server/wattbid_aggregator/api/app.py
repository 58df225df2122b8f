"""The web application: the API under /api/v1, /healthz and /metrics, and the page at /."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from prometheus_client import CollectorRegistry
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..access.door import Door
from ..store.accounts import Accounts
from ..store.audit import Trail
from ..store.database import site_secret
from .accounts import account_routes, token_routes
from .bounds import Bounds
from .cookies import Cookies
from .dashboard import dashboard_routes
from .errors import handle_errors
from .feeds import feed_routes
from .meters import meter_routes
from .monitoring import monitoring_routes
from .parts import Parts
from .recorder import Recorder, recording
from .sessions import session_routes

_PREFIX = "/api/v1"
_WEB = Path(__file__).parent.parent / "web"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'self'; object-src 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def create_app(parts: Parts) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside, so only the schema is served.
    app = FastAPI(
        title="wattbid", version="1", openapi_url=f"{_PREFIX}/openapi.json", docs_url=None, redoc_url=None
    )
    site, registry = parts.site, CollectorRegistry()
    accounts, trail = Accounts(site.database), Trail(site.database)
    door = app.state.door = Door(accounts, site.operator_token(), site_secret(site.database, "marks", 32))
    cookies = app.state.cookies = Cookies(site)
    record = app.state.record = recording(trail, parts.service.clock)
    for router in (
        dashboard_routes(parts),
        feed_routes(parts),
        meter_routes(parts.service, parts.devices, door),
        session_routes(door, cookies, record),
        account_routes(accounts, trail, site.settings.web.url),
        token_routes(accounts),
    ):
        app.include_router(router, prefix=_PREFIX)
    app.include_router(monitoring_routes(parts, door, registry))
    app.mount("/", StaticFiles(directory=_WEB, html=True))
    handle_errors(app)
    # The last one is the first to see a request.
    app.add_middleware(Bounds, _PREFIX)
    app.add_middleware(Recorder, record, registry, _PREFIX)
    app.add_middleware(_with_headers)
    return app


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        # What the API tells one account must not stay on a shared computer's disk.
        caching = "no-store" if scope["path"].startswith(_PREFIX) else "no-cache"

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in {**_HEADERS, "Cache-Control": caching}.items():
                    headers.setdefault(name, value)
            await send(message)

        await app(scope, receive, sending)

    return wrapped
