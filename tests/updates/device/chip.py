"""A chip inside one MicroPython process: NOR flash in RAM under real littlefs, booted by the real loader.

The application is the real Runtime and Updates, with a list in place of the broker. test_on_flash.py
prepares the host folder $FOLDER, which is mounted as /host.
"""
# ruff: noqa: B905

import builtins
import io
import json
import os
import sys
import time

import vfs

BLOCK, BLOCKS = 4096, 40
ERASED = b"\xff" * BLOCK
KEY = "0123456789abcdef" * 2
TOPIC = "wattbid/s/device/d/update"


class Machine:
    """Stands in for `machine`, and for `gc`, which is slow in so large a heap.

    A reset is a KeyboardInterrupt, the one thing that the loader lets through.
    """

    def WDT(self, timeout):
        return self

    def feed(self, *_):
        pass

    collect = threshold = feed

    def reset(self):
        raise KeyboardInterrupt


class Flash:
    """`log` has every write as (block, offset, data), and every erase with no data."""

    def __init__(self, content):
        self.cells = io.BytesIO(content)  # read without allocating, which makes it ten times as fast
        self.log = []

    def readblocks(self, block, data, offset):
        self.cells.seek(block * BLOCK + offset)
        self.cells.readinto(data)

    def writeblocks(self, block, data, offset):
        self.apply(block, offset, bytes(data))

    def ioctl(self, request, block):
        if request == 6:
            self.apply(block, 0, None)
        return BLOCKS if request == 4 else BLOCK if request == 5 else 0

    def apply(self, block, offset, data):
        """A write can only clear bits."""
        self.log.append((block, offset, data))
        if data and (old := self.peek(block, offset, len(data))) != ERASED[: len(data)]:
            data = bytes([a & b for a, b in zip(old, data)])
        self.poke(block, offset, data or ERASED)

    def tear(self, block, offset, data):
        """The power goes in the middle of an operation, and of one byte."""
        if data is None:
            self.poke(block, 0, bytes([byte | 0x55 for byte in self.peek(block, 0, 100)]) + ERASED[:2000])
        else:
            half = len(data) // 2
            self.apply(block, offset, data[:half] + bytes([data[half] | 0x0F]))

    def peek(self, block, offset, count):
        self.cells.seek(block * BLOCK + offset)
        return self.cells.read(count)

    def poke(self, block, offset, data):
        self.cells.seek(block * BLOCK + offset)
        self.cells.write(data)

    def copy(self):
        """With an empty log."""
        return Flash(self.cells.getvalue())

    def mount(self):
        vfs.umount("/")
        vfs.mount(vfs.VfsLfs2(self), "/")
        os.chdir("/")


def read(path):
    with open(path, "rb") as file:
        return file.read()


def write(path, data):
    with open(path, "wb") as file:
        file.write(data)


def contents(folder):
    """The files of a slot or a release."""
    return {name: read(folder + "/" + name) for name in os.listdir(folder) if name[0] != "."}


def new_flash(kind="plug"):
    """As flashed, with the version "old". Free blocks hold zeros, so a write needs its erase."""
    flash = Flash(bytes(BLOCK * BLOCKS))
    vfs.VfsLfs2.mkfs(flash)
    flash.mount()
    os.mkdir("/a")
    for folder in ("/", "/a/"):
        for entry in os.ilistdir("/host/first" + folder):
            if entry[1] == 0x8000:
                write(folder + entry[0], read("/host/first" + folder + entry[0]))
    write("/state.json", read(f"/host/{kind}-state.json"))
    settings = json.loads(read(f"/host/{kind}.json")) | {"site": "s", "id": "d", "update_key": KEY}
    write("/settings.json", json.dumps(settings).encode())
    flash.log.clear()
    return flash


class Client:
    def __init__(self):
        self.connected, self.connections, self.published = True, 1, []

    def publish(self, message):
        assert message.topic == "wattbid/s/device/d/progress"
        self.published.append(json.loads(message.payload))


class Device:
    def __init__(self, boot):
        self.boot, self.now_s = boot, 0
        self.runtime = Runtime(
            Settings(json.loads(read("/settings.json")), lambda _: 0), self.uptime, "/state.json"
        )
        self.client = self.runtime.client = Client()
        self.updates = Updates(self.runtime, boot)

    def uptime(self):
        return self.now_s

    def step(self, seconds=1):
        self.now_s += seconds
        self.updates.step(self.now_s)

    def send(self, payload, retain=False):
        """The device's answer, if it gives one."""
        self.client.published.clear()
        self.runtime.on_message(Message(TOPIC, payload, 0, retain))
        return self.client.published[-1] if self.client.published else None

    def offer(self, fields, key=KEY):
        return self.send(signed(key, self.send(b"?")["challenge"], fields))

    def receive(self, parcel, pieces=1000):
        progress = self.offer(parcel.fields)
        while "want" in progress and pieces:
            progress, pieces = self.send(parcel.piece(*progress["want"])[0]), pieces - 1
        return progress


def power_on(flash, behave):
    """One boot from main.py, in which the application calls `behave(device)`. Returns what that does.

    If `behave` returns "crash", the application crashes. Whatever it raises is the test's own failure.
    """
    results = []

    def application(boot):
        results.append(None)
        try:
            assert sys.modules["app"].__file__ == boot.folder + "/app.mpy"
            assert contents(boot.folder) == RELEASES[boot.version], "the version is not whole"
            results[0] = behave(Device(boot))
        except Exception as error:
            results[0] = error
        raise ValueError("planted") if results[0] == "crash" else KeyboardInterrupt

    flash.mount()
    for name in ("loader", "app"):
        sys.modules.pop(name, None)
    sys.path[:] = ["", ".frozen", "/host/modules"]
    builtins.application = application
    execfile("/main.py", {})  # noqa: F821
    assert results, "no application has started"
    if isinstance(results[0], Exception):
        raise results[0]
    return results[0]


def parcel_of(version):
    return Parcel(version, RELEASES[version])


class Time:
    """Stands in for `time`. The loader's wait after a crash ends the boot here."""

    def __getattr__(self, name):
        return Machine().reset() if name == "sleep_ms" else getattr(time, name)


vfs.mount(vfs.VfsPosix(os.getenv("FOLDER")), "/host")
sys.path[:] = [".frozen", "/host/modules"]
sys.modules["machine"] = sys.modules["gc"] = Machine()
sys.modules["time"] = Time()
RELEASES = {name: contents("/host/releases/" + name) for name in os.listdir("/host/releases")}

from wattbid_device.mqtt.packets import Message  # noqa: E402
from wattbid_device.runtime import Runtime  # noqa: E402
from wattbid_device.settings import Settings  # noqa: E402
from wattbid_device.update.listener import Updates  # noqa: E402
from wattbid_protocol.updates import Parcel, signed  # noqa: E402
