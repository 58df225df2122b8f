"""wattbid device update"""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid_aggregator.errors import InputError, suggestion
from wattbid_aggregator.kinds import BIDDERS

from ...arguments import Commands, add_command, between
from ...output import note, print_json, print_table, progress

if TYPE_CHECKING:
    from wattbid_aggregator.site import Site
    from wattbid_boards.rollout import Channel, Result
    from wattbid_protocol.updates import Progress


def register(actions: Commands) -> None:
    summary = "update plugs and thermostats over the network, one first and then in stages"
    parser = add_command(actions, "update", summary, "wattbid device update my-site", run)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    parser.add_argument("ids", nargs="*", metavar="ID", help="the devices (default: all)")
    parser.add_argument("--list", action="store_true", help="show what each runs, and change nothing")
    source = "a clone, or a folder with wattbid_device/ and wattbid_protocol/ (default: as installed)"
    parser.add_argument("--source", type=Path, metavar="FOLDER", help=source)
    wait = "how long a stage waits for a device's cycle to end (default: 30)"
    parser.add_argument("--wait", type=between(int, 0, 86400), default=30, metavar="SECONDS", help=wait)


def run(options: Namespace) -> None:
    from wattbid_aggregator.credentials import update_key, updater_login
    from wattbid_aggregator.site import Site
    from wattbid_boards.release import build_release
    from wattbid_boards.rollout import Rollout
    from wattbid_boards.update_link import UpdateLink
    from wattbid_protocol.updates import Parcel

    site = Site.open(options.folder)
    ids = _chosen(site, options.ids)
    release = build_release(options.source)
    with UpdateLink(site.settings.site.id, updater_login(site)) as link:
        if options.list:
            _list(link, ids, release.version, options.json)
            return
        keys = {name: update_key(site, name) for name in ids}
        rollout = Rollout(link, Parcel(release.version, release.files), keys, options.wait)
        with progress(f"Updating to {release.version}", len(ids)) as advance:
            results = rollout.run(_announce, advance)
    _report(release.version, results, options.json)


def _chosen(site: "Site", ids: list[str]) -> list[str]:
    from wattbid_aggregator.store.devices import Devices

    known = [device.id for device in Devices(site.database).active() if device.kind in BIDDERS]
    if not known:
        raise InputError(f"{site.folder}: no plug or thermostat is enrolled; see wattbid device add")
    for name in ids:
        if name not in known:
            hint = suggestion(name, known) or "; see wattbid device list"
            raise InputError(f"no active plug or thermostat {name!r}{hint}")
    return list(dict.fromkeys(ids)) or known


def _announce(stage: list[str]) -> None:
    note(f"Updating {', '.join(stage) if len(stage) <= 4 else f'{len(stage)} devices'}")


def _list(channel: "Channel", ids: list[str], version: str, as_json: bool) -> None:
    from wattbid_boards.rollout import standing, survey

    found = survey(channel, ids)
    devices = []
    for name in ids:
        known = standing(channel, name, found.get(name), version)
        devices.append(vars(known) if known else _behind(name, found[name]))
    _print({"version": version}, devices, as_json)


def _behind(name: str, found: "Progress") -> dict[str, object]:
    outcome, detail = "on_trial" if found.trial else "behind", ""
    if found.offer:
        outcome, detail = "receiving" if found.want else "waiting", found.offer
    elif found.failed:
        detail = f"rolled {found.failed} back: {found.cause}"
    return {"id": name, "outcome": outcome, "version": found.version, "detail": detail}


def _report(version: str, results: "list[Result]", as_json: bool) -> None:
    from wattbid_boards.rollout import FAILURES

    failure = next((result for result in results if result.outcome in FAILURES), None)
    _print({"version": version, "stopped": bool(failure)}, [vars(result) for result in results], as_json)
    if failure:
        note(f"The rollout stopped at {failure.id}: {failure.detail}")
        raise SystemExit(1)


def _print(summary: dict[str, object], devices: list[dict[str, object]], as_json: bool) -> None:
    if as_json:
        print_json(summary | {"devices": devices})
        return
    print("Release", summary["version"])
    rows = [[d["id"], str(d["outcome"]).replace("_", " "), d["version"] or "-", d["detail"]] for d in devices]
    print_table(["Id", "State", "Runs", ""], rows)
