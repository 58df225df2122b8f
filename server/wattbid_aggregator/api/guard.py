"""Who is calling, as dependencies for routes."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.security import HTTPBearer

from ..access.door import Caller, Door
from ..store.accounts import OPERATOR
from .cookies import Cookies
from .schemas import Problem

READING_METHODS = ("GET", "HEAD", "OPTIONS")
REFUSALS: dict[int | str, dict[str, Any]] = {status: {"model": Problem} for status in (401, 403, 429)}

# This only describes the scheme in openapi.json.
_bearer = HTTPBearer(auto_error=False, description="An API token, or the contents of operator.token")


def address_of(request: Request) -> str:
    return request.client.host[:60] if request.client else ""


def session_of(request: Request) -> str | None:
    """The cookie's secret. Another site's page can make a browser send it, but cannot add a header."""
    cookies: Cookies = request.app.state.cookies
    secret = cookies.session(request)
    if secret and request.method not in READING_METHODS and request.headers.get("x-wattbid") != "1":
        raise HTTPException(403, "a request with the cookie that changes something needs X-Wattbid: 1")
    return secret


def identify(request: Request) -> Caller | None:
    """By the token if there is one, else by the cookie."""
    door: Door = request.app.state.door
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        caller = door.by_token(token.strip(), address_of(request))
    else:
        caller = door.by_session(secret) if (secret := session_of(request)) else None
    request.state.caller = caller
    return caller


def signed_in(request: Request, _: Annotated[object, Depends(_bearer)] = None) -> Caller:
    if caller := identify(request):
        return caller
    raise HTTPException(401, "sign in, or send a token", {"WWW-Authenticate": "Bearer"})


SignedIn = Annotated[Caller, Depends(signed_in)]


def operator(request: Request, caller: SignedIn) -> Caller:
    if caller.role != OPERATOR:
        raise HTTPException(403, "this is for operators")
    request.state.unrecorded = request.method not in READING_METHODS  # the Recorder sees to it
    return caller


def _home(caller: SignedIn) -> str:
    if caller.member is None:
        raise HTTPException(403, "this account has no home")
    return caller.member


def _audit(request: Request, caller: SignedIn) -> Callable[[str, str, str], None]:
    def record(action: str, subject: str, detail: str) -> None:
        if caller.role == OPERATOR:  # what members do is their own affair
            request.app.state.record(caller.name, action, subject, detail)
        request.state.unrecorded = False

    return record


Home = Annotated[str, Depends(_home)]
Audit = Annotated[Callable[[str, str, str], None], Depends(_audit)]


def operator_router() -> APIRouter:
    """A router for routes that only operators may use. What they change is recorded, even without `Audit`."""
    return APIRouter(tags=["operator"], dependencies=[Depends(operator)], responses=REFUSALS)


def member_router() -> APIRouter:
    """A router for routes about the caller's own home."""
    return APIRouter(tags=["member"], dependencies=[Depends(_home)], responses=REFUSALS)
