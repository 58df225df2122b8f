"""Signing in and out, and choosing a password."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from ..access.door import Caller, Door
from ..access.throttle import TooManyAttempts
from ..store.accounts import OPERATOR, Account
from .cookies import Cookies
from .guard import REFUSALS, Audit, SignedIn, address_of, identify, session_of
from .recorder import Record
from .schemas import Problem

_HASHING_THREADS = 2  # each takes 19 MiB
_MAX_WAITING = 20
_NO_INVITATION = "this invitation has been used, or has expired; ask the operator for a new one"

Typed = Annotated[str, Field(max_length=1000)]
Done = TypeVar("Done")


class PasswordLogin(BaseModel):
    name: Typed
    password: Typed


class TokenLogin(BaseModel):
    token: Typed = Field(description="An API token, or the contents of operator.token")


class Invited(BaseModel):
    invitation: Typed


class Acceptance(Invited):
    password: Typed


class PasswordChange(BaseModel):
    old: Typed
    new: Typed


class Session(BaseModel):
    account: Caller | None


class _Hashing:
    """Runs whatever hashes a password on threads of its own, so that a flood holds up only signing in."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_HASHING_THREADS, "passwords")
        self._waiting = 0

    async def __call__(self, work: Callable[..., Done], *arguments: Any) -> Done:
        if self._waiting >= _MAX_WAITING:
            raise HTTPException(429, "too many are signing in; try again in 1 s", {"Retry-After": "1"})
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._threads.submit(work, *arguments))
        finally:
            self._waiting -= 1


async def _not_a_form(request: Request) -> None:
    """Another site's page cannot send this type, so it cannot sign a browser in to an account of its own."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "this needs Content-Type: application/json")


def session_routes(door: Door, cookies: Cookies, record: Record) -> APIRouter:
    router, hashing, for_known = APIRouter(tags=["session"]), _Hashing(), _Hashing()
    entrance = APIRouter(dependencies=[Depends(_not_a_form)], responses=REFUSALS | {415: {"model": Problem}})

    def begin(request: Request, response: Response, caller: Caller, secret: str, means: str) -> Session:
        if earlier := cookies.session(request):
            door.end_session(earlier)
        cookies.set_session(request, response, secret)
        if caller.role == OPERATOR:
            record(caller.name, "session.begin", address_of(request), f"with {means}")
        return Session(account=caller)

    def admit(request: Request, response: Response, account: Account | None, means: str) -> Session:
        if account is None or (secret := door.session_for_account(account)) is None:
            raise HTTPException(401, "wrong name or password", {"WWW-Authenticate": "Bearer"})
        cookies.set_mark(request, response, door.mark(account.name))
        return begin(request, response, Caller(account.name, account.role, account.member), secret, means)

    def with_token(request: Request, response: Response, token: str) -> Session:
        if (caller := door.by_token(token, address_of(request))) is None:
            raise HTTPException(
                401, "this token is wrong, or has been revoked", {"WWW-Authenticate": "Bearer"}
            )
        return begin(request, response, caller, door.session_for_token(caller, token), "a token")

    async def verified(request: Request, name: str, password: str) -> Account | None:
        mark = cookies.mark(request)
        queue = for_known if door.knows(name, mark) else hashing
        return await queue(door.by_password, name, password, address_of(request), mark)

    @router.get("/session")
    def session(request: Request) -> Session:
        """Who is calling. A stranger gets null, and no error."""
        try:
            return Session(account=identify(request))
        except TooManyAttempts:
            return Session(account=None)

    @entrance.post("/session")
    async def sign_in(login: PasswordLogin | TokenLogin, request: Request, response: Response) -> Session:
        """Sets the cookie. A session that began with a token ends with that token."""
        if isinstance(login, TokenLogin):
            return await run_in_threadpool(with_token, request, response, login.token.strip())
        account = await verified(request, login.name, login.password)
        return await run_in_threadpool(admit, request, response, account, "a password")

    @router.delete("/session", status_code=204, responses={403: {"model": Problem}})
    def sign_out(request: Request, response: Response) -> None:
        if secret := session_of(request):
            door.end_session(secret)
        cookies.set_session(request, response, None)

    @router.post("/session/password", status_code=204, responses=REFUSALS)
    async def change_password(
        change: PasswordChange, caller: SignedIn, audit: Audit, request: Request, response: Response
    ) -> None:
        """Ends the account's other sessions. Its API tokens go on."""
        if await verified(request, caller.name, change.old) is None:
            raise HTTPException(403, "the old password is wrong")
        account = await hashing(door.accounts.set_password, caller.name, change.new)
        await run_in_threadpool(audit, "password.change", caller.name, "")
        if account and cookies.session(request):
            secret = await run_in_threadpool(door.session_for_account, account)
            cookies.set_session(request, response, secret)

    @entrance.post("/invitations/check")
    def check_invitation(invited: Invited, request: Request) -> Session:
        """Whose invitation this is, or null if it no longer works. It is not used up."""
        invitation = door.invitation(invited.invitation, address_of(request))
        found = door.accounts.find(invitation.owner) if invitation else None
        return Session(account=Caller(found.name, found.role, found.member) if found else None)

    @entrance.post("/invitations/accept")
    async def accept_invitation(acceptance: Acceptance, request: Request, response: Response) -> Session:
        """Sets the account's password, ends its sessions, and begins a new one."""
        invitation = await run_in_threadpool(door.invitation, acceptance.invitation, address_of(request))
        if invitation is None:
            raise HTTPException(403, _NO_INVITATION)
        account = await hashing(door.accounts.set_password, invitation.owner, acceptance.password, invitation)
        if account is None:
            raise HTTPException(403, _NO_INVITATION)
        await run_in_threadpool(record, account.name, "invitation.accept", account.name, "")
        return await run_in_threadpool(admit, request, response, account, "an invitation")

    router.include_router(entrance)
    return router
