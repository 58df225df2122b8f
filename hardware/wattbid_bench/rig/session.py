"""Runs scenarios against one board, and gives it back to its application whatever happens."""

import logging
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from wattbid_aggregator.errors import InputError, did_you_mean

from . import plug, thermostat
from .checks import Check, always
from .link import Link, LinkLost
from .loads import Dryer, Room
from .rig import Rig
from .subject import PLUG, THERMOSTAT, TIMER, Subject
from .trace import Trace, clock

Script = Callable[[Any], Iterator[Check]]  # takes a Rig with the load that suits the role

SCENARIOS: dict[str, dict[str, Script]] = {
    "congestion": {THERMOSTAT: thermostat.congestion, PLUG: plug.congestion, TIMER: plug.congestion},
    "sensor-loss": {THERMOSTAT: thermostat.sensor_loss, PLUG: plug.sensor_loss},
    "broker-loss": {THERMOSTAT: thermostat.broker_loss, PLUG: plug.broker_loss, TIMER: plug.broker_loss},
    "reboot": {THERMOSTAT: thermostat.reboot, PLUG: plug.reboot, TIMER: plug.reboot},
    "over-current": {PLUG: plug.over_current},
    "button": {THERMOSTAT: thermostat.button, PLUG: plug.button, TIMER: plug.button},
}


@dataclass(frozen=True)
class Outcome:
    scenario: str
    story: str
    subject: Subject
    version: str
    checks: list[Check]
    trace: Trace
    wall_s: float
    console_bytes: int

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]


def check_names(names: Collection[str]) -> None:
    for name in names:
        if name not in SCENARIOS:
            raise InputError(f"unknown scenario {name!r}; {did_you_mean(name, SCENARIOS)}")


def run_board(
    link: Link,
    names: Collection[str],
    announce: Callable[[Subject, str], None],
    latched: Callable[[], bool] | None = None,
) -> list[Outcome]:
    """Of `names`, or else of all scenarios, those that suit the board."""
    outcomes = []
    with _borrowed(link):
        subject = Subject(*link.identify(), latched)
        link.enter()  # a release without a bench is bad input, and not a failed check
        for name, scripts in SCENARIOS.items():
            if subject.role in scripts and (name in names or not names):
                announce(subject, name)
                outcomes.append(_play(link, subject, name, scripts[subject.role]))
    return outcomes


@contextmanager
def _borrowed(link: Link) -> Iterator[None]:
    try:
        yield
    finally:
        try:
            link.leave()
        except LinkLost as error:
            logging.warning("The board is not back in its application, so restart it: %s", error)


def _play(link: Link, subject: Subject, name: str, script: Script) -> Outcome:
    began, bytes_before = time.monotonic(), link.sent + link.received
    rig: Rig[Any] = (
        Rig(link, subject, Room(subject.mode))
        if subject.role == THERMOSTAT
        else Rig(link, subject, Dryer(subject.metered))
    )
    link.remarks.clear()
    checks = []
    try:
        for check in script(rig):
            checks.append(check)
            if check.premise and not check.passed:
                break
        checks += [*always(rig.trace), Check("keeps running", True, f"for {clock(rig.now_s)}")]
    except LinkLost as error:
        checks.append(Check("keeps running", False, f"at {clock(rig.now_s)}, {error}", rig.now_s))
    wall_s, console_bytes = time.monotonic() - began, link.sent + link.received - bytes_before
    return Outcome(
        name, script.__doc__ or "", subject, link.version, checks, rig.trace, wall_s, console_bytes
    )
