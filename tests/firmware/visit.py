"""The firmware's client at a real broker, for tests of TLS."""

import asyncio
import random

from wattbid_device.mqtt.client import Client
from wattbid_device.mqtt.packets import Message
from wattbid_device.mqtt.transport import Transport

SET, STATE = "wattbid/site/home/a/a/set", "wattbid/site/home/a/a/state"


async def visit(port, authority, server_name, attempts):
    """Log in as device `a` and report its state. Returns "connected", or why the last attempt failed."""

    def attempted(bits):
        failures.append(client.last_error)
        if len(failures) == attempts:
            client.stop()
        return random.getrandbits(bits)

    failures = []
    transport = Transport("127.0.0.1", port, authority or None, server_name)
    client = Client(transport, "visitor", "a", "pw-a", [SET], print, attempted)
    client.first_backoff_s = client.max_backoff_s = 0.002
    task = asyncio.create_task(client.run())
    while not (client.connected or task.done()):
        await asyncio.sleep(0.01)
    if task.done():
        return failures[-1]
    client.stream(STATE, lambda: (bytes([65 + n]) * 100 for n in range(25)), True)
    client.publish(Message("wattbid/site/device/a/reading", b"{}", 1))
    while client._unconfirmed and not task.done():
        await asyncio.sleep(0.01)
    client.stop()
    await task
    return "connected"


def main(port, authority, server_name, attempts=1):
    import socket

    def free_descriptor():
        probe = socket.socket()
        number = probe.fileno()
        probe.close()
        return number

    before = free_descriptor()
    print(asyncio.run(visit(int(port), authority, server_name, int(attempts))))
    assert free_descriptor() == before, "a socket was left open"
