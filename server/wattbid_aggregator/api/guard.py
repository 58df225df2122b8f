"""Who is calling, as dependencies for routes."""

from collections.abc import Callable
from dataclasses import dataclass
from secrets import compare_digest
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from .schemas import Problem

_bearer = HTTPBearer(auto_error=False, description="The contents of operator.token in the site's folder")


@dataclass(frozen=True)
class Caller:
    name: str
    role: str  # operator or member
    member: str | None  # the home that is theirs; an operator may have one too


def _operator(
    request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    if given is None or not compare_digest(given.credentials.encode(), request.app.state.token.encode()):
        raise HTTPException(401, "this needs the operator's token", {"WWW-Authenticate": "Bearer"})
    return Caller("operator.token", "operator", None)


def _home(caller: Annotated[Caller, Depends(_operator)]) -> str:
    if caller.member is None:
        raise HTTPException(403, "this account has no home")
    return caller.member


def _audit(caller: Annotated[Caller, Depends(_operator)]) -> Callable[[str, str, str], None]:
    return lambda action, subject, detail: None


Home = Annotated[str, Depends(_home)]
Audit = Annotated[Callable[[str, str, str], None], Depends(_audit)]


def operator_router() -> APIRouter:
    """A router for routes that only operators may use."""
    return APIRouter(
        tags=["operator"], dependencies=[Depends(_operator)], responses={401: {"model": Problem}}
    )


def member_router() -> APIRouter:
    """A router for routes about the caller's own home."""
    return APIRouter(tags=["member"], dependencies=[Depends(_home)], responses={401: {"model": Problem}})
