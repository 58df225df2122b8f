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
_MOST_FAULTS = 300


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

    def feed(now_s: int) -> None:
        """Only control feeds the watchdog. If it keeps failing, a reboot that cuts nothing may help."""
        if runtime.faults < _MOST_FAULTS or not runtime.idle():
            boot.feed(runtime.idle())

    runtime.after_step += [feed, home.step, updates.step]
    asyncio.run(_run(runtime, board))


async def _run(runtime: Runtime, board: Board) -> None:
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
        try:
            if runtime.client.last_error != told:
                told = runtime.client.last_error
                print("broker:", told)
            if page and page.done():
                page = None
            if _attend(runtime, board, page is not None) and not page:
                settings.load.make_room()
                page = asyncio.create_task(_set_up(wifi, settings))
        except Exception as error:  # control must go on
            print("fault:", repr(error))
        await asyncio.sleep(_POLL_S)


def _attend(runtime: Runtime, board: Board, setting_up: bool) -> bool:
    """Serve the button, the wall switch and the LED. Returns whether there was a long press."""
    event = board.poll()
    if event == PRESS:
        runtime.press()
    elif event == SWITCH:
        runtime.switch()
    if setting_up or runtime.problem:
        board.show(SETUP if setting_up else FAULT)
    elif runtime.settings.controls.waiting:
        board.show(WAITING)
    else:
        board.show(OK if runtime.client.connected else OFFLINE)
    return event == LONG_PRESS


async def _set_up(wifi: Wifi, settings: Settings) -> None:
    from .net.setup import serve

    await serve(wifi, settings)
