"""Settles in a child process, which takes a large site's memory and processor time away from the market."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from ..errors import InputError
from ..market.rules import Feeds
from ..site import Site
from ..store.database import explained
from .settlement import settle


def settle_apart(site: Site, feeds: Feeds, now: int, stop: threading.Event) -> None:
    """Setting `stop` ends the child. A day is written whole or not at all, so that loses only time."""
    with TemporaryFile() as task, TemporaryFile() as errors:
        pickle.dump((site.folder, site.settings, feeds, now), task)
        task.seek(0)
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=task, stderr=errors, start_new_session=True) as child:
            while child.poll() is None:
                if stop.wait(0.1):
                    child.kill()
                    return
        if child.returncode:
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip()[-2000:]
            raise InputError(said or f"its process ended with status {child.returncode}; is memory short?")


def _main() -> None:
    with suppress(AttributeError, OSError):  # where the system has these, the market comes first
        os.nice(10)
        Path("/proc/self/oom_score_adj").write_text("1000")
    folder, settings, feeds, now = pickle.load(sys.stdin.buffer)
    try:
        site = Site.open(folder, settings)
        with explained(site.database, "use"):
            settle(site, feeds, now)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main()
