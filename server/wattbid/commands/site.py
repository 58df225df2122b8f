"""wattbid init and wattbid serve"""

import logging
import shlex
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.logs import fields, set_up_log

from ..arguments import Commands, add_command
from ..output import note

if TYPE_CHECKING:
    from wattbid_aggregator.aggregator import Aggregator
    from wattbid_aggregator.site import Site

log = logging.getLogger(__name__)


def register(commands: Commands) -> None:
    for name, summary, run in (
        ("init", "make a site: a folder with a commented site.toml and a certificate authority", run_init),
        ("serve", "run a site's market, broker and page", run_serve),
    ):
        parser = add_command(commands, name, summary, f"wattbid {name} my-site", run, json=False)
        parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    form = "json writes only JSON lines, to standard error, and does not print the operator's token"
    parser.add_argument("--log-format", choices=("text", "json"), default="text", help=form)
    level = "info adds changes and refusals, debug every request (default: warning; with json, info)"
    parser.add_argument("--log-level", choices=("warning", "info", "debug"), help=level)


def run_init(options: Namespace) -> None:
    from wattbid_aggregator.site import create_site

    path = create_site(options.folder)
    print(f"Wrote {path}. Set your cap, prices and time zone in it, then run: wattbid serve {options.folder}")


def run_serve(options: Namespace) -> None:
    as_json = options.log_format == "json"
    set_up_log(as_json, options.log_level or ("info" if as_json else "warning"))
    if not as_json:
        _serve(options.folder, _announce)
        return
    try:
        _serve(options.folder, _log_start)
    except (InputError, OSError) as error:
        log.error("%s", error, extra=fields(event="failed"))
        raise SystemExit(2) from None
    log.info("stopped", extra=fields(event="stopped"))


def _serve(folder: Path, on_ready: Callable[["Site", "Aggregator"], None]) -> None:
    stop = threading.Event()
    # On another thread, as the signal may come while this one holds the event's lock.
    signal.signal(signal.SIGINT, lambda *_: threading.Thread(target=stop.set).start())

    from wattbid_aggregator.aggregator import running
    from wattbid_aggregator.inputs.inputs import Inputs
    from wattbid_aggregator.standby import take_turns

    def lead(site: "Site", over: threading.Event) -> None:
        with running(site, Inputs(site)) as aggregator:
            on_ready(site, aggregator)
            aggregator.run(over)

    take_turns(folder, stop, lead)


def _announce(site: "Site", aggregator: "Aggregator") -> None:
    from wattbid_aggregator.store.accounts import Accounts

    broker = f"{'External' if site.settings.broker.url else 'Embedded'} broker"
    tls = ", with TLS" if aggregator.login.tls else ""
    print(f"{broker} at {aggregator.login.host}:{aggregator.login.port}{tls}")
    print(f"Watch the market at {aggregator.page_url}\nPress Ctrl-C to stop.", flush=True)
    if sys.stderr.isatty() and not Accounts(site.database).all():
        command = f"wattbid account add {shlex.quote(str(site.folder))} NAME --operator"
        note(f"That address signs in as the operator, so keep it to yourself. For a password: {command}")


def _log_start(site: "Site", aggregator: "Aggregator") -> None:
    page, broker = aggregator.page_url.partition("#")[0], f"{aggregator.login.host}:{aggregator.login.port}"
    log.info("started", extra=fields(event="started", site=site.settings.site.id, page=page, broker=broker))
