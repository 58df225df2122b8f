"""wattbid device add, list and revoke"""

import json
import time
from argparse import Namespace
from pathlib import Path

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.kinds import BIDDERS, DEFAULT_RATED_W, HUB

from ...arguments import Commands, add_command, between
from ...output import note, print_json, print_table


def register(actions: Commands) -> None:
    example = "wattbid device add my-site washer-12 --kind plug > washer-12.json"
    add = add_command(
        actions, "add", "enrol a device and print its settings, password included", example, run_add
    )
    show = add_command(actions, "list", "list the enrolled devices", "wattbid device list my-site", run_list)
    example = "wattbid device revoke my-site washer-12"
    revoke = add_command(
        actions, "revoke", "shut a device out of the market", example, run_revoke, json=False
    )
    for parser in (add, show, revoke):
        parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    for parser in (add, revoke):
        parser.add_argument("id", metavar="ID", help="the device's id, as used in topics")
    add.add_argument("--kind", choices=list(DEFAULT_RATED_W), required=True, help="a meter is the feeder's")
    add.add_argument("--name", help="shown on the page (default: the id)")
    add.add_argument("--member", help="the id of the home that it is in and that pays (default: its own id)")
    rating = "the most that it may draw (default: 3680; 50000 for a hub or a home-meter; 1000000 for a meter)"
    add.add_argument("--rated-w", type=between(int, 1, 1e9), metavar="W", help=rating)


def run_add(options: Namespace) -> None:
    from wattbid_aggregator.network import reachable_host
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices, new_password
    from wattbid_device.settings import FORMAT, MAX_RATED_W

    site = Site.open(options.folder)
    broker, password = site.settings.broker, new_password()
    rated_w = options.rated_w or DEFAULT_RATED_W[options.kind]
    if rated_w > MAX_RATED_W and options.kind in BIDDERS:
        raise InputError(f"--rated-w: a {options.kind} can be rated {MAX_RATED_W} W at most")
    if options.id == broker.username:
        raise InputError(f"the id {options.id!r} is the aggregator's own user on the broker")
    name = options.name or options.id
    member = options.member or ""
    Devices(site.database).add(options.id, name, options.kind, rated_w, password, int(time.time()), member)
    external = broker.external()
    host, port = (external.host, external.port) if external else (reachable_host(broker.host), broker.port)
    settings = {
        "format": FORMAT,
        "site": site.settings.site.id,
        "id": options.id,
        **({"member": member or options.id} if member or options.kind == HUB else {}),
        "kind": options.kind,
        "rated_w": rated_w,
        "broker": {"host": host, "port": port, "password": password},
    }
    print(json.dumps(settings, indent=None if options.json else 2))
    if external:
        note(f"Now add the user {options.id}, with this password, to your broker.")
    elif host != broker.host:
        note("Replace broker.host with the address at which the device reaches this machine.")


def run_list(options: Namespace) -> None:
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices

    devices = Devices(Site.open(options.folder).database).all()
    if options.json:
        shown = ("id", "name", "kind", "member", "rated_w", "enrolled", "revoked")
        print_json({"devices": [{name: getattr(device, name) for name in shown} for device in devices]})
    elif devices:
        rows = [
            [d.id, d.name, d.kind, d.member, d.rated_w, "active" if d.revoked is None else "revoked"]
            for d in devices
        ]
        print_table(["Id", "Name", "Kind", "Member", "Rated W", "State"], rows)
    else:
        print("No devices yet. Enrol one with: wattbid device add")


def run_revoke(options: Namespace) -> None:
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices

    site = Site.open(options.folder)
    Devices(site.database).revoke(options.id, int(time.time()))
    print(f"Revoked {options.id}." + (" Remove it from your broker too." if site.settings.broker.url else ""))
