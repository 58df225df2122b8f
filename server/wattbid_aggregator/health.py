"""Alerts about the cap and about devices."""

from collections.abc import Iterator
from datetime import datetime

from .alerts import Alert
from .attendance import SILENT_PERIODS
from .errors import listed
from .service import Service

_RECENT_PERIODS = 12
_ROUNDING_KW = 0.05

_DEVICE_ALERTS = {
    "sensor_lost": (
        "A thermostat has lost its sensor.",
        "Until the probe works again its heating is off, or runs only against frost if it was flashed for "
        "that. Pipes can freeze. Tell the member.",
    ),
    "sensor_stuck": (
        "A thermostat's reading no longer follows its room.",
        "It runs only part of the time, so the room may be too cold or too warm. "
        "Ask the member to check the probe, and that the equipment works.",
    ),
    "device_memory": (
        "A device is out of memory.",
        "If that lasts, it restarts by itself once that cuts no cycle. "
        "If it recurs, flash it with a MicroPython version that was tried.",
    ),
    "device_problem": ("A device reports a problem.", "The list of devices says which, and what to do."),
    "device_silent": (
        "A device is silent.",
        f"Nothing has come from it for {SILENT_PERIODS} periods. If it has power, it carries on by itself. "
        "Check its Wi-Fi, or revoke it if it is gone.",
    ),
}
_PROBLEM_ALERTS = {
    "no_sensor": "sensor_lost",
    "no_sensor_frost": "sensor_lost",
    "stuck_sensor": "sensor_stuck",
    "no_memory": "device_memory",
}


def health_alerts(service: Service) -> list[Alert]:
    return [*_cap_alerts(service), *_feeder_alerts(service), *_device_alerts(service)]


def _cap_alerts(service: Service) -> Iterator[Alert]:
    rules, now = service.market.rules, service.clock()
    recent = service.journal.results(_RECENT_PERIODS + 1, max(now - _RECENT_PERIODS * rules.period_s, 0))
    capped = [row for row in recent if row.cap_kw is not None]
    if over := [row for row in capped if (row.actual_kw or 0) > row.cap_kw + _ROUNDING_KW]:
        worst = max(over, key=lambda row: row.actual_kw - row.cap_kw)
        detail = (
            f"At {datetime.fromtimestamp(worst.period, rules.zone):%H:%M} the meters read "
            f"{worst.actual_kw:.1f} kW, against a cap of {worst.cap_kw:.1f} kW. "
            "If it recurs, raise market.margin_sigmas, or look for large loads that do not bid."
        )
        yield Alert("cap_exceeded", "The load has just exceeded the cap.", detail)
    elif capped and (last := capped[-1]).shortfall_kw > _ROUNDING_KW and last.period + last.period_s >= now:
        detail = f"No price can shed the last {last.shortfall_kw:.1f} kW."
        yield Alert("cap_exceeded", "Load that cannot wait exceeds the cap.", detail)


def _feeder_alerts(service: Service) -> Iterator[Alert]:
    if unknown := sorted(service.feeders - service.market.rules.sub_feeders.keys()):
        text = f"No cap is kept for {listed(unknown)}, although devices are enrolled there."
        yield Alert(
            "sub_feeder", text, "Give it a cap_kw under [[concentrators]], and restart wattbid serve."
        )


def _device_alerts(service: Service) -> Iterator[Alert]:
    attendance, now = service.attendance, service.clock()
    found: dict[str, list[str]] = {kind: [] for kind in _DEVICE_ALERTS}
    participants = service.market.participants
    for name in sorted(name for name in attendance.doubtful(now) if name in participants):
        health = attendance.health(name, participants[name].kind, now)
        if health == "silent":
            found["device_silent"].append(name)
        elif health == "problem":
            found[_PROBLEM_ALERTS.get(attendance.reports[name].problem, "device_problem")].append(name)
    for kind, names in found.items():
        if names:
            yield Alert(kind, *_DEVICE_ALERTS[kind], tuple(names))
