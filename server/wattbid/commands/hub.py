"""wattbid hub"""

import logging
import signal
import threading
import time
from argparse import Namespace
from pathlib import Path

from wattbid_aggregator.errors import InputError

from ..arguments import Commands, add_command

log = logging.getLogger(__name__)


def register(commands: Commands) -> None:
    summary = "run a home's day-ahead scheduler"
    parser = add_command(commands, "hub", summary, "wattbid hub examples/home.toml", run, json=False)
    parser.add_argument("home", type=Path, metavar="HOME.toml", help="the home's devices and wishes")


def run(options: Namespace) -> None:
    from wattbid_aggregator.toml import read_json, read_toml, validate
    from wattbid_hub.home import HubSettings
    from wattbid_hub.hub import Hub
    from wattbid_hub.runtime import Login, Runtime
    from wattbid_hub.state import load_programmes

    path: Path = options.home
    settings = validate(HubSettings, read_toml(path), str(path))
    login_path = path.parent / settings.login
    if not login_path.exists():
        how = "wattbid device add DIR ID --kind hub --member NAME"
        raise InputError(f"{path}: login: there is no {login_path}; it is the output of: {how}")
    login = validate(Login, read_json(login_path), str(login_path))
    sections = [section.max_kw for section in (settings.cooperative, settings.budget) if section]
    if (most_kw := max(settings.breaker_kw, settings.export_kw, *map(max, sections))) * 1000 > login.rated_w:
        problem = f"allows {most_kw:g} kW, but the site drops answers above this hub's {login.rated_w} W"
        raise InputError(f"{path}: {problem}; enrol a hub with a higher --rated-w")

    def current_settings() -> HubSettings:
        nonlocal settings
        try:
            settings = validate(HubSettings, read_toml(path), str(path))
        except InputError as error:
            log.warning("%s; keeping the settings from before", error)
        return settings

    state_path = path.with_suffix(".state.json")
    hub = Hub(current_settings, load_programmes(state_path))
    print(f"Starting the hub of {login.member}. Press Ctrl-C to stop.", flush=True)
    hub.warm_up(int(time.time()))
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    Runtime(hub, login, state_path, lambda line: print(line, flush=True)).run(stop)
