"""wattbid mosquitto"""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid_aggregator.errors import InputError, listed

from ..arguments import Commands, add_command
from ..output import note

if TYPE_CHECKING:
    from wattbid_aggregator.store.devices import Devices


def register(commands: Commands) -> None:
    summary = "write the configuration and the users of a site's Mosquitto, while that is stopped"
    parser = add_command(commands, "mosquitto", summary, "wattbid mosquitto my-site", run, json=False)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    out = "where Mosquitto keeps its files and its messages (default: DIR/mosquitto)"
    parser.add_argument("--out", type=Path, metavar="FOLDER", help=out)
    seen = "that folder's path for Mosquitto, if it differs, as in a container"
    parser.add_argument("--seen-as", metavar="PATH", help=seen)
    owner = "give the files to the user that Mosquitto runs as, by name or number; this needs root"
    parser.add_argument("--owner", metavar="USER", help=owner)
    plugin = "the path of mosquitto_dynamic_security.so, if it is not among the system's libraries"
    parser.add_argument("--plugin", metavar="PATH", help=plugin)
    adopt = "settings files of devices enrolled by an older wattbid, which then keep their passwords"
    parser.add_argument("--adopt", type=Path, nargs="+", default=[], metavar="FILE", help=adopt)


def run(options: Namespace) -> None:
    from wattbid_aggregator.broker.mosquitto_files import PLUGIN, Installation
    from wattbid_aggregator.brokers import configure_mosquitto
    from wattbid_aggregator.credentials import broker_login
    from wattbid_aggregator.enrolment import site_devices
    from wattbid_aggregator.site import Site

    site = Site.open(options.folder)
    if not site.settings.broker.managed:
        now = broker_login(site)  # what devices expect
        url = site.settings.broker.url or f"mqtt{'s' * now.tls}://{now.host}:{now.port}"
        example = f'url = "{url}" and managed = true'
        raise InputError(f"{site.folder / 'site.toml'}: name your Mosquitto under [broker] first: {example}")
    devices = site_devices(site)
    for path in options.adopt:
        _adopt(devices, path)
    out, active = options.out or site.folder / "mosquitto", devices.active()
    place = Installation(out, options.seen_as, options.owner, options.plugin or PLUGIN)
    config = configure_mosquitto(site, active, place)
    older = [device.id for device in active if not device.pbkdf2_hash]
    seen = f"{options.seen_as.rstrip('/')}/{config.name}" if options.seen_as else str(config)
    print(f"Wrote {config}. Devices: {len(active) - len(older)}. Start: mosquitto -c {shlex.quote(seen)}")
    if older:
        note(
            f"Mosquitto cannot check the passwords of {listed(older)}, which an older wattbid enrolled. "
            "Run this again with --adopt and their settings files, or give each a new one with device renew."
        )


def _adopt(devices: "Devices", path: Path) -> None:
    from wattbid_boards.settings_file import read_settings

    settings = read_settings(path)
    device_id, broker = settings.get("id"), settings.get("broker")
    password = broker.get("password") if isinstance(broker, dict) else None
    texts = all(isinstance(each, str) and each.isprintable() for each in (device_id, password))
    if not texts or not devices.verify(str(device_id), str(password)):
        raise InputError(f"{path}: it does not hold the id and the present password of an active device")
    if not devices.get(str(device_id)).pbkdf2_hash:
        devices.set_password(str(device_id), str(password))
