"""A site of real processes. One that ends is started again after a second, as deploy/wattbid.service does."""

import shutil
import struct
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from crowd import Mosquitto, Postgres
from flock import KINDS

from wattbid_aggregator.enrolment import enrol
from wattbid_aggregator.site import Site

from . import books

AGGREGATOR, BROKER, DATABASE = "aggregator", "broker", "database"
PERIOD_S = 20
_RESTART_S = 1


class Layout(NamedTuple):
    town: bool
    standby: bool = False

    @property
    def title(self) -> str:
        return ("Mosquitto, PostgreSQL" if self.town else "Embedded, SQLite") + ", standby" * self.standby


class Aggregator:
    def __init__(self, folder: Path, log: Path, clock: Path) -> None:
        self.log, self.process = log, None
        self._command = [sys.executable, Path(__file__).with_name("stepped.py"), clock, "serve", folder]

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def last_began(self) -> float:
        """When it last spoke, if that was after it began to lead; else 0."""
        text = self.log.read_text()
        return self.log.stat().st_mtime if text.rfind("Watch the market") > text.rfind("standing by") else 0


class Rig:
    def __init__(self, disk: Path, notes: Path, stack: ExitStack, layout: Layout, ports: list[int]) -> None:
        """All that the site writes is under `disk`. The ports are the broker's and the database's."""
        town, standby = layout
        self._stack, self._clock = stack, notes / "clock"
        self._clock.write_bytes(bytes(8))
        (folder := disk / "site").mkdir()
        text = f"format = 1\nmarket.period_s = {PERIOD_S}\nprices.fixed = {books.PRICE}\nweb.port = 0\n"
        self._servers = {}
        if town:
            self._servers = {DATABASE: Postgres(disk / "postgres"), BROKER: Mosquitto(folder, ports[0])}
            self._servers[DATABASE].port = ports[1]
            stack.enter_context(self._servers[DATABASE])
            text += f'database.url = "{self._servers[DATABASE].new_database()}"\n'
        broker = self._servers[BROKER].settings if town else f"port = {ports[0]}"
        (folder / "site.toml").write_text(f"{text}[broker]\n{broker}\n")
        self.site = Site.open(folder)
        self.devices = [enrol(self.site, name, KINDS[n % 3], 0) for n, name in enumerate(books.WATTS)]
        if town:
            stack.enter_context(self._servers[BROKER])
        folders = [folder]
        if standby:
            folders.append(disk / "standby")
            folders[1].mkdir()
            shutil.copy(folder / "site.toml", folders[1])
        self.aggregators = [Aggregator(own, notes / f"{own.name}.log", self._clock) for own in folders]
        for aggregator in self.aggregators:
            aggregator.start()
            stack.callback(aggregator.kill)
        for part in (*self._servers.values(), *self.aggregators):
            self._supervise(part)

    def aim(self, target: str) -> Callable[[], None]:
        """What kills it. Of two aggregators, it is the one that leads."""
        leader = max(self.aggregators, key=Aggregator.last_began)
        if target == AGGREGATOR:
            return leader.kill
        if target in self._servers:
            return self._servers[target].kill
        return next(c for c in psutil.Process(leader.process.pid).children() if "nats" in c.name()).kill

    def set_clock(self, off_s: int) -> None:
        with self._clock.open("r+b") as file:
            file.write(struct.pack("q", off_s))

    def _supervise(self, part: Aggregator | Mosquitto | Postgres) -> None:
        over = threading.Event()

        def watch() -> None:
            while not over.wait(0.1):
                process = part.process
                if (process is None or process.poll() is not None) and not over.wait(_RESTART_S):
                    with suppress(AssertionError, OSError):  # it cannot start yet
                        part.start()

        (thread := threading.Thread(target=watch, daemon=True)).start()
        self._stack.callback(thread.join)
        self._stack.callback(over.set)
