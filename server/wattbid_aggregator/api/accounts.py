"""Accounts, API tokens and the audit trail."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from wattbid_protocol.wire import MAX_TIME

from ..access.door import Caller
from ..store.accounts import OPERATOR, Accounts
from ..store.audit import AuditEntry, Trail
from ..store.passes import INVITATION, LIFE_S, TOKEN, Pass, digest
from .guard import REFUSALS, Audit, SignedIn, operator_router
from .schemas import Problem

_NOT_FOUND: dict[int | str, dict[str, Any]] = {404: {"model": Problem}}
_CONFLICT: dict[int | str, dict[str, Any]] = {409: {"model": Problem}}

Time = Annotated[int, Query(ge=0, le=MAX_TIME)]


class AccountRequest(BaseModel):
    name: str = Field(max_length=200)
    role: Literal["operator", "member"]
    member: str | None = Field(None, max_length=200, description="The id of their home; a member needs one")


class AccountRow(BaseModel):
    name: str
    role: str
    member: str | None
    created: int
    last_seen: int | None
    has_password: bool


class Invitation(BaseModel):
    invitation: str = Field(description="For the address /#invitation=…; it works once")
    expires: int
    link: str | None = Field(description="That address, if site.toml sets web.url")


class NewAccount(AccountRow, Invitation):
    pass


class TokenRequest(BaseModel):
    label: str = Field(max_length=200)


class TokenRow(BaseModel):
    id: str
    label: str
    account: str
    created: int
    last_used: int | None


class NewToken(TokenRow):
    token: str = Field(description="It cannot be had again")


def account_routes(accounts: Accounts, trail: Trail, url: str | None) -> APIRouter:
    router = operator_router()

    def invite(name: str) -> Invitation:
        secret, expires = accounts.invite(name), accounts.clock() + LIFE_S[INVITATION]
        return Invitation(invitation=secret, expires=expires, link=url and f"{url}/#invitation={secret}")

    @router.get("/accounts")
    def list_accounts() -> list[AccountRow]:
        return [AccountRow(**account.shown) for account in accounts.all()]

    @router.post("/accounts", status_code=201, responses=_CONFLICT)
    def add_account(wanted: AccountRequest, audit: Audit) -> NewAccount:
        """Its owner chooses the password, with the invitation."""
        account = accounts.add(wanted.name, wanted.role, wanted.member or None)
        audit("account.add", account.name, account.description)
        return NewAccount(**account.shown, **vars(invite(account.name)))

    @router.post("/accounts/{name}/invitation", responses=_NOT_FOUND)
    def new_invitation(name: str, audit: Audit) -> Invitation:
        """For a forgotten password. It replaces an earlier invitation."""
        name = accounts.get(name).name
        audit("account.invite", name, "")
        return invite(name)

    @router.delete("/accounts/{name}", status_code=204, responses=_NOT_FOUND | _CONFLICT)
    def remove_account(name: str, caller: SignedIn, audit: Audit) -> None:
        """Ends its sessions, tokens and invitation. Its home's devices and bills stay."""
        if accounts.get(name).name == caller.name:
            raise HTTPException(409, "you cannot remove your own account; another operator can")
        account = accounts.remove(name)
        audit("account.remove", account.name, account.description)

    @router.get("/audit")
    def audit_trail(
        start: Time = 0,
        end: Time = MAX_TIME,
        limit: Annotated[int, Query(ge=1, le=10_000, description="The newest this many")] = 200,
    ) -> list[AuditEntry]:
        """Who changed what, oldest first."""
        return trail.entries(limit, start, end)

    return router


def token_routes(accounts: Accounts) -> APIRouter:
    router = APIRouter(tags=["tokens"], responses=REFUSALS)

    def visible(caller: Caller) -> list[Pass]:
        return [t for t in accounts.passes.tokens() if caller.role == OPERATOR or t.account == caller.name]

    @router.get("/tokens")
    def list_tokens(caller: SignedIn) -> list[TokenRow]:
        """A member's own; an operator sees everyone's."""
        return [TokenRow(**token.shown) for token in visible(caller)]

    @router.post("/tokens", status_code=201)
    def add_token(wanted: TokenRequest, caller: SignedIn, audit: Audit) -> NewToken:
        """It may do whatever the caller may, until it is revoked."""
        secret = accounts.add_token(caller.name, wanted.label)
        if (token := accounts.passes.find(TOKEN, digest(secret))) is None:
            raise HTTPException(403, "this account has just been removed")
        audit("token.add", token.id, token.description)
        return NewToken(**token.shown, token=secret)

    @router.delete("/tokens/{token_id}", status_code=204, responses=_NOT_FOUND)
    def revoke_token(token_id: str, caller: SignedIn, audit: Audit) -> None:
        token = next((token for token in visible(caller) if token.id == token_id), None)
        if token is None:
            raise HTTPException(404, "no such token")
        accounts.passes.end(token.digest)
        audit("token.revoke", token.id, token.description)

    return router
