"""The parts of a running site that routes work with."""

from collections.abc import Callable
from dataclasses import dataclass

from ..alerts import Alert
from ..broker.homes import Homes
from ..inputs.inputs import Inputs
from ..planner import Planner
from ..service import Service
from ..site import Site
from ..store.devices import Devices


@dataclass(frozen=True)
class Parts:
    site: Site
    service: Service
    planner: Planner
    inputs: Inputs
    homes: Homes
    devices: Devices
    alerts: Callable[[], list[Alert]]
