"""The set-up page as a MicroPython process, on loopback."""

import asyncio
import gc
import json

import network

from wattbid_device.net.wifi import Wifi


class Settings:
    id, name = "washer", "Küche <b>& co"
    wifi = ("old", "old password")
    setup_password = "abcdefghjkmn"


def main(path, port, open_ms, password=Settings.setup_password):
    """Prints the radio's state whenever it changes, and at the end what the page cost."""

    async def run():
        wifi = Wifi(Settings())
        asyncio.create_task(wifi.run())
        while not wifi.online():
            await asyncio.sleep(0.01)
        gc.collect()
        before = gc.mem_alloc()
        from wattbid_device.net.setup import serve

        page = asyncio.create_task(serve(wifi, Settings(), int(port), int(open_ms)))
        shown, most = None, 0
        while not (page.done() and wifi.online()):
            await asyncio.sleep(0.01)
            gc.collect()
            most = max(most, gc.mem_alloc() - before)
            radio = network.WLAN
            state = (radio.on[network.AP_IF] and radio.access_point, wifi.online() and radio.login[0])
            if state != shown:
                print(json.dumps(shown := state))
        await page
        print(json.dumps({"heap": most, "network": network.WLAN.login}))

    Wifi.path, Wifi.step_s, network.WLAN.rest_ns, Settings.setup_password = path, 0.02, 0, password
    network.WLAN.routers = {"old": "old password", 'Café "<5%>" & co': "p+w &=%ü 123"}
    asyncio.run(run())
