"""Limits on connections: how many are open, and how long one may say or read nothing. Uvicorn has neither."""

import asyncio
import socket
from collections import Counter
from contextlib import suppress
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

from ..access.throttle import network_of

MAX_CONNECTIONS = 500
HEAD_S = 10  # for a request's line and headers
STALL_S = 60  # for an answer that is not being read


class Listener(socket.socket):
    """When it is full, the client with the most connections loses its oldest, and no other is shut out.

    It counts at the socket, where connections that have not finished their TLS handshake show too.
    """

    def __init__(self, bound: socket.socket) -> None:
        super().__init__(fileno=bound.dup().detach())
        self._open: dict[socket.socket, str] = {}

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._open = {each: client for each, client in self._open.items() if each.fileno() >= 0}
        if len(self._open) >= MAX_CONNECTIONS:
            greediest = Counter(self._open.values()).most_common(1)[0][0]
            oldest = next(each for each, client in self._open.items() if client == greediest)
            del self._open[oldest]
            with suppress(OSError):
                oldest.shutdown(socket.SHUT_RDWR)  # its transport sees that, and closes it
        self._open[connection] = network_of(address[0])
        return connection, address


class Impatient(H11Protocol):
    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._look_in(HEAD_S)

    def on_response_complete(self) -> None:
        self._look_in(HEAD_S)
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)

    def _look_in(self, seconds: float, unsent: int = 0) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(seconds, self._look, unsent)

    def _look(self, unsent_before: int) -> None:
        unsent = self.transport.get_write_buffer_size()
        if unsent and unsent != unsent_before:
            self._look_in(STALL_S, unsent)
        elif not unsent and self.cycle and not self.cycle.response_complete:
            self._look_in(HEAD_S)  # the wait is for a route, or for a body, which has its own limit
        else:
            self.transport.abort()
