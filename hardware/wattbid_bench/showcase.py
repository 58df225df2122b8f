"""What the demo adds for those who watch: members' control, hubs, two faulty devices, and a slow clock."""

import asyncio
import random
import time
from pathlib import Path
from typing import Any

import wattbid_device
from wattbid_aggregator.aggregator import Aggregator
from wattbid_aggregator.kinds import HUB, PLUG, THERMOSTAT
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.accounts import MEMBER, OPERATOR, Accounts
from wattbid_aggregator.store.devices import Devices, new_password
from wattbid_device.home import Home
from wattbid_device.runtime import Runtime
from wattbid_device.settings import FORMAT, Settings

from .cars import CHARGER_W, CarHub
from .live import LiveRun
from .street import PERIOD_S, SITE, Street, member_of

_HURRIED_S = 8 * 3600  # of the street, at full speed, so that the page opens with something to show
_PERIOD_REAL_S = 2
_STATE_SLOWER = 10  # than the street's clock; at its pace, states alone would keep the broker busy
_HOMES_PER_CAR = 3
_DATA = str(Path(wattbid_device.__file__).parent / "data")

_NO_SENSOR, _UNPLUGGED = "hall-thermostat", "laundry-dryer"
_FAULTY = {_NO_SENSOR: ("Thermostat in the hall", THERMOSTAT), _UNPLUGGED: ("Dryer in the laundry", PLUG)}
_FAULTY_W = 2500


class _BareBoard:
    """Its relay switches nothing, and its sensors read nothing."""

    def temperature_c(self) -> None:
        return None

    def power_w(self) -> float:
        return 0

    def set_relay(self, on: bool) -> None:
        pass


def enrol_extras(site: Site, street: Street) -> dict[str, str]:
    """Returns their passwords."""
    extras = [(device_id, name, kind, _FAULTY_W, "common") for device_id, (name, kind) in _FAULTY.items()]
    for n in range(0, len(street.houses), _HOMES_PER_CAR):
        extras.append((f"hub-{n + 1:04}", "Car charger's hub", HUB, CHARGER_W, member_of(n)))
    passwords = {}
    for device_id, name, kind, rated_w, member in extras:
        passwords[device_id] = new_password()
        Devices(site.database).add(device_id, name, kind, rated_w, passwords[device_id], street.start, member)
    return passwords


def sign_in(site: Site, street: Street, page_url: str) -> tuple[str, str]:
    """Addresses for the operator and for a member. Both live where an appliance has just been loaded."""
    loaded = [street.start + _HURRIED_S - 2 * PERIOD_S - a.errands[0][0] for a in street.appliances]
    home = member_of(min(range(len(loaded)), key=lambda n: (loaded[n] < 0, abs(loaded[n]))))
    accounts = Accounts(site.database)

    def address(role: str) -> str:
        token = accounts.add_token(accounts.add(f"demo {role}", role, home).name, "Demo")
        return f"{page_url.partition('#')[0]}#token={token}"

    return address(OPERATOR), address(MEMBER)


class Showcase:
    def __init__(self, run: LiveRun, aggregator: Aggregator, passwords: dict[str, str]) -> None:
        """`passwords` are those of the extras."""
        fleet, login = run.fleet, aggregator.login
        self._run = run
        self._aggregator = aggregator
        self._faulty = {name: self._faulty_device(name, passwords[name]) for name in _FAULTY}
        self._homes = [Home(runtime, _DATA, "demo") for runtime in (*run.runtimes, *self._faulty.values())]
        self._due = self._refresh_at = 0.0
        hubs = [CarHub(name, login, passwords[name], fleet.street) for name in passwords.keys() - _FAULTY]
        self.clients = [hub.client for hub in hubs] + [runtime.client for runtime in self._faulty.values()]
        self.hurried_until = min(fleet.street.start + _HURRIED_S, fleet.street.end)

    async def attend(self) -> None:
        fleet = self._run.fleet
        street = fleet.street
        for runtime in self._faulty.values():
            runtime.step(_BareBoard(), fleet.uptime())
        self._tell_members()
        self._aggregator.service.market.plans = []  # the street has no cars, so their load will not come
        if fleet.now == street.start + PERIOD_S:
            self._faulty[_UNPLUGGED].client.stop()
            self._aggregator.planner.requested.set()
        if fleet.now > self.hurried_until:
            self._due = max(self._due + _PERIOD_REAL_S * street.step_s / PERIOD_S, time.monotonic())
        await asyncio.sleep(self._due - time.monotonic())

    async def linger(self) -> None:
        """The street's clock stands still, but wishes are still answered."""
        while True:
            self._aggregator.service.tick()
            self._run.fleet.control()
            self._tell_members()
            await asyncio.sleep(0.1)

    def _tell_members(self) -> None:
        """The fleet steps the devices, so this does the rest of a runtime's step."""
        fleet, now_s = self._run.fleet, self._run.fleet.uptime()
        readings = zip(self._run.runtimes, fleet.relays, fleet.sensed_c, fleet.power_w, strict=True)
        for runtime, on, sensed_c, power_w in readings:
            runtime.on, runtime.temperature_c, runtime.power_w = on, sensed_c, power_w
            runtime.settings.controls.step(now_s)
        if fleet.now >= self.hurried_until - PERIOD_S:
            for home in self._homes:
                home.step(now_s // _STATE_SLOWER)
        if time.monotonic() >= self._refresh_at:
            self._refresh_at = time.monotonic() + 1
            self._aggregator.refresh()

    def _faulty_device(self, device_id: str, password: str) -> Runtime:
        (name, kind), login = _FAULTY[device_id], self._aggregator.login
        values: dict[str, Any] = {"format": FORMAT, "site": SITE, "id": device_id, "member": "common"}
        values |= {"name": name, "kind": kind, "rated_w": _FAULTY_W}
        values["broker"] = {"host": login.host, "port": login.port, "password": password}
        return Runtime(
            Settings(values, random.getrandbits, self._run.fleet.street.step_s), self._run.fleet.uptime
        )
