"""Runs the web application on a thread of its own."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from ..network import reachable_host
from ..site import Site


@contextmanager
def serving(app: FastAPI, listener: socket.socket, site: Site) -> Iterator[str]:
    """Yields the page's address, with the operator's token."""
    config = uvicorn.Config(
        app, log_config=None, log_level="warning", lifespan="off", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        host = reachable_host(site.settings.web.host)
        address = f"{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        yield f"http://{address}/#token={site.operator_token()}"
    finally:
        server.should_exit = True
        thread.join(5)
