"""Where a site's broker is, and the logins and keys that follow from the site's secrets."""

import hmac
from dataclasses import replace
from secrets import choice

from .broker.authority import SERVER_NAME, ensure_authority, has_authority, read_certificates
from .broker.embedded import AGGREGATOR
from .broker.login import Login
from .network import is_loopback, reachable_host
from .site import Site
from .store.database import site_secret

UPDATER = "wattbid.updater"  # the dot keeps it apart from every device id
ADMIN = "wattbid.admin"
MEMBERS = "wattbid.members"
CONCENTRATOR = "wattbid.concentrator"

_PLAIN_ALERT = (
    "The broker is on the network without TLS, so passwords can be overheard. "
    "To move on, set broker.tls = true and renew the devices: see docs/site.md#tls."
)
_SECRET_BYTES = 32
_EASY_LETTERS = "abcdefghjkmnpqrstuvwxyz"  # a phone's first keyboard, without i, l and o


def broker_login(site: Site) -> Login:
    """How this machine reaches the broker. The user is the caller's to fill in, unless site.toml has one."""
    broker = site.settings.broker
    if login := broker.external(site.folder):
        if broker.managed and login.tls:
            login = replace(login, ca_file=ensure_authority(site.folder), server_name=SERVER_NAME)
        if login.ca_file:
            read_certificates(login.ca_file)
        return login
    host = reachable_host(broker.host)
    if not _embedded_tls(site):
        return Login(host, broker.port, None, None)
    ca_file = ensure_authority(site.folder)
    read_certificates(ca_file)
    port = broker.port if "port" in broker.model_fields_set else 8883
    return Login(host, port, None, None, True, ca_file, SERVER_NAME)


def broker_alerts(site: Site) -> list[str]:
    """An operator who wrote `tls = false` has chosen, and is not reminded."""
    broker = site.settings.broker
    exposed = broker.url is None and broker.tls is None and not is_loopback(broker.host)
    return [_PLAIN_ALERT] if exposed and not has_authority(site.folder) else []


def aggregator_login(site: Site) -> Login:
    """On a managed Mosquitto, which outlasts the aggregator and serves its standby too."""
    password = site_secret(site.database, "aggregator", _SECRET_BYTES)
    return replace(broker_login(site), username=AGGREGATOR, password=password)


def admin_login(site: Site) -> Login:
    """The one that may change a managed Mosquitto's users."""
    password = site_secret(site.database, "broker_admin", _SECRET_BYTES)
    return replace(broker_login(site), username=ADMIN, password=password)


def updater_login(site: Site) -> Login:
    """On the operator's own broker it is the aggregator's own user."""
    login = broker_login(site)
    if site.settings.broker.operators_own:
        return login
    return replace(login, username=UPDATER, password=site_secret(site.database, "updater", _SECRET_BYTES))


def members_login(site: Site, aggregators: Login) -> Login:
    """For the members' page. On the operator's own broker it is the aggregator's own user."""
    if site.settings.broker.operators_own:
        return aggregators
    password = site_secret(site.database, "members", _SECRET_BYTES)
    return replace(aggregators, username=MEMBERS, password=password)


def concentrator_login(site: Site, name: str) -> Login:
    """On the operator's own broker it is the aggregator's own user."""
    login = broker_login(site)
    if site.settings.broker.operators_own:
        return login
    secret = site_secret(site.database, "concentrators", _SECRET_BYTES)
    password = hmac.new(secret.encode(), name.encode(), "sha256").hexdigest()
    return replace(login, username=f"{CONCENTRATOR}.{name}", password=password)


def update_key(site: Site, device_id: str) -> str:
    """The key that signs a device's updates: 128 bits in hex. It says nothing about another device's."""
    secret = site_secret(site.database, "update_keys", _SECRET_BYTES)
    return hmac.new(secret.encode(), device_id.encode(), "sha256").hexdigest()[:32]


def new_setup_password() -> str:
    """For the set-up page's access point: 54 bits."""
    return "".join(choice(_EASY_LETTERS) for _ in range(12))


def _embedded_tls(site: Site) -> bool:
    """A site without an authority is from before TLS, and its devices speak plain MQTT."""
    broker = site.settings.broker
    if broker.tls is not None:
        return broker.tls
    return not is_loopback(broker.host) and has_authority(site.folder)
