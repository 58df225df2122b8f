"""Opens a TCP or TLS connection without ever blocking the event loop."""

import asyncio
import binascii
import errno
import select
import socket
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_POLL_S = 0.02
_LOOKUP_POLLS = 50  # before the last answer is used: the thread's stack is memory that a handshake needs


class Transport:
    def __init__(
        self, host: str, port: int, authority: str | None = None, server_name: str | None = None
    ) -> None:
        """With `authority`, a DER certificate in base64, it speaks only TLS, and only to `server_name`."""
        self.online: Callable[[], bool] = lambda: True
        self._host = host
        self._port = port
        self._trust: Any = authority  # and from its first use, the TLS context that holds it
        self._server_name = server_name or host
        self._address: Any = None
        self._looking_up = False
        self._sockets: list[Any] = []

    async def open(self) -> "tuple[Any, Any]":
        """An asyncio reader and writer. The caller sets the deadline, and calls `close` in any case.

        On MicroPython the first write drives the handshake, and raises its faults.
        """
        self.close()  # a board has memory for one TLS socket
        if not self.online():
            raise OSError("no network")
        if sys.implementation.name != "micropython":
            from .desktop import open_streams

            reader, writer = await open_streams(self._host, self._port, self._trust, self._server_name)
            self._sockets.append(writer)
            return reader, writer
        if isinstance(self._trust, str):
            import tls

            context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            context.verify_mode = tls.CERT_REQUIRED
            context.load_verify_locations(binascii.a2b_base64(self._trust))
            self._trust = context
        # MicroPython's open_connection blocks on DNS, and leaks its socket when it is cancelled.
        address = await self.address()
        link: Any = socket.socket()
        self._sockets.append(link)
        link.setblocking(False)
        try:
            link.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        poller = select.poll()
        poller.register(link, select.POLLOUT)
        while not poller.poll(0):
            await asyncio.sleep(_POLL_S)
        if self._trust:
            link = self._trust.wrap_socket(
                link, server_hostname=self._server_name, do_handshake_on_connect=False
            )
            self._sockets.append(link)
        stream = asyncio.StreamReader(link)
        return stream, stream

    def close(self) -> None:
        """A TLS socket whose handshake failed no longer closes the one beneath it, so each is closed."""
        while self._sockets:
            try:
                self._sockets.pop().close()
            except OSError:
                pass

    async def address(self) -> "Any":
        """The host's socket address. A name is looked up in a thread. If that is slow, the last one holds."""
        if self._host.replace(".", "").isdigit():
            self._resolve()
        elif not self._looking_up:
            import _thread

            self._looking_up = True
            try:
                _thread.start_new_thread(self._resolve, ())
            except (OSError, MemoryError):
                self._looking_up = False
        polls = 0
        while self._looking_up and (self._address is None or polls < _LOOKUP_POLLS):
            polls += 1
            await asyncio.sleep(_POLL_S)
        if self._address is None:
            raise OSError("cannot resolve " + self._host)
        return self._address

    def _resolve(self) -> None:
        try:
            found = socket.getaddrinfo(self._host, self._port, socket.AF_INET, socket.SOCK_STREAM)
            self._address = found[0][-1]
        except (OSError, IndexError):
            pass
        finally:
            self._looking_up = False
