"""The firmware as a board runs it: the relay is set first, and only then does the network start."""

import asyncio
import gc
import json
import random

from .board import FAULT, LONG_PRESS, OFFLINE, OK, PRESS, SETUP, SWITCH, WAITING, Board
from .clock import Uptime
from .heap import size_heap
from .home import Home
from .net.rtc import raise_clock
from .net.wifi import Wifi
from .runtime import Runtime
from .settings import Settings
from .supervisor import Supervisor
from .update.listener import Updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_POLL_S = 0.1
_GARBAGE_BYTES = 4096  # between collections: more would scatter the heap, and less would slow a step


def main(boot: "Any") -> None:
    """`boot` is the loader's."""
    board = Board(boot.board)
    boot.heap = size_heap()
    with open("/settings.json") as file:
        settings = Settings(json.load(file), random.getrandbits)
    settings.breaker.limit(boot.board["max_a"])
    boot.board = None
    runtime = Runtime(settings, Uptime(), "/state.json")
    supervisor = Supervisor(runtime, boot)
    settings.authority = None  # the transport has it now
    runtime.step(board, runtime.uptime())
    raise_clock(settings.issued)
    home, updates = Home(runtime, boot.folder, boot.version, supervisor.vitals), Updates(runtime, boot)
    runtime.after_step += [supervisor.step, home.step, updates.step]
    runtime.client.on_disconnect = supervisor.on_disconnect
    gc.threshold(_GARBAGE_BYTES)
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
    page = None
    while True:
        try:
            if page and page.done():
                page = None
            if _attend(runtime, board, page is not None) and not page:
                settings.load.make_room()
                page = asyncio.create_task(_set_up(wifi, runtime))
        except Exception as error:  # control must go on
            runtime.note_fault("fault:", error)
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


async def _set_up(wifi: Wifi, runtime: Runtime) -> None:
    """The access point takes the memory of the broker's connection, so that ends first."""
    from .net.setup import serve

    runtime.transport.online = lambda: False
    try:
        runtime.client.disconnect()
        await asyncio.sleep(_POLL_S)
        await serve(wifi, runtime.settings)
    finally:
        runtime.transport.online = wifi.online
