"""wattbid concentrator"""

import signal
import threading
from argparse import Namespace
from pathlib import Path

from ..arguments import Commands, add_command


def register(commands: Commands) -> None:
    summary = "take a share of a site's bids, and pass up one demand curve"
    example = "wattbid concentrator my-site north"
    parser = add_command(commands, "concentrator", summary, example, run, json=False)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    parser.add_argument("name", metavar="NAME", help="one of the [[concentrators]] in its site.toml")


def run(options: Namespace) -> None:
    from wattbid_aggregator.concentrators.concentrator import concentrating
    from wattbid_aggregator.site import Site

    stop = threading.Event()
    with concentrating(Site.open(options.folder), options.name) as concentrator:
        signal.signal(signal.SIGINT, lambda *_: stop.set())
        count = len(concentrator.participants)
        print(f"Taking the bids of {count} device{'s' * (count != 1)}. Press Ctrl-C to stop.", flush=True)
        concentrator.run(stop)
