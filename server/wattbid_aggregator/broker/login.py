"""How a paho client reaches a broker, and how it knows that it is the right one."""

import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    username: str | None
    password: str | None
    tls: bool = False
    ca_file: Path | None = None  # without it, the system's authorities
    server_name: str | None = None  # what the certificate must name; without it, the host


class _NamedContext(ssl.SSLContext):
    """paho can only check the name that it dials."""

    server_name: str

    def wrap_socket(self, sock: socket.socket, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        options["server_hostname"] = self.server_name
        return super().wrap_socket(sock, *arguments, **options)


def set_up_client(client: Client, login: Login) -> None:
    """Give `client` the password and, with TLS, make it verify the broker. The caller connects."""
    if login.username:
        client.username_pw_set(login.username, login.password)
    if login.tls:
        context = _NamedContext(ssl.PROTOCOL_TLS_CLIENT)
        context.server_name = login.server_name or login.host
        if login.ca_file:
            context.load_verify_locations(login.ca_file)
        else:
            context.load_default_certs()
        client.tls_set_context(context)
