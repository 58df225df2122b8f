"""Starts, or takes charge of, the broker that a site's settings name."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

from .broker.access import concentrator_topics, members_topics, updater_topics
from .broker.authority import issue_certificate
from .broker.embedded import AGGREGATOR, EmbeddedBroker
from .broker.login import Login
from .credentials import broker_login, concentrator_login, members_login, updater_login
from .network import own_names
from .site import Site
from .store.devices import Enrolment


class Broker(Protocol):
    """One whose users the site manages."""

    def set_devices(self, devices: Sequence[Enrolment]) -> None:
        """These, and no others, may connect. It is called on the market's thread."""

    def settled(self) -> bool:
        """Whether the last `set_devices` is in force."""


@contextmanager
def site_broker(site: Site, devices: Sequence[Enrolment]) -> Iterator[tuple[Login, Broker | None]]:
    """The aggregator's login, and the broker unless it is the operator's to manage."""
    login = broker_login(site)
    if site.settings.broker.url is not None:
        yield login, None
        return
    broker = _embedded_broker(site, login)
    broker.start(devices)
    try:
        yield replace(login, port=broker.port, username=AGGREGATOR, password=broker.password), broker
    finally:
        broker.stop()


def _embedded_broker(site: Site, login: Login) -> EmbeddedBroker:
    """Its certificate is made at each start, for the addresses that the machine has then."""
    host = site.settings.broker.host
    certificate = issue_certificate(site.folder, [login.host, *own_names()]) if login.tls else None
    site_id, updater, members = site.settings.site.id, updater_login(site), members_login(site, login)
    own = [(updater, *updater_topics(site_id)), (members, *members_topics(site_id))]
    own += [
        (concentrator_login(site, c.name), *concentrator_topics(site_id, c.name))
        for c in site.settings.concentrators
    ]
    return EmbeddedBroker(site.folder / "broker", site_id, host, login.port, own, certificate)
