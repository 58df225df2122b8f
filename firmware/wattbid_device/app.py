"""The firmware as a board runs it: the relay is set first, and only then does the network start."""

import asyncio
import json
import random

from .board import FAULT, LONG_PRESS, OFFLINE, OK, PRESS, SETUP, SWITCH, WAITING, Board
from .clock import Uptime
from .home import Home
from .net.rtc import raise_clock
from .net.wifi import Wifi
from .runtime import Runtime
from .settings import Settings
from .update.listener import Updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_POLL_S = 0.1


def main(boot: "Any") -> None:
    """`boot` is the loader's."""
    with open("/settings.json") as file:
        settings = Settings(json.load(file), random.getrandbits)
    settings.breaker.limit(boot.board["max_a"])
    board = Board(boot.board)
    boot.board = None
    runtime = Runtime(settings, Uptime(), "/state.json")
    settings.authority = None  # the transport has it now
    runtime.step(board, runtime.uptime())
    raise_clock(settings.issued)
    home, updates = Home(runtime, boot.folder, boot.version), Updates(runtime, boot)
    runtime.after_step += [lambda _: boot.feed(runtime.idle()), home.step, updates.step]
    asyncio.run(_run(runtime, board))


async def _run(runtime: Runtime, board: Board) -> None:
    """Button and LED. If control stops, the watchdog is no longer fed."""
    settings = runtime.settings
    wifi = Wifi(settings)
    runtime.transport.online = wifi.online
    asyncio.create_task(runtime.run(board))
    asyncio.create_task(wifi.run())
    if settings.ntp_host:
        from .net.sntp import keep_time

        asyncio.create_task(keep_time(settings.ntp_host, wifi.online))
    page, told = None, ""
    while True:
        if runtime.client.last_error != told:
            told = runtime.client.last_error
            print("broker:", told)
        event = board.poll()
        if page and page.done():
            page = None
        if event == PRESS:
            runtime.press()
        elif event == SWITCH:
            runtime.switch()
        elif event == LONG_PRESS and not page:
            settings.load.make_room()
            page = asyncio.create_task(_set_up(wifi, settings))
        if page or runtime.problem:
            board.show(SETUP if page else FAULT)
        else:
            board.show(WAITING if settings.controls.waiting else OK if runtime.client.connected else OFFLINE)
        await asyncio.sleep(_POLL_S)


async def _set_up(wifi: Wifi, settings: Settings) -> None:
    from .net.setup import serve

    await serve(wifi, settings)
