"""Wi-Fi against the stand-in for its driver. A step of a second lasts 5 ms here."""

import asyncio
import os
import random
import time

from network import AP_IF, WLAN

from wattbid_device.net import setup
from wattbid_device.net.wifi import Wifi

HOME = ("home", "password")


class QuickWifi(Wifi):
    step_s = 0.005
    path = f"/tmp/wattbid-wifi-{random.getrandbits(30)}.json"


class Settings:
    wifi = HOME


async def steps(count):
    for _ in range(count):
        await asyncio.sleep(QuickWifi.step_s)


def scenario(play):
    async def main():
        wifi = QuickWifi(Settings())
        task = asyncio.create_task(wifi.run())
        try:
            await play(wifi)
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)

    before = WLAN.routers, WLAN.rest_ns
    WLAN.routers, WLAN.rest_ns, WLAN.login, WLAN.stuck = {"home": "password"}, 4_000_000, None, False
    try:
        asyncio.run(main())
    finally:
        WLAN.routers, WLAN.rest_ns = before


def test_field_fault_5_it_leaves_before_it_joins_and_outlasts_the_drivers_errors():
    def refuse(self, ssid, password):
        refusals.append(ssid)
        raise OSError("Wifi Internal Error")

    async def play(wifi):
        WLAN.login = ("an attempt from before", "")
        connect, WLAN.connect = WLAN.connect, refuse
        try:
            await steps(45)
        finally:
            WLAN.connect = connect
        assert refusals == ["home", "home"] and not wifi.online()
        WLAN.login = ("an attempt from before", "")
        await steps(25)
        assert wifi.online() and WLAN.login == HOME

    refusals = []
    scenario(play)


def test_a_driver_that_cannot_start_at_first_is_tried_again():
    def no_memory(self, interface):
        raise RuntimeError("Wifi Unknown Error 0x0101")

    async def play(wifi):
        await steps(5)
        WLAN.__init__ = start
        assert not wifi.online()
        await steps(45)
        assert wifi.online()

    start, WLAN.__init__ = WLAN.__init__, no_memory
    try:
        scenario(play)
    finally:
        WLAN.__init__ = start


def test_field_fault_6_wrong_password_after_a_routers_outage_is_not_believed():
    async def play(wifi):
        await steps(6)
        assert wifi.online()
        WLAN.routers = {}
        await steps(70)
        assert WLAN.stuck and not wifi.online() and wifi.login == HOME
        WLAN.routers = {"home": "password"}
        await steps(35)
        assert wifi.online()

    scenario(play)


def test_a_stored_network_wins_over_the_settings_unless_its_file_is_of_no_use():
    def login(text):
        with open(QuickWifi.path, "w") as file:
            file.write(text)
        try:
            return QuickWifi(Settings()).login
        finally:
            os.remove(QuickWifi.path)

    stored = '{"format": 1, "ssid": "new", "password": ""}'
    assert login(stored) == ("new", "")
    for text in ("", "[]", stored[:30], stored.replace("1", "2"), stored.replace('"new"', "5"), "{}"):
        assert login(text) == HOME


def test_the_set_up_password_is_measured_in_bytes_as_the_driver_and_the_flashing_do():
    async def play(wifi):
        for password, opens in (("äöüß", True), ("äöüs", False)):
            settings, WLAN.access_point = Settings(), {}
            settings.id, settings.setup_password = "d", password
            await setup.serve(wifi, settings, 0, 0)
            assert bool(WLAN.access_point) == opens and not WLAN.on[AP_IF]

    if hasattr(time, "ticks_ms"):  # the page is for MicroPython alone
        scenario(play)
