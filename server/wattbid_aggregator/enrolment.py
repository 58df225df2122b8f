"""Enrolling a device, and the settings that it is handed. The command line and the page share this."""

import shlex
from collections.abc import Iterator
from typing import Any

from wattbid_protocol.topics import discovery_prefix

from .broker.authority import CERTIFICATE_FILE, authority_text
from .credentials import broker_login, new_setup_password, update_key
from .errors import InputError
from .kinds import BIDDERS, CONTROLLER, DEFAULT_RATED_W, HUB
from .network import is_loopback, own_addresses
from .site import Site
from .store.devices import Devices, Enrolment, new_password

SETTINGS_FORMAT = 1
MAX_BIDDER_W = 1_000_000  # the most that the firmware accepts


def enrol(
    site: Site,
    device_id: str,
    kind: str,
    now: int,
    name: str | None = None,
    member: str | None = None,
    rated_w: int | None = None,
    host: str | None = None,
) -> dict[str, Any]:
    """Returns the device's settings, which hold the only copy of its password."""
    rated_w = rated_w or DEFAULT_RATED_W[kind]
    if rated_w > MAX_BIDDER_W and kind in BIDDERS:
        raise InputError(f"a {kind} can be rated {MAX_BIDDER_W} W at most")
    if device_id == site.settings.broker.username:
        raise InputError(f"the id {device_id!r} is the aggregator's own user on the broker")
    if kind == CONTROLLER and not member:
        raise InputError("the member is missing: a controller is the login of one member's home")
    broker, devices = _broker_settings(site, host), Devices(site.database)
    devices.add(device_id, name or device_id, kind, rated_w, broker["password"], now, member or "")
    return _settings(site, devices.get(device_id), broker, bool(member), now)


def renew(site: Site, device_id: str, now: int, host: str | None = None) -> dict[str, Any]:
    """The same, with a new password in place of the old one."""
    devices = Devices(site.database)
    device = devices.get(device_id)
    if device.revoked is not None:
        raise InputError(f"{device.id} is revoked; add the device again under a new id")
    broker = _broker_settings(site, host)
    devices.set_password(device.id, broker["password"])
    shares_a_home = any(other.member == device.member and other.id != device.id for other in devices.all())
    return _settings(site, device, broker, shares_a_home or device.member != device.id, now)


def next_steps(site: Site, settings: dict[str, Any], host_given: bool = False) -> Iterator[str]:
    """What the operator should do with these settings."""
    device_id, kind, broker = settings["id"], settings["kind"], settings["broker"]
    external = site.settings.broker.url
    if external:
        yield f"Now add the user {device_id}, with this password, to your broker."
    elif _listens_everywhere(site) and not host_given:
        yield f"It will look for the broker at {broker['host']}; device add --host names another address."
    elif is_loopback(listening := site.settings.broker.host) and kind in BIDDERS:
        yield (
            f'A board cannot reach a broker at {listening}. Set broker.host = "0.0.0.0" in site.toml, '
            f"then run: wattbid device renew {shlex.quote(str(site.folder))} {device_id} --out FILE"
        )
    if kind in BIDDERS and "tls" in broker:
        yield "A board cannot verify this broker until broker.ca in site.toml names its authority's file."
    elif kind in BIDDERS:
        yield "Write these settings to a board with: wattbid device flash"
    elif kind == CONTROLLER:
        trust = f", and {site.folder / CERTIFICATE_FILE} to trust" if "ca" in broker and not external else ""
        yield f"Give the member's app the user {device_id}, this password and the discovery prefix{trust}."


def _listens_everywhere(site: Site) -> bool:
    return site.settings.broker.host in ("0.0.0.0", "::")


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
