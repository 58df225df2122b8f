"""Keeps the board on its Wi-Fi network. No status of the driver is ever a reason to give up."""

import asyncio
import json

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..settings import Settings

FORMAT = 1
_ATTEMPT_STEPS = 30
_PAUSE_STEPS = 2  # between leaving and joining: without a second's rest the driver can stay stuck


class Wifi:
    path = "/wifi.json"
    step_s: float = 1

    def __init__(self, settings: "Settings") -> None:
        """What the set-up page stored wins over the settings."""
        self.login = settings.wifi  # the network's name and password
        self._station: Any = None  # until the driver has started, which can fail
        self._step = 0  # of this attempt
        try:
            with open(self.path) as file:
                saved = json.load(file)
            if saved["format"] == FORMAT:
                self.login = ("" + saved["ssid"], "" + saved["password"])  # anything but text is a TypeError
        except (OSError, ValueError, KeyError, TypeError):
            pass

    def online(self) -> bool:
        return bool(self._station and self._station.isconnected())

    def use(self, login: tuple[str, str] | None) -> None:
        """Leave the network. `run` then joins `login`, if there is one."""
        self.login = login
        self._step = 1
        try:
            self._station = network.WLAN(network.STA_IF)
            self._station.active(True)
            self._station.disconnect()
        except Exception:  # the driver also raises RuntimeError, as for a lack of memory
            pass

    async def run(self) -> None:
        while True:
            if self.online() or not self.login:
                self._step = 0
            elif self._step % _ATTEMPT_STEPS == 0:
                self.use(self.login)
            else:
                if self._step == _PAUSE_STEPS:
                    try:
                        self._station.connect(*self.login)
                    except Exception:
                        pass
                self._step += 1
            await asyncio.sleep(self.step_s)
