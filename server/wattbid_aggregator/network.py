"""Listening sockets, and room for many connections."""

import socket
import sys

from .errors import InputError


def listen(host: str, port: int, setting: str) -> socket.socket:
    """`setting` names what to change if this fails."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).split(" (while")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}; stop what uses it, or change {setting}"
        ) from None


def reachable_host(host: str) -> str:
    """An address at which this machine reaches what listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def allow_open_files(count: int) -> None:
    """Raise this process's limit, and its children's, if it is lower: macOS allows only 256."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
