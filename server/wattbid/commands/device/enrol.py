"""wattbid device add, renew, list and revoke"""

import json
import os
import re
import shlex
import time
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid_aggregator.errors import InputError, did_you_mean
from wattbid_aggregator.kinds import BIDDERS, CONTROLLER, DEFAULT_RATED_W, HUB

from ...arguments import Commands, add_command, between
from ...output import note, print_json, print_table

if TYPE_CHECKING:
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Enrolment

_USERS_OWN = ("name", "rated_w")  # printed by us, but theirs once it is in their file


def register(actions: Commands) -> None:
    example = "wattbid device add my-site washer-12 --kind plug --out washer-12.json"
    add = add_command(
        actions, "add", "enrol a device and print its settings, password included", example, run_add
    )
    example = "wattbid device renew my-site washer-12 --out washer-12.json"
    renew = add_command(
        actions,
        "renew",
        "give a device a new password; a board must then be flashed again",
        example,
        run_renew,
    )
    show = add_command(actions, "list", "list the enrolled devices", "wattbid device list my-site", run_list)
    example = "wattbid device revoke my-site washer-12"
    revoke = add_command(
        actions, "revoke", "shut a device out of the market", example, run_revoke, json=False
    )
    for parser in (add, renew, show, revoke):
        parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    for parser in (add, renew, revoke):
        parser.add_argument("id", metavar="ID", help="the device's id, as used in topics")
    for parser in (add, renew):
        where = "the broker's address for the device (default: broker.host; for 0.0.0.0, this machine's)"
        out = "write the settings here, readable only by you; renew keeps what you have added to the file"
        parser.add_argument("--out", type=Path, metavar="FILE", help=out)
        parser.add_argument("--host", type=_host, help=where)
    kinds = "a meter is the feeder's; a controller is a member's login, as for Home Assistant"
    add.add_argument("--kind", choices=list(DEFAULT_RATED_W), required=True, help=kinds)
    add.add_argument("--name", help="shown on the page (default: the id)")
    add.add_argument("--member", help="the id of the home that it is in and that pays (default: its own id)")
    rating = "the most that it may draw (default: 3680; 50000 for a hub or a home-meter; 1000000 for a meter)"
    add.add_argument("--rated-w", type=between(int, 1, 1e9), metavar="W", help=rating)


def run_add(options: Namespace) -> None:
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices, new_password
    from wattbid_device.settings import MAX_RATED_W

    site = Site.open(options.folder)
    rated_w = options.rated_w or DEFAULT_RATED_W[options.kind]
    if rated_w > MAX_RATED_W and options.kind in BIDDERS:
        raise InputError(f"--rated-w: a {options.kind} can be rated {MAX_RATED_W} W at most")
    if options.id == site.settings.broker.username:
        raise InputError(f"the id {options.id!r} is the aggregator's own user on the broker")
    if options.kind == CONTROLLER and not options.member:
        raise InputError("--member is missing: a controller is the login of one member's home")
    _own_settings(options, renewing=False)
    broker = _broker_settings(site, options.host) | {"password": new_password()}
    devices, name, member = Devices(site.database), options.name or options.id, options.member or ""
    devices.add(options.id, name, options.kind, rated_w, broker["password"], int(time.time()), member)
    _hand_over(site, devices.get(options.id), broker, options, bool(member), {})
    homes = {device.member for device in devices.active() if device.kind != CONTROLLER}
    if options.kind == CONTROLLER and member not in homes:
        hint = did_you_mean(member, homes)
        note(f"The home {member} has no devices yet{'; ' + hint if hint.endswith('?') else '.'}")


def run_renew(options: Namespace) -> None:
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices, new_password

    site = Site.open(options.folder)
    devices = Devices(site.database)
    device = devices.get(options.id)
    if device.revoked is not None:
        raise InputError(f"{device.id} is revoked; add the device again under a new id")
    own = _own_settings(options, renewing=True)
    broker = _broker_settings(site, options.host) | {"password": new_password()}
    devices.set_password(device.id, broker["password"])
    shares_a_home = any(other.member == device.member and other.id != device.id for other in devices.all())
    note("The old password no longer works. A board that has it must be flashed again.")
    _hand_over(site, device, broker, options, shares_a_home or device.member != device.id, own)


def _own_settings(options: Namespace, renewing: bool) -> dict[str, Any]:
    """What --out holds already. Whatever would stop the writing is found now, before a password changes."""
    from wattbid_boards.settings_file import read_settings

    path = options.out
    if path and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"--out: cannot write in {path.parent}")
    if not path or not path.exists() or (path.is_file() and not path.stat().st_size):
        return {}
    if not renewing:
        raise InputError(f"{path}: already exists, and was left as it is")
    own = read_settings(path)
    if own.get("id") != options.id:
        raise InputError(f"{path}: these are not the settings of {options.id}, so it was left as it is")
    return own


def _broker_settings(site: "Site", host: str | None) -> dict[str, Any]:
    """Where a device finds the broker, and how it knows it. Never plain settings for a broker with TLS."""
    from wattbid_aggregator.broker.authority import authority_text
    from wattbid_aggregator.credentials import broker_login
    from wattbid_aggregator.network import own_addresses

    login = broker_login(site)
    if host is None and _listens_everywhere(site):
        host = next(iter(own_addresses()), None)
    settings: dict[str, Any] = {"host": host or login.host, "port": login.port}
    if login.ca_file:
        settings |= {"ca": authority_text(login.ca_file), "server_name": login.server_name or login.host}
    elif login.tls:
        settings |= {"tls": True, "server_name": login.host}
    return settings


def _hand_over(
    site: "Site",
    device: "Enrolment",
    broker: dict[str, Any],
    options: Namespace,
    named_member: bool,
    own: dict[str, Any],
) -> None:
    """Print or write a device's settings, and say what to do with them."""
    from wattbid_aggregator.credentials import new_setup_password, update_key
    from wattbid_aggregator.files import write_private
    from wattbid_device.settings import FORMAT
    from wattbid_protocol.topics import discovery_prefix

    settings = {
        "format": FORMAT,
        "site": site.settings.site.id,
        "id": device.id,
        **({"member": device.member} if named_member or device.kind == HUB else {}),
        "kind": device.kind,
        "rated_w": device.rated_w,
        "broker": broker,
    }
    if device.kind in BIDDERS:
        settings |= {
            "name": device.name,
            "update_key": update_key(site, device.id),
            "setup_password": new_setup_password(),
            "issued": int(time.time()),
        }
    elif device.kind == CONTROLLER:
        settings["discovery_prefix"] = discovery_prefix(site.settings.site.id, device.member)
    if options.out:
        settings = own | settings | {key: own[key] for key in _USERS_OWN if key in own}
        write_private(options.out, json.dumps(settings, indent=2) + "\n")
        note(f"Wrote {options.out}.")
    if options.json or not options.out:
        print(json.dumps(settings, indent=None if options.json else 2))
    for line in _next_steps(site, device, broker, options.host is not None):
        note(line)


def _next_steps(site: "Site", device: "Enrolment", broker: dict[str, Any], host_given: bool) -> Iterator[str]:
    from wattbid_aggregator.broker.authority import CERTIFICATE_FILE
    from wattbid_aggregator.network import is_loopback

    external = site.settings.broker.url
    if external:
        yield f"Now add the user {device.id}, with this password, to your broker."
    elif _listens_everywhere(site) and not host_given:
        yield f"It will look for the broker at {broker['host']}; --host names another address."
    elif is_loopback(listening := site.settings.broker.host) and device.kind in BIDDERS:
        yield (
            f'A board cannot reach a broker at {listening}. Set broker.host = "0.0.0.0" in site.toml, '
            f"then run: wattbid device renew {shlex.quote(str(site.folder))} {device.id} --out FILE"
        )
    if device.kind in BIDDERS and "tls" in broker:
        yield "A board cannot verify this broker until broker.ca in site.toml names its authority's file."
    elif device.kind in BIDDERS:
        yield "Write these settings to a board with: wattbid device flash"
    elif device.kind == CONTROLLER:
        trust = f", and {site.folder / CERTIFICATE_FILE} to trust" if "ca" in broker and not external else ""
        yield f"Give the member's app the user name {device.id}, this password, the discovery prefix{trust}."


def _listens_everywhere(site: "Site") -> bool:
    return site.settings.broker.host in ("0.0.0.0", "::")


def _host(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,253}", text) or text == "0.0.0.0":
        raise ArgumentTypeError(f"{text[:50]!r} is not a host name or an IPv4 address such as 192.168.1.10")
    return text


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
    from wattbid_aggregator.presence import wait_until_shut_out
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices

    site = Site.open(options.folder)
    Devices(site.database).revoke(options.id, int(time.time()))
    external = site.settings.broker.url
    if not wait_until_shut_out(site.folder, options.id):
        outcome = "No site is running, so it takes effect at the next start."
    elif external:
        outcome = "The market ignores it."
    else:
        outcome = "It is disconnected, and its login is refused."
    print(f"Revoked {options.id}. {outcome}" + (" Remove it from your broker too." if external else ""))
