"""The system's Mosquitto, on the files that `wattbid mosquitto` writes, on a free loopback port."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

from wattbid_aggregator.broker.login import Login
from wattbid_aggregator.broker.mosquitto_files import CONFIG_FILE, USERS_FILE, Installation
from wattbid_aggregator.broker.users import own_user
from wattbid_aggregator.brokers import configure_mosquitto
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.devices import Devices

PROGRAM = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def available():
    return PROGRAM is not None


needs_mosquitto = pytest.mark.skipif(
    not available() and not os.environ.get("WATTBID_CI"), reason="Mosquitto is not installed"
)


class Mosquitto:
    """Put `settings` under [broker] in the site's site.toml, then `start`. Also a context manager.

    `guests` are (name, password, publish, subscribe): users that an operator might add, as for a load test.
    """

    def __init__(self, site_folder, port=None, tls=False, guests=()):
        assert available(), "Mosquitto is not installed"
        with socket.create_server(("127.0.0.1", port or 0)) as probe:
            self.port = probe.getsockname()[1]
        self.site_folder, self.guests, self.process = Path(site_folder), guests, None
        self.folder = self.site_folder / "mosquitto"
        self.log = self.folder / "mosquitto.log"
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.settings = f'url = "{self.url}"\nmanaged = true'

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def generate(self):
        """With the devices that are enrolled now. The first `start` does it."""
        site = Site.open(self.site_folder)
        configure_mosquitto(site, Devices(site.database).active(), Installation(self.folder))
        site.database.dispose()
        for guest in self.guests:
            self._admit(*guest)

    def start(self):
        if not (self.folder / CONFIG_FILE).exists():
            self.generate()
        with self.log.open("ab") as log:
            command = [PROGRAM, "-c", self.folder / CONFIG_FILE]
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        deadline = time.monotonic() + 120
        while not self._accepts():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise AssertionError(f"Mosquitto did not start: {self.log.read_text()[-1000:]}")
            time.sleep(0.01)
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(30)
            self.kill()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _accepts(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _admit(self, name, password, publish, subscribe):
        user = own_user(Login("", 0, name, password), publish, subscribe)
        rounds, salt, digest = user.pbkdf2_hash.split("$")[2:]
        client = {"username": name, "roles": [{"rolename": name}], "password": digest, "salt": salt}
        text = (self.folder / USERS_FILE).read_text()
        for key, entry in (("clients", client | {"iterations": int(rounds)}), ("roles", user.role())):
            text = text.replace(f'\n"{key}": [', f'\n"{key}": [{json.dumps(entry)},', 1)
        (self.folder / USERS_FILE).write_text(text)
