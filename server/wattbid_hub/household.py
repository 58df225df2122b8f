"""A home's day as the solvers see it, in slots and kWh per slot (Mhanna 2016, section III-A).

A device's window is the slots from `first` up to, but not including, `end`. Outside it, it draws nothing.
Discomfort is in currency.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Adjustable:
    """Type 2, eqs. 2-4: in each slot of its window it is off, or in one mode."""

    name: str
    first: int
    end: int
    modes_kwh: tuple[float, ...]
    modes_discomfort: tuple[float, ...]  # per slot
    off_discomfort: float


@dataclass(frozen=True)
class Appliance:
    """Type 3, eqs. 5-10: exactly one unbroken run inside its window.

    With a `shape_kwh` the run is just that. Otherwise it lasts from `min_slots` to `max_slots`, each in one
    of `modes_kwh`, and uses at least `energy_kwh`. A slot t of the run costs `early_discomfort` times
    (`preferred_first` - t) if before that, and `late_discomfort` times (t + 1 - `preferred_end`) if after.
    """

    name: str
    first: int
    end: int
    preferred_first: int
    preferred_end: int
    early_discomfort: float
    late_discomfort: float
    shape_kwh: tuple[float, ...] = ()
    modes_kwh: tuple[float, ...] = ()
    min_slots: int = 1
    max_slots: int = 1
    energy_kwh: float = 0


@dataclass(frozen=True)
class Storage:
    """Types 4 and 5, eqs. 11-26: an EV or a battery. In a slot it rests, charges or discharges.

    The ranges are the least and the most at the home's side; (0, 0) forbids discharging.
    """

    name: str
    first: int
    end: int
    charge_kwh: tuple[float, float]
    discharge_kwh: tuple[float, float]
    charge_efficiency: float
    discharge_efficiency: float
    min_kwh: float  # stored, after every slot
    max_kwh: float
    initial_kwh: float
    final_kwh: float  # the least, after the window's last slot


@dataclass(frozen=True, eq=False)
class Climate:
    """Type 6, eqs. 27-30: in a slot it is off, or draws x within `draw_kwh`. The room then moves by

        gain_c_per_kwh·x + leak·(outdoor_c[t] - room),

    must end the slot within `min_c[t]` and `max_c[t]`, and costs `discomfort`·(room - `comfort_c`)².
    """

    name: str
    first: int
    end: int
    draw_kwh: tuple[float, float]
    gain_c_per_kwh: float  # negative for cooling
    leak: float
    initial_c: float  # before the window's first slot
    comfort_c: float
    discomfort: float
    outdoor_c: Floats  # these three cover the whole day
    min_c: Floats
    max_c: Floats


Device = Adjustable | Appliance | Storage | Climate


@dataclass(frozen=True, eq=False)
class Household:
    """Net import in each slot is fixed load plus devices, less the PV that is not curtailed (eq. 31).

    It must lie from -`export_kwh` to `breaker_kwh` (eq. 32).
    """

    fixed_kwh: Floats  # type 1
    pv_kwh: Floats
    breaker_kwh: float
    export_kwh: float
    devices: tuple[Device, ...]


@dataclass(frozen=True, eq=False)
class Schedule:
    device_kwh: Floats  # a row for each device, in the household's order; discharge is negative
    net_kwh: Floats
    discomfort: float
