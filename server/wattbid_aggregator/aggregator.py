"""Starts and stops everything that a site runs: broker, connection, market, planner, bills and web server."""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy.exc import SQLAlchemyError

from .alerts import Alert
from .api.app import create_app
from .api.parts import Parts
from .api.server import serving
from .bookkeeper import Bookkeeper
from .broker.homes import Homes
from .broker.link import Link
from .broker.login import Login
from .broker.mosquitto import ManagedMosquitto
from .brokers import Broker, site_broker
from .clock import process_clock
from .concentrators.intake import Intake
from .concentrators.overseer import Overseer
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
_YOUNG_OBJECTS = 20_000  # with the default, the collector goes through a town's bids again and again
_UNREADABLE = "cannot read the database"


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
    changes: int  # of devices, as of `enrolled`
    reported: bool = False  # that `enrolled` is in force

    def refresh(self) -> None:
        self.service.market.feeds = self.inputs()
        # The embedded broker confirms one change at a time. Mosquitto needs the latest, even if down.
        ready = self.confirm() or isinstance(self.broker, ManagedMosquitto)
        if ready and (changes := self.devices.changes()) != self.changes:
            enrolled = self.devices.all(self.enrolled)
            self.service.enrol(_active(enrolled))
            if self.broker:
                self.broker.set_devices(_active(enrolled))
            self.enrolled, self.changes, self.reported = enrolled, changes, False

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
        gc.set_threshold(_YOUNG_OBJECTS)
        refresh_at = 0.0
        logged: set[str] = set()
        while not stop.wait(_TICK_S):
            try:
                self.service.tick()
                self.confirm()
                if time.monotonic() >= refresh_at:
                    refresh_at = time.monotonic() + _REFRESH_S
                    self.refresh()
                    alerts = {alert.text: alert.detail for alert in self.alerts()}
                    for text in alerts.keys() - logged:
                        log.warning("%s", f"{text} {alerts[text]}".strip())
                    logged = set(alerts)
            except SQLAlchemyError as error:
                if _UNREADABLE not in logged:
                    log.error("%s: %s", _UNREADABLE, getattr(error, "orig", error))
                logged.add(_UNREADABLE)
            except Exception:
                log.exception("unexpected error; the market goes on")
                stop.wait(1)
        self.service.finish()


@contextmanager
def running(
    site: Site, inputs: Inputs, clock: Callable[[], int] | None = None, seed: int | None = None
) -> Iterator[Aggregator]:
    """The caller drives the market, with `run` or with the service's `tick`."""
    settings = site.settings
    devices = Devices(site.database)
    steady = process_clock(settings.market.period_s)
    clock = clock or steady
    with ExitStack() as stack:
        stack.callback(site.database.dispose)
        # First, so that a second aggregator for this site stops here.
        web = stack.enter_context(listen(settings.web.host, settings.web.port, "web.port"))
        stack.enter_context(present(site.folder))
        changes, enrolled = devices.changes(), devices.all()
        login, broker = stack.enter_context(site_broker(site, _active(enrolled)))
        # Whoever knows a client id can take over its session.
        client_id = "wb" + site_secret(site.database, "client_id")
        link = Link(settings.site.id, login, client_id, clock, bool(settings.concentrators))
        link.start()
        stack.callback(link.stop)
        if not link.connected.wait(_CONNECT_TIMEOUT_S):
            raise InputError(f"cannot use the broker at {login.host} port {login.port}: {link.problem}")
        inputs.start(clock)
        stack.callback(inputs.stop)
        market, overseer = Market(settings.rules(), inputs(), seed=seed), None
        if settings.concentrators:
            intake = Intake(settings.site.id, login, clock, link.inbox)
            intake.start()
            stack.callback(intake.stop)
            overseer = Overseer(settings.concentrators, market, intake)
        service = Service(market, Journal(site.database), link, clock, overseer, lambda: steady.behind_s)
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
            found += steady.alerts() + (overseer.alerts() if overseer else [])
            found += [Alert("plan", text) for text in planner.alerts()]
            found += [Alert("bills", text) for text in bookkeeper.alerts()]
            found += [Alert("broker_users", text) for text in (broker.alerts() if broker else ())]
            return found + [Alert("no_tls", text) for text in broker_alerts(site)]

        parts = Parts(site, service, planner, inputs, homes, devices, alerts)
        url = stack.enter_context(serving(create_app(parts), web, site))
        yield Aggregator(
            service, planner, alerts, login, broker, url, devices, inputs, enrolled, site.folder, changes
        )


def _active(devices: list[Enrolment]) -> list[Enrolment]:
    return [device for device in devices if device.revoked is None]
