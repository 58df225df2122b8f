"""Starts and stops everything that a site runs: broker, connection, market, planner, bills and web server."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from .api.app import create_app
from .api.server import serving
from .bookkeeper import Bookkeeper
from .broker.embedded import AGGREGATOR, EmbeddedBroker
from .broker.link import Link, Login
from .errors import InputError
from .market.market import Market
from .market.rules import Feeds
from .network import listen, reachable_host
from .planner import Planner
from .service import Service
from .site import Site
from .store.database import site_secret
from .store.devices import Devices, Enrolment
from .store.journal import Journal
from .store.plans import Plans

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 10
_TICK_S = 0.05
_REFRESH_S = 1  # how often enrolments and feed files are looked at


def system_clock() -> int:
    return int(time.time())


@dataclass
class Aggregator:
    service: Service
    alerts: Callable[[], list[str]]
    login: Login
    broker: EmbeddedBroker | None
    page_url: str  # with the operator's token
    devices: Devices
    feeds: Callable[[], Feeds]
    enrolled: list[Enrolment]

    def refresh(self) -> None:
        self.service.market.feeds = self.feeds()
        if (enrolled := self.devices.active()) != self.enrolled:
            self.service.enrol(enrolled)
            if self.broker:
                self.broker.set_devices(enrolled)
            self.enrolled = enrolled

    def run(self, stop: threading.Event) -> None:
        """Keep the market going, in real time, until `stop` is set."""
        refresh_at = 0.0
        logged: set[str] = set()
        while not stop.wait(_TICK_S):
            try:
                self.service.tick()
                if time.monotonic() >= refresh_at:
                    refresh_at = time.monotonic() + _REFRESH_S
                    self.refresh()
                    alerts = set(self.alerts())
                    for alert in alerts - logged:
                        log.warning("%s", alert)
                    logged = alerts
            except Exception:
                log.exception("unexpected error; the market goes on")
                stop.wait(1)


@contextmanager
def running(
    site: Site, feeds: Callable[[], Feeds], clock: Callable[[], int] = system_clock, seed: int | None = None
) -> Iterator[Aggregator]:
    """The caller drives the market, with `run` or with the service's `tick`."""
    settings = site.settings
    devices = Devices(site.database)
    enrolled = devices.active()
    with ExitStack() as stack:
        stack.callback(site.database.dispose)
        # First, so that a second aggregator for this site stops here.
        web = stack.enter_context(listen(settings.web.host, settings.web.port, "web.port"))
        login, broker = settings.broker.external(), None
        if login is None:
            broker = EmbeddedBroker(
                site.folder / "broker", settings.site.id, settings.broker.host, settings.broker.port
            )
            broker.start(enrolled)
            stack.callback(broker.stop)
            login = Login(broker.host, broker.port, AGGREGATOR, broker.password)
        # Whoever knows a client id can take over its session.
        link = Link(settings.site.id, login, "wb" + site_secret(site.database, "client_id"), clock)
        link.start()
        stack.callback(link.stop)
        if not link.connected.wait(_CONNECT_TIMEOUT_S):
            raise InputError(f"cannot use the broker at {login.host} port {login.port}: {link.problem}")
        service = Service(Market(settings.rules(), feeds(), seed=seed), Journal(site.database), link, clock)
        service.enrol(enrolled)
        service.resume()
        planner = Planner(settings, service, Plans(site.database))
        bookkeeper = Bookkeeper(site, service)
        for worker in (planner, bookkeeper):
            worker.start()
            stack.callback(worker.stop)

        def alerts() -> list[str]:
            return [*service.alerts(), *planner.alerts(), *bookkeeper.alerts()]

        token = site.operator_token()
        stack.enter_context(serving(create_app(settings, service, planner, alerts, devices, token), web))
        host = reachable_host(settings.web.host)
        url = f"http://{f'[{host}]' if ':' in host else host}:{web.getsockname()[1]}/#token={token}"
        yield Aggregator(service, alerts, login, broker, url, devices, feeds, enrolled)
