"""`wattbid serve` as a process, in real time, with five-second periods."""

import json
import subprocess

import httpx

from mosquitto import Mosquitto
from support import WATTBID, free_port, wattbid, wattbid_json


class ServedSite:
    def __init__(self, folder, stack, town=None):
        """With `town`, which is a PostgreSQL server, it runs on that and on Mosquitto."""
        self.folder, self.stack = folder, stack
        self.web_port, self.broker_port = free_port(), free_port()
        assert wattbid("init", folder).returncode == 0
        self.edit("# period_s = 300", "period_s = 5")
        self.mosquitto = town and Mosquitto(folder, self.broker_port)
        self.set("broker", self.mosquitto.settings if town else f"port = {self.broker_port}")
        if town:
            self.set("database", f'url = "{town.new_database()}"')
            stack.callback(self.mosquitto.kill)
        self.edit("# port = 8000", f"port = {self.web_port}")

    def edit(self, old, new):
        path = self.folder / "site.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def set(self, section, lines):
        path, title = self.folder / "site.toml", f"\n[{section}]\n"
        before, _, after = path.read_text().partition(title)
        path.write_text(f"{before}{title}{lines}\n{after}")

    def keep(self, process):
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        return process

    def serve(self):
        if self.mosquitto and not self.mosquitto.process:
            self.mosquitto.start()
        process = self.keep(
            subprocess.Popen([*WATTBID, "serve", self.folder], stdout=subprocess.PIPE, text=True)
        )
        self.token = next(line for line in process.stdout if "#token=" in line).strip().split("#token=")[1]
        return process

    def get(self, path):
        url = f"http://127.0.0.1:{self.web_port}/api/v1/{path}"
        return httpx.get(url, headers={"Authorization": f"Bearer {self.token}"}).raise_for_status().json()

    def enrol(self, name, kind, **section):
        path = self.folder / f"{name}.json"
        path.write_text(
            json.dumps(wattbid_json("device", "add", self.folder, name, "--kind", kind) | {kind: section})
        )
        return path
