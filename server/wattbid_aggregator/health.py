"""Alerts about devices and the cap."""

from .alerts import Alert
from .service import Service


def health_alerts(service: Service) -> list[Alert]:
    return []
