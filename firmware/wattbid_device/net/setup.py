"""The set-up page: the board becomes an access point, and a phone tells it another Wi-Fi network.

The board leaves the home's network meanwhile, so the page cannot be reached from there.
"""

import asyncio
import binascii
import json
import os
import socket
import time

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..settings import Settings
    from .wifi import Wifi

_MAX_BODY = 400  # the longest name and password, every byte percent-encoded
_READS = 100  # of a request: two seconds, or 12 KB
_JOIN_STEPS = 30


async def serve(wifi: "Wifi", settings: "Settings", port: int = 80, open_ms: int = 600_000) -> None:
    """The old network stays in use unless the new one lets the board in. No password, no page."""
    if len((settings.setup_password or "").encode()) < 8:  # WPA2 counts bytes
        return
    end, kept, remark = time.ticks_add(time.ticks_ms(), open_ms), wifi.login, ""
    try:
        while True:
            wifi.use(None)
            login = await _ask(settings, port, end, remark)
            if not login:
                return
            wifi.use(login)
            for step in range(_JOIN_STEPS):
                await asyncio.sleep(wifi.step_s)
                if step and wifi.online():  # the driver takes a moment to say that it has left
                    kept = login
                    with open(wifi.path + ".new", "w") as file:
                        json.dump({"format": 1, "ssid": login[0], "password": login[1]}, file)
                    os.rename(wifi.path + ".new", wifi.path)
                    return
            remark = "Could not join " + login[0] + ". Nothing was changed."
    finally:
        if wifi.login != kept:
            wifi.use(kept)


async def _ask(settings: "Settings", port: int, end: "Any", remark: str) -> tuple[str, str] | None:
    """Keep the access point open until the form comes back, or until the tick `end`."""
    token = binascii.hexlify(os.urandom(8))
    point, listener = network.WLAN(network.AP_IF), socket.socket()
    try:
        point.active(True)
        name = "wattbid-" + settings.id[-24:]
        point.config(ssid=name, password=settings.setup_password, authmode=network.AUTH_WPA2_PSK)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(socket.getaddrinfo(point.ifconfig()[0], port)[0][-1])
        listener.listen(2)
        listener.setblocking(False)
        while time.ticks_diff(end, time.ticks_ms()) > 0:
            await asyncio.sleep(0.1)
            peer: Any = None
            try:
                peer = listener.accept()[0]
                peer.setblocking(False)
                request, body = await _read(peer)
                login = _login(body, token) if request == b"POST" else None
                _write(peer, settings.name, token, login, request == b"POST", remark)
                if login:
                    await asyncio.sleep(1)  # for the answer to get out
                    return login
            except (OSError, ValueError, MemoryError):
                pass  # nobody is there, or no browser
            finally:
                if peer:
                    peer.close()
        return None
    finally:
        listener.close()
        point.active(False)


async def _read(peer: "Any") -> tuple[bytes, bytes]:
    """A request's method and body. Of a header only the beginning is ever held."""
    method, data, length, in_body = b"", b"", 0, False
    for _ in range(_READS):
        data += peer.read(128) or b""
        while not in_body and b"\n" in data:
            line, data = data.split(b"\n", 1)
            method = method or line[:4]
            if line.lower().startswith(b"content-length:"):
                length = int(line[15:])
            in_body = len(line) < 2
        if not in_body:
            data = data[:32]
        elif length > _MAX_BODY:
            break
        elif len(data) >= length:
            return method, data[:length]
        await asyncio.sleep(0.02)
    raise ValueError


def _login(body: bytes, token: bytes) -> tuple[str, str] | None:
    """The form's network and password, if it is our form and Wi-Fi allows them."""
    try:
        form = {}
        for field in body.replace(b"+", b" ").split(b"&"):
            parts = field[2:].split(b"%")  # every name is one letter
            form[field[:1]] = parts[0] + b"".join([binascii.unhexlify(p[:2]) + p[2:] for p in parts[1:]])
        ssid, password = form[b"s"], form[b"p"]
        if form[b"t"] == token and 0 < len(ssid) <= 32 and (not password or 8 <= len(password) <= 64):
            return ssid.decode(), password.decode()
    except (KeyError, ValueError):
        pass
    return None


def _write(peer: "Any", name: str, token: bytes, login: object, posted: bool, remark: str) -> None:
    """The page is smaller than a socket's buffer, so no write has to wait."""
    if login:
        remark = "Joining. If this Wi-Fi is back within a minute, that failed: open this page again."
    elif posted:
        remark = "Not saved. A name has up to 32 letters, and a password 8 to 64. Try again."
    peer.write(b"HTTP/1.0 400 Bad Request" if posted and not login else b"HTTP/1.0 200 OK")
    peer.write(
        b"\r\nContent-Type: text/html; charset=utf-8\r\nCache-Control: no-store\r\n\r\n<!doctype html>"
        b'<meta name=viewport content="width=device-width"><title>wattbid</title><style>'
        b"body,input{font:18px sans-serif;margin:24px}"
        b"input{box-sizing:border-box;width:100%;margin:6px 0 18px;padding:9px}</style><h2>Wi-Fi for "
    )
    for text, after in ((name, "</h2><p>"), (remark, "</p>")):
        peer.write(text.replace("&", "&amp;").replace("<", "&lt;") + after)
    if not login:
        peer.write(
            b"<form method=post><label>Network name (2.4 GHz)<input name=s required autocapitalize=off>"
            b"</label><label>Password<input name=p type=password></label><input type=submit value=Join>"
            b"<input type=hidden name=t value="
        )
        peer.write(token + b"></form>")
