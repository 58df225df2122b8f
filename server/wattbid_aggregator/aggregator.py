"""Starts and stops everything that a site runs: broker, connection, market, planner, bills and web server."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .alerts import Alert
from .api.app import create_app
from .api.parts import Parts
from .api.server import serving
from .bookkeeper import Bookkeeper
from .broker.homes import Homes
from .broker.link import Link
from .broker.login import Login
from .brokers import Broker, site_broker
from .credentials import broker_alerts, members_login
from .errors import InputError
from .health import health_alerts
from .inputs.inputs import Inputs
from .market.market import Market
from .network import listen
from .planner import Planner
from .presence import present, report_shut_out
from .service import Service
from .site import Site
from .store.database import site_secret
from .store.devices import Devices, Enrolment
from .store.journal import Journal
from .store.plans import Plans

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 10
_TICK_S = 0.05
_REFRESH_S = 1  # how often enrolments are looked at, and new data is handed to the market


def system_clock() -> int:
    return int(time.time())


@dataclass
class Aggregator:
    service: Service
    planner: Planner
    alerts: Callable[[], list[Alert]]
    login: Login
    broker: Broker | None
    page_url: str  # with the operator's token
    devices: Devices
    inputs: Inputs
    enrolled: list[Enrolment]  # the revoked too
    folder: Path
    reported: bool = False  # that `enrolled` is in force

    def refresh(self) -> None:
        self.service.market.feeds = self.inputs()
        if self.confirm() and (enrolled := self.devices.all()) != self.enrolled:
            self.service.enrol(_active(enrolled))
            if self.broker:
                self.broker.set_devices(_active(enrolled))
            self.enrolled, self.reported = enrolled, False

    def confirm(self) -> bool:
        """Whether the broker has caught up. Once it has, a waiting `wattbid device revoke` is told."""
        if self.broker and not self.broker.settled():
            return False
        if not self.reported:
            self.reported = True
            try:
                report_shut_out(self.folder, (d.id for d in self.enrolled if d.revoked is not None))
            except OSError as error:
                log.warning("cannot confirm revocations: %s", error)
        return True

    def run(self, stop: threading.Event) -> None:
        """Keep the market going, in real time, until `stop` is set."""
        refresh_at = 0.0
        logged: set[str] = set()
        while not stop.wait(_TICK_S):
            try:
                self.service.tick()
                self.confirm()
                if time.monotonic() >= refresh_at:
                    refresh_at = time.monotonic() + _REFRESH_S
                    self.refresh()
                    alerts = {alert.text for alert in self.alerts()}
                    for alert in alerts - logged:
                        log.warning("%s", alert)
                    logged = alerts
            except Exception:
                log.exception("unexpected error; the market goes on")
                stop.wait(1)


@contextmanager
def running(
    site: Site, inputs: Inputs, clock: Callable[[], int] = system_clock, seed: int | None = None
) -> Iterator[Aggregator]:
    """The caller drives the market, with `run` or with the service's `tick`."""
    settings = site.settings
    devices = Devices(site.database)
    with ExitStack() as stack:
        stack.callback(site.database.dispose)
        # First, so that a second aggregator for this site stops here.
        web = stack.enter_context(listen(settings.web.host, settings.web.port, "web.port"))
        stack.enter_context(present(site.folder))
        enrolled = devices.all()
        login, broker = stack.enter_context(site_broker(site, _active(enrolled)))
        # Whoever knows a client id can take over its session.
        link = Link(settings.site.id, login, "wb" + site_secret(site.database, "client_id"), clock)
        link.start()
        stack.callback(link.stop)
        if not link.connected.wait(_CONNECT_TIMEOUT_S):
            raise InputError(f"cannot use the broker at {login.host} port {login.port}: {link.problem}")
        inputs.start(clock)
        stack.callback(inputs.stop)
        service = Service(Market(settings.rules(), inputs(), seed=seed), Journal(site.database), link, clock)
        service.enrol(_active(enrolled))
        service.resume()
        planner = Planner(settings, service, Plans(site.database))
        bookkeeper = Bookkeeper(site, service)
        homes = Homes(settings.site.id, members_login(site, login))
        for worker in (planner, bookkeeper, homes):
            worker.start()
            stack.callback(worker.stop)

        def alerts() -> list[Alert]:
            found = [*service.alerts(), *inputs.alerts(service.market.feeds), *health_alerts(service)]
            found += [Alert("plan", text) for text in planner.alerts()]
            found += [Alert("bills", text) for text in bookkeeper.alerts()]
            return found + [Alert("no_tls", text) for text in broker_alerts(site)]

        parts = Parts(site, service, planner, inputs, homes, devices, alerts)
        url = stack.enter_context(serving(create_app(parts), web, site))
        yield Aggregator(service, planner, alerts, login, broker, url, devices, inputs, enrolled, site.folder)


def _active(devices: list[Enrolment]) -> list[Enrolment]:
    return [device for device in devices if device.revoked is None]
