"""Every error leaves as JSON with a `detail`."""

import json
import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.encoders import jsonable_encoder
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from ..access.throttle import TooManyAttempts
from ..errors import InputError
from ..store.accounts import NameTaken, NoSuchAccount

log = logging.getLogger(__name__)

EXPECTED = (HTTPException, RequestValidationError, InputError, TooManyAttempts, SQLAlchemyError)
_STATUS = {NoSuchAccount: 404, NameTaken: 409}


def handle_errors(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        return answer_to(error)

    for kind in (*EXPECTED, Exception):
        app.add_exception_handler(kind, handle)


def answer_to(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        # A body may hold a password, so none of it is quoted.
        found = [
            {key: each[key] for key in ("type", "loc", "msg")} if each["loc"][0] == "body" else each
            for each in error.errors()[:20]
        ]
        return _problem(422, jsonable_encoder(found))
    if isinstance(error, InputError):
        return _problem(_STATUS.get(type(error), 422), str(error))
    if isinstance(error, TooManyAttempts):
        return _problem(429, str(error), {"Retry-After": str(error.wait_s)})
    if isinstance(error, SQLAlchemyError):
        log.error("the database failed a request: %s", getattr(error, "orig", type(error).__name__))
        return _problem(503, "the database cannot be used just now; try again")
    return _problem(500, "an unexpected error; the site's log has its cause")


def _problem(status: int, detail: object, headers: Mapping[str, str] | None = None) -> Response:
    """In ASCII, as a message may quote text that UTF-8 cannot hold."""
    body = json.dumps({"detail": detail}, separators=(",", ":"))
    return Response(body, status, headers, "application/json")
