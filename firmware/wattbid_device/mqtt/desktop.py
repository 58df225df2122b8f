"""Connections under CPython, for virtual fleets and the hub. A board never loads this."""

import asyncio
import binascii
import ssl

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def verifying_context(authority: str | None, server_name: str) -> "Any":
    """A TLS context that accepts only `server_name`, whichever address is dialled.

    `authority` is a DER certificate in base64. Without one, the system's authorities are trusted.
    """

    def wrap_socket(link: "Any", **options: "Any") -> "Any":
        options["server_hostname"] = server_name
        return type(context).wrap_socket(context, link, **options)

    context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.wrap_socket = wrap_socket
    if authority is None:
        context.load_default_certs()
    else:
        context.load_verify_locations(cadata=binascii.a2b_base64(authority))
    return context


async def open_streams(host: str, port: int, authority: str | None, server_name: str) -> "Any":
    if authority is None:
        return await asyncio.open_connection(host, port)
    context = verifying_context(authority, server_name)
    return await asyncio.open_connection(host, port, ssl=context, server_hostname=server_name)
