"""wattbid device add, renew, list and revoke"""

import json
import os
import re
import time
from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid_aggregator.errors import InputError, did_you_mean
from wattbid_aggregator.kinds import CONTROLLER, DEFAULT_RATED_W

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
        feeder = "a plug's or thermostat's sub-feeder, or '' for none (default: where its home is)"
        parser.add_argument("--feeder", metavar="NAME", help=feeder)
    kinds = "a meter is the feeder's; a controller is a member's login, as for Home Assistant"
    add.add_argument("--kind", choices=list(DEFAULT_RATED_W), required=True, help=kinds)
    add.add_argument("--name", help="shown on the page (default: the id)")
    add.add_argument("--member", help="the id of the home that it is in and that pays (default: its own id)")
    rating = "the most that it may draw (default: 3680; 50000 for a hub or a home-meter; 1000000 for a meter)"
    add.add_argument("--rated-w", type=between(int, 1, 1e9), metavar="W", help=rating)


def run_add(options: Namespace) -> None:
    from wattbid_aggregator.enrolment import enrol
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices

    site, kind, member = Site.open(options.folder), options.kind, options.member
    if kind == CONTROLLER and not member:
        raise InputError("--member is missing: a controller is the login of one member's home")
    _own_settings(options, renewing=False)
    now = int(time.time())
    settings = enrol(
        site, options.id, kind, now, options.name, member, options.rated_w, options.host, options.feeder
    )
    _audit(site, "device.add", options.id, f"a {kind} of {member or options.id}")
    _hand_over(site, settings, options, {})
    devices = Devices(site.database)
    if kind == CONTROLLER and not _homes(devices.of_member(member)):
        hint = did_you_mean(member, _homes(devices.active()))
        note(f"The home {member} has no devices yet{'; ' + hint if hint.endswith('?') else '.'}")


def _homes(devices: list["Enrolment"]) -> set[str]:
    return {device.member for device in devices if device.kind != CONTROLLER and device.revoked is None}


def run_renew(options: Namespace) -> None:
    from wattbid_aggregator.enrolment import renew
    from wattbid_aggregator.site import Site

    site = Site.open(options.folder)
    own = _own_settings(options, renewing=True)
    settings = renew(site, options.id, int(time.time()), options.host, options.feeder)
    own.pop("feeder", None)
    moved = "" if options.feeder is None else f"to {options.feeder or 'the main feeder'}"
    _audit(site, "device.renew", options.id, moved)
    note("The old password no longer works. A board that has it must be flashed again.")
    _hand_over(site, settings, options, own)


def _audit(site: "Site", action: str, subject: str, detail: str) -> None:
    from wattbid_aggregator.store.audit import COMMAND_LINE, Trail

    Trail(site.database).add(int(time.time()), COMMAND_LINE, action, subject, detail)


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


def _hand_over(site: "Site", settings: dict[str, Any], options: Namespace, own: dict[str, Any]) -> None:
    """Print or write a device's settings, and say what to do with them."""
    from wattbid_aggregator.enrolment import next_steps
    from wattbid_aggregator.files import write_private

    if options.out:
        settings = own | settings | {key: own[key] for key in _USERS_OWN if key in own}
        write_private(options.out, json.dumps(settings, indent=2) + "\n")
        note(f"Wrote {options.out}.")
    if options.json or not options.out:
        print(json.dumps(settings, indent=None if options.json else 2))
    for line in next_steps(site, settings, options.host is not None):
        note(line)


def _host(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,253}", text) or text == "0.0.0.0":
        raise ArgumentTypeError(f"{text[:50]!r} is not a host name or an IPv4 address such as 192.168.1.10")
    return text


def run_list(options: Namespace) -> None:
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices

    devices = Devices(Site.open(options.folder).database).all()
    if options.json:
        shown = ("id", "name", "kind", "member", "rated_w", "enrolled", "revoked", "feeder")
        print_json({"devices": [{name: getattr(device, name) for name in shown} for device in devices]})
    elif devices:
        rows = [
            [d.id, d.name, d.kind, d.member, d.rated_w, "active" if d.revoked is None else "revoked"]
            for d in devices
        ]
        titles = ["Id", "Name", "Kind", "Member", "Rated W", "State"]
        if any(device.feeder for device in devices):
            titles.append("Feeder")
            rows = [[*row, device.feeder] for row, device in zip(rows, devices, strict=True)]
        print_table(titles, rows)
    else:
        print("No devices yet. Enrol one with: wattbid device add")


def run_revoke(options: Namespace) -> None:
    from wattbid_aggregator.brokers import shut_out_of_mosquitto
    from wattbid_aggregator.presence import wait_until_shut_out
    from wattbid_aggregator.site import Site
    from wattbid_aggregator.store.devices import Devices

    site = Site.open(options.folder)
    Devices(site.database).revoke(options.id, int(time.time()))
    _audit(site, "device.revoke", options.id, "")
    external, managed = site.settings.broker.operators_own, site.settings.broker.managed
    if managed:
        shut_out_of_mosquitto(site, options.id)
    if not wait_until_shut_out(site.folder, options.id) and not managed:
        outcome = "No site is running, so it takes effect at the next start."
    elif external:
        outcome = "The market ignores it."
    else:
        outcome = "It is disconnected, and its login is refused."
    print(f"Revoked {options.id}. {outcome}" + (" Remove it from your broker too." if external else ""))
