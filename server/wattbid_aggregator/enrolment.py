"""Enrolling a device, and the settings that it is handed. The command line and the page share this."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from wattbid_protocol.topics import discovery_prefix, is_id

from .broker.authority import CERTIFICATE_FILE, authority_text
from .credentials import broker_login, new_setup_password, update_key
from .errors import InputError, did_you_mean, listed
from .kinds import BIDDERS, CONTROLLER, DEFAULT_RATED_W, HUB
from .network import is_loopback, own_addresses
from .site import Site
from .store.devices import Devices, Enrolment, new_password

SETTINGS_FORMAT = 1
MAX_BIDDER_W = 1_000_000  # the most that the firmware accepts


def site_devices(site: Site) -> Devices:
    """The store through which passwords are set."""
    return Devices(site.database, hold_passwords=site.settings.broker.managed)


def enrol(
    site: Site,
    device_id: str,
    kind: str,
    now: int,
    name: str | None = None,
    member: str | None = None,
    rated_w: int | None = None,
    host: str | None = None,
    feeder: str | None = None,
) -> dict[str, Any]:
    """Returns the device's settings, with its password. Without `feeder`, it is on that of its home."""
    rated_w = rated_w or DEFAULT_RATED_W[kind]
    if rated_w > MAX_BIDDER_W and kind in BIDDERS:
        raise InputError(f"a {kind} can be rated {MAX_BIDDER_W} W at most")
    if device_id == site.settings.broker.username:
        raise InputError(f"the id {device_id!r} is the aggregator's own user on the broker")
    if kind == CONTROLLER and not member:
        raise InputError("the member is missing: a controller is the login of one member's home")
    broker, devices = _broker_settings(site, host), site_devices(site)
    if kind in BIDDERS:
        feeder = _homes_feeder(site, member or device_id, device_id, feeder)
    feeder = _usable_feeder(site, kind, feeder or "")
    devices.add(device_id, name or device_id, kind, rated_w, broker["password"], now, member or "", feeder)
    return _settings(site, devices.get(device_id), broker, bool(member), now)


def renew(
    site: Site, device_id: str, now: int, host: str | None = None, feeder: str | None = None
) -> dict[str, Any]:
    """The same, with a new password in place of the old one. An empty `feeder` takes it off its own."""
    devices = site_devices(site)
    device = devices.get(device_id)
    if device.revoked is not None:
        raise InputError(f"{device.id} is revoked; add the device again under a new id")
    feeder = _usable_feeder(site, device.kind, device.feeder if feeder is None else feeder)
    broker = _broker_settings(site, host)
    devices.set_password(device.id, broker["password"], feeder)
    named_member = device.member != device.id or len(devices.of_member(device.member)) > 1
    return _settings(site, replace(device, feeder=feeder), broker, named_member, now)


def next_steps(site: Site, settings: dict[str, Any], host_given: bool = False) -> Iterator[str]:
    """What the operator should do with these settings."""
    device_id, kind, broker = settings["id"], settings["kind"], settings["broker"]
    external, managed = site.settings.broker.operators_own, site.settings.broker.managed
    listening = (site.settings.broker.listens_on() or "") if managed else site.settings.broker.host
    if kind in BIDDERS:
        home = _bidders(site, settings.get("member", device_id))
        if behind := [other.id for other in home if other.feeder != settings.get("feeder", "")]:
            yield f"A home is on one feeder, so renew these with the same --feeder too: {listed(behind)}."
    if external:
        yield f"Now add the user {device_id}, with this password, to your broker."
    elif _listens_everywhere(site) and not host_given:
        yield f"It will look for the broker at {broker['host']}; device add --host names another address."
    elif is_loopback(listening) and kind in BIDDERS:
        remedy = "Give broker.url an address on the network" if managed else 'Set broker.host = "0.0.0.0"'
        yield (
            f"A board cannot reach a broker at {listening}. {remedy} in site.toml, "
            f"then run: wattbid device renew {shlex.quote(str(site.folder))} {device_id} --out FILE"
        )
    if kind in BIDDERS and "tls" in broker:
        yield "A board cannot verify this broker until broker.ca in site.toml names its authority's file."
    elif kind in BIDDERS:
        yield "Write these settings to a board with: wattbid device flash"
    elif kind == CONTROLLER:
        trust = f", and {site.folder / CERTIFICATE_FILE} to trust" if "ca" in broker and not external else ""
        yield f"Give the member's app the user {device_id}, this password and the discovery prefix{trust}."


def _bidders(site: Site, member: str) -> list[Enrolment]:
    home = Devices(site.database).of_member(member) if is_id(member) else []
    return [device for device in home if device.kind in BIDDERS and device.revoked is None]


def _homes_feeder(site: Site, member: str, device_id: str, asked: str | None) -> str:
    """A home has two while its devices are being moved, one by one."""
    feeders = sorted({other.feeder for other in _bidders(site, member) if other.id != device_id})
    if asked is None and len(feeders) < 2:
        return "".join(feeders)
    if asked is not None and (asked in feeders or not feeders):
        return asked
    where = " and ".join(f"the sub-feeder {name}" if name else "the main feeder" for name in feeders)
    raise InputError(
        f"the home {member} is on {where}, and a home is on one feeder; "
        "move its devices first, with device renew --feeder"
    )


def _usable_feeder(site: Site, kind: str, feeder: str) -> str:
    if feeder and kind not in BIDDERS:
        raise InputError(f"only a plug or a thermostat can be put on a sub-feeder, not a {kind}")
    known = [each.name for each in site.settings.concentrators if each.cap_kw is not None]
    if feeder and feeder not in known:
        hint = did_you_mean(feeder, known) if known else "an empty name means none"
        raise InputError(f"site.toml has no concentrator {feeder[:50]!r} with a cap_kw; {hint}")
    return feeder


def _listens_everywhere(site: Site) -> bool:
    """And on this machine, whose address a device must then be given."""
    broker = site.settings.broker
    by_url = broker.external()
    return broker.host in ("0.0.0.0", "::") and (by_url is None or is_loopback(by_url.host))


def _broker_settings(site: Site, host: str | None) -> dict[str, Any]:
    """Where a device finds the broker, and how it knows it. Never plain settings for a broker with TLS."""
    login = broker_login(site)
    if host is None and _listens_everywhere(site):
        host = next(iter(own_addresses()), None)
    settings: dict[str, Any] = {"host": host or login.host, "port": login.port}
    if login.ca_file:
        settings |= {"ca": authority_text(login.ca_file), "server_name": login.server_name or login.host}
    elif login.tls:
        settings |= {"tls": True, "server_name": login.host}
    return settings | {"password": new_password()}


def _settings(
    site: Site, device: Enrolment, broker: dict[str, Any], named_member: bool, now: int
) -> dict[str, Any]:
    settings = {
        "format": SETTINGS_FORMAT,
        "site": site.settings.site.id,
        "id": device.id,
        **({"member": device.member} if named_member or device.kind == HUB else {}),
        **({"feeder": device.feeder} if device.feeder else {}),
        "kind": device.kind,
        "rated_w": device.rated_w,
        "broker": broker,
    }
    if device.kind in BIDDERS:
        settings |= {
            "name": device.name,
            "update_key": update_key(site, device.id),
            "setup_password": new_setup_password(),
            "issued": now,
        }
    elif device.kind == CONTROLLER:
        settings["discovery_prefix"] = discovery_prefix(site.settings.site.id, device.member)
    return settings
