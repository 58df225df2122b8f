"""wattbid init and wattbid serve"""

import signal
import threading
from argparse import Namespace
from pathlib import Path

from ..arguments import Commands, add_command


def register(commands: Commands) -> None:
    for name, summary, run in (
        ("init", "make a site: a folder with a commented site.toml and a certificate authority", run_init),
        ("serve", "run a site's market, broker and page", run_serve),
    ):
        parser = add_command(commands, name, summary, f"wattbid {name} my-site", run, json=False)
        parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")


def run_init(options: Namespace) -> None:
    from wattbid_aggregator.site import create_site

    path = create_site(options.folder)
    print(f"Wrote {path}. Set your cap, prices and time zone in it, then run: wattbid serve {options.folder}")


def run_serve(options: Namespace) -> None:
    from wattbid_aggregator.aggregator import running
    from wattbid_aggregator.inputs.inputs import Inputs
    from wattbid_aggregator.site import Site

    site = Site.open(options.folder)
    stop = threading.Event()
    with running(site, Inputs(site)) as aggregator:
        signal.signal(signal.SIGINT, lambda *_: stop.set())
        broker = f"{'Embedded' if aggregator.broker else 'External'} broker"
        tls = ", with TLS" if aggregator.login.tls else ""
        print(f"{broker} at {aggregator.login.host}:{aggregator.login.port}{tls}")
        print(f"Watch the market at {aggregator.page_url}\nPress Ctrl-C to stop.", flush=True)
        aggregator.run(stop)
