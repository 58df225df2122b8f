"""Opens a TCP connection without ever blocking the event loop."""

import asyncio
import errno
import select
import socket
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_POLL_S = 0.02


class Transport:
    def __init__(self, host: str, port: int) -> None:
        self._host = host
        self._port = port
        self._address: Any = None
        self._looking_up = False
        self._socket: Any = None

    async def open(self) -> "tuple[Any, Any]":
        """An asyncio reader and writer. The caller sets the deadline, and calls `close` in any case."""
        if sys.implementation.name != "micropython":
            reader, self._socket = await asyncio.open_connection(self._host, self._port)
            return reader, self._socket
        # MicroPython's open_connection blocks on DNS, and leaks its socket when it is cancelled.
        self._look_up()
        while self._address is None and self._looking_up:
            await asyncio.sleep(_POLL_S)
        if self._address is None:
            raise OSError("cannot resolve " + self._host)
        self._socket = socket.socket()
        self._socket.setblocking(False)
        try:
            self._socket.connect(self._address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        poller = select.poll()
        poller.register(self._socket, select.POLLOUT)
        while not poller.poll(0):
            await asyncio.sleep(_POLL_S)
        stream = asyncio.StreamReader(self._socket)
        return stream, stream

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _look_up(self) -> None:
        """Refresh the address. A name is looked up in a thread, while the last answer stays in use."""
        if self._host.replace(".", "").isdigit():
            self._resolve()
        elif not self._looking_up:
            import _thread

            self._looking_up = True
            try:
                _thread.start_new_thread(self._resolve, ())
            except OSError:
                self._looking_up = False

    def _resolve(self) -> None:
        try:
            self._address = socket.getaddrinfo(self._host, self._port, socket.AF_INET, socket.SOCK_STREAM)[0][
                -1
            ]
        except (OSError, IndexError):
            pass
        finally:
            self._looking_up = False
