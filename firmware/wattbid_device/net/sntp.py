"""Sets the calendar clock from a time server (RFC 4330), without blocking. Loaded only with `ntp_host`."""

import asyncio
import os
import socket
import struct

from ..mqtt.transport import Transport
from .rtc import YEAR_2000, raise_clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_YEAR_1970 = 2208988800  # in NTP's seconds
_FIRST_PAUSE_S = 16
_LONGEST_PAUSE_S = 1024
_REFRESH_S = 21600
_LOOKS = 20  # for the reply, a tenth of a second apart


async def keep_time(host: str, online: "Callable[[], bool]", port: int = 123) -> None:
    server = Transport(host, port)
    pause_s = _FIRST_PAUSE_S
    while True:
        while not online():
            await asyncio.sleep(1)
        try:
            raise_clock(await ask(await server.address()), True)
            pause_s = _FIRST_PAUSE_S
            await asyncio.sleep(_REFRESH_S)
        except (OSError, ValueError, MemoryError):
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


async def ask(address: "Any") -> int:
    """UTC. The request's time stamp is random, and a true reply repeats it."""
    stamp = os.urandom(8)
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.setblocking(False)
        link.sendto(b"\x23" + bytes(39) + stamp, address)
        for _ in range(_LOOKS):
            await asyncio.sleep(0.1)
            try:
                return read_reply(link.recv(48), stamp)
            except OSError:
                pass  # nothing yet
        raise OSError("no reply")
    finally:
        link.close()


def read_reply(reply: bytes, stamp: bytes) -> int:
    """Raises ValueError unless a synchronised server answers this very request."""
    if len(reply) < 48 or reply[24:32] != stamp or reply[0] & 7 != 4:
        raise ValueError("not our reply")
    seconds: int = struct.unpack("!I", reply[40:44])[0]
    utc = (seconds - _YEAR_1970) % (1 << 32)  # NTP's seconds wrap in 2036
    # A router that has just started may vouch for 1970, which is before an ESP32's clock begins.
    if reply[0] >> 6 == 3 or not 0 < reply[1] < 16 or not seconds or utc < YEAR_2000:
        raise ValueError("the server has no time")
    return utc
