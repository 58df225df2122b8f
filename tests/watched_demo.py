"""`wattbid demo` as a process that people watch."""

import subprocess
from contextlib import contextmanager

from support import WATTBID


@contextmanager
def watched_demo(*flags):
    """Yields the operator's address and the member's."""
    with subprocess.Popen([*WATTBID, "demo", *map(str, flags)], stdout=subprocess.PIPE, text=True) as demo:
        try:
            addresses = (line.split()[-1] for line in demo.stdout if "http://" in line)
            yield next(addresses), next(addresses)
        finally:
            demo.terminate()
