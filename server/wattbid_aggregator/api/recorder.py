"""What is kept of each request: a count, a line in the log and, if it changed something, an audit entry."""

import logging
import time
from collections.abc import Callable
from http import HTTPMethod

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from prometheus_client import CollectorRegistry, Counter, Histogram
from sqlalchemy.exc import SQLAlchemyError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..logs import fields
from ..store.audit import Trail
from .guard import READING_METHODS, address_of

log = logging.getLogger(__name__)

Record = Callable[[str, str, str, str], None]  # who, action, subject, detail


def recording(trail: Trail, clock: Callable[[], int]) -> Record:
    def record(who: str, action: str, subject: str, detail: str) -> None:
        """The deed is done by now, so an entry that cannot be stored goes to the log as an error."""
        level, note = logging.INFO, ""
        try:
            trail.add(clock(), who, action, subject, detail)
        except SQLAlchemyError:
            level, note = logging.ERROR, "not stored in the audit trail: "
        about = fields(event="audit", who=who, action=action, subject=subject, detail=detail)
        log.log(level, "%s%s: %s %s %s", note, who, action, subject, detail, extra=about)

    return record


class Recorder:
    def __init__(self, app: ASGIApp, record: Record, registry: CollectorRegistry, prefix: str) -> None:
        self._app, self._record, self._prefix = app, record, prefix
        self._count = Counter(
            "wattbid_http_requests", "Answers", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "wattbid_http_request_seconds",
            "Time until an answer begins",
            ["route"],
            buckets=(0.01, 0.05, 0.25, 1, 5),
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, began, answered = Request(scope), time.monotonic(), False

        async def sending(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                await self._keep(request, message["status"], time.monotonic() - began)
            await send(message)

        try:
            await self._app(scope, receive, sending)
        except Exception:
            if not answered:
                await self._keep(request, 500, time.monotonic() - began)
            raise

    async def _keep(self, request: Request, status: int, seconds: float) -> None:
        # The route's pattern, as the path names devices and members, and strangers can make up any number.
        route = getattr(request.scope.get("route"), "path", "").removeprefix(self._prefix) or "other"
        method = request.method if request.method in HTTPMethod.__members__ else "other"
        caller = getattr(request.state, "caller", None)
        who = caller.name if caller else ""
        # A refusal changed nothing, but a failure may have.
        if getattr(request.state, "unrecorded", False) and not 400 <= status < 500:
            subject = " ".join(map(str, request.path_params.values()))
            detail = f"failed with status {status}" if status >= 500 else ""
            await run_in_threadpool(self._record, who, f"{method} {route}", subject, detail)
        self._count.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)
        about = {"method": method, "route": route, "status": status, "ms": round(1000 * seconds)}
        log.log(
            logging.DEBUG if status == 429 or (method in READING_METHODS and status < 400) else logging.INFO,
            "%s %s %s",
            method,
            route,
            status,
            extra=fields(event="request", **about, who=who, address=address_of(request)),
        )
