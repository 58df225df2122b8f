"""Runs the web application on a thread of its own."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from anyio.to_thread import current_default_thread_limiter
from fastapi import FastAPI

from ..access.tls import certificate_files
from ..network import allow_open_files, is_loopback
from ..site import Site
from .connections import MAX_CONNECTIONS, Impatient, Listener

log = logging.getLogger(__name__)

_ROUTE_THREADS = 10  # fewer than the database has connections, so that the market always finds one
_PLAIN = "The page is on the network without TLS, so passwords can be overheard. See docs/site.md#https."


@contextmanager
def serving(app: FastAPI, listener: socket.socket, site: Site) -> Iterator[str]:
    """Yields the page's address, with the operator's token."""
    web = site.settings.web
    certificate, key = certificate_files(site.folder, web) if web.speaks_tls else (None, None)
    if web.tls is None and not web.secure and not is_loopback(web.host):
        log.warning(_PLAIN)
    allow_open_files(4 * MAX_CONNECTIONS)
    config = uvicorn.Config(
        app,
        http=Impatient,
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",  # its warnings are about malformed requests, with which anyone could fill the log
        access_log=False,
        server_header=False,
        backlog=128,
        timeout_graceful_shutdown=2,
        forwarded_allow_ips=web.proxy,
        ssl_certfile=certificate and str(certificate),
        ssl_keyfile=key and str(key),
    )
    server, limited = uvicorn.Server(config), Listener(listener)

    async def serve() -> None:
        current_default_thread_limiter().total_tokens = _ROUTE_THREADS
        await server.serve([limited])

    thread = threading.Thread(target=lambda: asyncio.run(serve()), name="web", daemon=True)
    thread.start()
    try:
        yield f"{web.address(listener.getsockname()[1])}#token={site.operator_token()}"
    finally:
        server.should_exit = True
        thread.join(5)
        limited.close()
