"""/healthz and /metrics. Neither says anything about one device or one member."""

from collections import Counter
from collections.abc import Iterator

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field
from sqlalchemy.exc import SQLAlchemyError

from wattbid_protocol.wire import MICRO

from ..access.door import Door
from .guard import operator_router
from .parts import Parts

_STALLED_PERIODS = 3


class Liveness(BaseModel):
    ok: bool
    failing: list[str] = Field(description="Any of broker, clock, database and market")


class _Figures(Collector):
    def __init__(self, parts: Parts, door: Door) -> None:
        self._parts, self._door = parts, door

    def collect(self) -> Iterator[Metric]:
        service = self._parts.service
        gauges = {
            "broker_connected": (
                "1 while the aggregator reaches the broker",
                service.link.connected.is_set(),
            ),
            "devices": ("Devices in the market", len(service.market.participants)),
            "devices_online": ("Those that are connected", len(service.online)),
        }
        for row in service.journal.results(_STALLED_PERIODS):  # the newest figure stands
            gauges |= {
                "period_start_seconds": ("When the last cleared period starts", row.period),
                "price_per_kwh": ("Its price, in the site's currency", row.price_micro / MICRO),
                "bids": ("Its bids", row.bid_count),
                "cap_watts": ("Its cap", row.cap_kw and 1000 * row.cap_kw),
                "cleared_watts": ("Its expected import", 1000 * row.cleared_kw),
                "shortfall_watts": ("Its load over the cap that cannot wait", 1000 * row.shortfall_kw),
            }
            if row.actual_kw is not None:
                gauges["metered_watts"] = ("Import in the last metered period", 1000 * row.actual_kw)
        for name, (meaning, value) in gauges.items():
            if value is not None:
                yield GaugeMetricFamily(f"wattbid_{name}", meaning, value)
        alerts = GaugeMetricFamily("wattbid_alerts", "Alerts that stand", labels=["kind"])
        for kind, count in Counter(alert.kind for alert in self._parts.alerts()).items():
            alerts.add_metric([kind], count)
        drops = CounterMetricFamily("wattbid_dropped_messages", "Dropped messages", labels=["kind", "reason"])
        for kind, reasons in service.journal.drops().items():
            for reason, count in reasons.items():
                drops.add_metric([kind, reason], count)
        failures = CounterMetricFamily("wattbid_failed_logins", "Wrong secrets over HTTP", labels=["kind"])
        for kind, count in self._door.failures.items():
            failures.add_metric([kind], count)
        yield from (alerts, drops, failures)


def monitoring_routes(parts: Parts, door: Door, registry: CollectorRegistry) -> APIRouter:
    router, service = APIRouter(tags=["monitoring"]), parts.service
    started = service.clock()
    registry.register(_Figures(parts, door))
    ProcessCollector(registry=registry)

    @router.head("/healthz", include_in_schema=False)
    @router.get("/healthz", responses={503: {"model": Liveness}})
    def healthz(response: Response) -> Liveness:
        """Whether the market can work. A stale feed or a silent device is an alert, and no failure."""
        failing = {alert.kind for alert in service.alerts()}
        try:
            last = max([started, *(row.period for row in service.journal.results(1))])
            if service.clock() > last + _STALLED_PERIODS * service.market.rules.period_s:
                failing.add("market")
        except SQLAlchemyError:
            failing.add("database")
        response.status_code = 503 if failing else 200
        return Liveness(ok=not failing, failing=sorted(failing))

    scraped = APIRouter() if parts.site.settings.web.open_metrics else operator_router()

    @scraped.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
    def metrics() -> Response:
        """In Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    router.include_router(scraped)
    return router
