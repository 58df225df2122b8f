"""Lets a command see whether a site is running, and which revocations it has carried out."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .errors import InputError
from .files import write_private

# An empty database, for SQLite's lock: it works on every system, and ends with its process.
_LOCK_FILE = "running.lock"
_REPORT_FILE = "running.json"
_PATIENCE_S = 90


@contextmanager
def present(folder: Path) -> Iterator[None]:
    with closing(sqlite3.connect(folder / _LOCK_FILE, timeout=2, check_same_thread=False)) as lock:
        try:
            lock.execute("PRAGMA journal_mode=OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise InputError(f"{folder}: this site is already running") from None
        yield


def report_shut_out(folder: Path, device_ids: Iterable[str]) -> None:
    write_private(folder / _REPORT_FILE, json.dumps({"format": 1, "shut_out": sorted(device_ids)}))


def wait_until_shut_out(folder: Path, device_id: str) -> bool:
    """Wait for the running site to carry out a revocation. False if no site is running."""
    deadline = time.monotonic() + _PATIENCE_S
    while _is_running(folder):
        if device_id in _shut_out(folder):
            return True
        if time.monotonic() > deadline:
            problem = f"{device_id} is revoked, but the running site has not shut it out in {_PATIENCE_S} s"
            raise InputError(f"{problem}; restart wattbid serve")
        time.sleep(0.05)
    return False


def _is_running(folder: Path) -> bool:
    if not (folder / _LOCK_FILE).exists():
        return False
    with closing(sqlite3.connect(folder / _LOCK_FILE, timeout=0)) as lock:
        try:
            lock.execute("PRAGMA schema_version")
        except sqlite3.OperationalError:
            return True
    return False


def _shut_out(folder: Path) -> list[str]:
    try:
        return list(json.loads((folder / _REPORT_FILE).read_text())["shut_out"])
    except (FileNotFoundError, ValueError, KeyError):
        return []
