"""Limits on requests: their size, the time that they take to arrive, and how many are worked on.

A body is read whole before its route runs, so a slow client holds up nothing, and no route can forget a
limit. Only an operator's upload may be large, and that goes to its route as it comes.
"""

import asyncio
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..feeds.options import MAX_FILE_BYTES
from .errors import EXPECTED, answer_to
from .guard import operator, signed_in

MAX_BODY_BYTES = 64 * 1024
BODY_S = 10
UPLOAD_S = 300
MAX_REQUESTS = 200
MAX_UPLOADS = 2


class _Room:
    """For the event loop's thread only."""

    def __init__(self, places: int) -> None:
        self._free = places

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._free:
            raise HTTPException(503, "the site is busy; try again", {"Retry-After": "1"})
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1


class Bounds:
    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._upload = re.compile(f"{prefix}/feeds/[^/]+")
        self._requests, self._uploads = _Room(MAX_REQUESTS), _Room(MAX_UPLOADS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        places = ExitStack()

        async def sending(message: Message) -> None:
            places.close()  # the work is done, and a client that does not read must not keep its place
            await send(message)

        with places:
            try:
                if request.method == "PUT" and self._upload.fullmatch(scope["path"]):
                    places.enter_context(self._requests.place())
                    await run_in_threadpool(lambda: operator(request, signed_in(request)))
                    places.enter_context(self._uploads.place())
                    receive = _limited(request, receive, MAX_FILE_BYTES, UPLOAD_S)
                else:
                    receive = await _read_ahead(_limited(request, receive, MAX_BODY_BYTES, BODY_S))
                    places.enter_context(self._requests.place())
            except EXPECTED as error:
                request.state.unrecorded = False  # no route has run
                await answer_to(error)(scope, receive, sending)
            else:
                await self._app(scope, receive, sending)


def _limited(request: Request, receive: Receive, max_bytes: int, max_s: float) -> Receive:
    too_large = f"this request may hold {max_bytes:,} bytes at most"
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise HTTPException(413, too_large)
    deadline, size, arriving = asyncio.get_running_loop().time() + max_s, 0, True

    async def limited() -> Message:
        nonlocal size, arriving
        if not arriving:
            return await receive()
        try:
            async with asyncio.timeout_at(deadline):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, f"the request took over {max_s} s", {"Connection": "close"}) from None
        if message["type"] == "http.disconnect":
            raise HTTPException(400, "the request broke off")
        size, arriving = size + len(message.get("body", b"")), message.get("more_body", False)
        if size > max_bytes:
            raise HTTPException(413, too_large)
        return message

    return limited


async def _read_ahead(receive: Receive) -> Receive:
    body, more = bytearray(), True
    while more:
        message = await receive()
        body += message.get("body", b"")
        more = message.get("more_body", False)
    unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
