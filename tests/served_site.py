"""`wattbid serve` as a process, in real time, with five-second periods."""

import json
import subprocess

import httpx

from support import WATTBID, free_port, wattbid, wattbid_json


class ServedSite:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.web_port, self.broker_port = free_port(), free_port()
        assert wattbid("init", folder).returncode == 0
        self.edit("# period_s = 300", "period_s = 5")
        self.edit("# port = 1883", f"port = {self.broker_port}")
        self.edit("# port = 8000", f"port = {self.web_port}")

    def edit(self, old, new):
        path = self.folder / "site.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def keep(self, process):
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        return process

    def serve(self):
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
