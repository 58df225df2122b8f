"""Starts, or takes charge of, the broker that a site's settings name."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Protocol

from .broker.access import aggregator_topics, concentrator_topics, members_topics, updater_topics
from .broker.authority import issue_certificate
from .broker.control import COMMANDS, REPLIES, Control, ControlError
from .broker.embedded import AGGREGATOR, EmbeddedBroker
from .broker.login import Login
from .broker.mosquitto import ManagedMosquitto
from .broker.mosquitto_files import Installation, write_files
from .broker.users import User, device_users, own_user
from .credentials import (
    admin_login,
    aggregator_login,
    broker_login,
    concentrator_login,
    members_login,
    updater_login,
)
from .errors import InputError
from .network import own_names
from .site import Site
from .store.devices import Devices, Enrolment


class Broker(Protocol):
    """One whose users the site manages."""

    def set_devices(self, devices: Sequence[Enrolment]) -> None:
        """These, and no others, may connect. It is called on the market's thread."""

    def settled(self) -> bool:
        """Whether the last `set_devices` is in force."""

    def alerts(self) -> list[str]: ...


@contextmanager
def site_broker(site: Site, devices: Sequence[Enrolment]) -> Iterator[tuple[Login, Broker | None]]:
    """The aggregator's login, and the broker unless it is the operator's to manage."""
    settings, login = site.settings, broker_login(site)
    if settings.broker.operators_own:
        yield login, None
        return
    broker: EmbeddedBroker | ManagedMosquitto
    if settings.broker.managed:
        own, store = _mosquittos_own(site), Devices(site.database)
        broker = ManagedMosquitto(settings.site.id, settings.rules(), admin_login(site), own, store)
        login = aggregator_login(site)
    else:
        folder, host, others = site.folder / "broker", settings.broker.host, _other_logins(site, login)
        broker = EmbeddedBroker(folder, settings.site.id, host, login.port, others, _certificate(site, login))
        login = replace(login, port=broker.port, username=AGGREGATOR, password=broker.password)
    broker.start(devices)
    try:
        yield login, broker
    finally:
        broker.stop()


def configure_mosquitto(site: Site, devices: Sequence[Enrolment], place: Installation) -> Path:
    """Write a managed Mosquitto's files, and return the path of its configuration."""
    broker, login, own = site.settings.broker, broker_login(site), _mosquittos_own(site)

    def users() -> Iterator[User]:
        return chain(own, device_users(site.settings.site.id, devices))

    return write_files(
        place, broker.listens_on(), login.port, broker.save_s, _certificate(site, login), users
    )


def shut_out_of_mosquitto(site: Site, device_id: str) -> None:
    """At once, whether or not the site is running, and on whichever machine."""
    login = admin_login(site)
    try:
        with Control(login) as control:
            control.delete(device_id)
    except ControlError as error:
        raise InputError(
            f"{device_id} is revoked, but Mosquitto at {login.host} port {login.port} has not shut it out "
            f"({error}); wattbid serve sees to that once it reaches Mosquitto"
        ) from None


def _certificate(site: Site, login: Login) -> str | None:
    """A new one, for the addresses that the machine has now."""
    return issue_certificate(site.folder, [login.host, *own_names()]) if login.tls else None


def _other_logins(site: Site, login: Login) -> list[tuple[Login, list[str], list[str]]]:
    """The site's own besides the aggregator's, with what each may publish and subscribe to."""
    site_id, updater, members = site.settings.site.id, updater_login(site), members_login(site, login)
    own = [(updater, *updater_topics(site_id)), (members, *members_topics(site_id))]
    return own + [
        (concentrator_login(site, c.name), *concentrator_topics(site_id, c.name))
        for c in site.settings.concentrators
    ]


def _mosquittos_own(site: Site) -> list[User]:
    login = aggregator_login(site)
    first = [(admin_login(site), [COMMANDS], [REPLIES]), (login, *aggregator_topics(site.settings.site.id))]
    return [own_user(*each) for each in first + _other_logins(site, login)]
