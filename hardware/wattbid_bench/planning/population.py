"""The homes and the supply cost of Mhanna 2016, section VI, on a day from 08:00 to 08:00.

Where the paper gives no figure, docs/bench.md lists ours.
"""

import math

import numpy as np
from numpy.random import Generator

from wattbid_hub.household import Adjustable, Appliance, Climate, Device, Floats, Household, Storage

FIRST_HOUR = 8
_BLOCK = 10  # homes, of which so many have:
_WITH_PV, _WITH_EV, _WITH_COOLING = 4, 6, 7
_DISCOMFORT = (0.001, 0.15)
_BREAKER_KW = 10
_PV_PEAK_KW = 3
_QUADRATIC_UNTIL_HOUR = {14: 0.007, 19: 0.004, 24: 0.01, 29: 0.003, 32: 0.004}


def make_households(count: int, seed: int, distinct: bool = True, slot_s: int = 3600) -> list[Household]:
    """Unless `distinct`, the first ten objects repeat. A seed gives the same homes at any count and slot."""
    homes: list[Household] = []
    for block in range(math.ceil(count / _BLOCK) if distinct else 1):
        rng = np.random.default_rng([seed, block])
        owners = [rng.permutation(_BLOCK) < share for share in (_WITH_PV, _WITH_EV, _WITH_COOLING)]
        homes += [_household(rng, 3600 // slot_s, *owns) for owns in zip(*owners, strict=True)]
    return [homes[n % len(homes)] for n in range(count)]


def paper_quadratic(slot_s: int = 3600) -> Floats:
    """c2 of eq. 33 in each slot, such that a steady load costs the same at any slot length."""
    hours = np.diff([FIRST_HOUR, *_QUADRATIC_UNTIL_HOUR])
    per_hour = 3600 // slot_s
    return np.repeat([c2 * per_hour for c2 in _QUADRATIC_UNTIL_HOUR.values()], hours * per_hour)


def _clock(per_hour: int) -> Floats:
    """The hour in the middle of each slot, counting on past 24."""
    return FIRST_HOUR + (np.arange(24.0 * per_hour) + 0.5) / per_hour


def _slot(hour: int, per_hour: int) -> int:
    return int(hour - FIRST_HOUR) * per_hour


def _household(rng: Generator, per_hour: int, pv: bool, ev: bool, cooling: bool) -> Household:
    devices: list[Device] = [_adjustable(rng, per_hour, name) for name in ("lights", "screens")]
    names = ("washer", "dishwasher", "dryer", "pump")[: rng.integers(2, 5)]
    devices += [_appliance(rng, per_hour, name) for name in names]
    if ev:
        hours = int(rng.integers(18, 21)), int(rng.integers(31, 33))
        devices.append(_storage(rng, per_hour, "car", hours, rng.uniform(9, 16), (0.87, 0.9), (0.4, 1)))
    if pv:
        devices.append(
            _storage(rng, per_hour, "battery", (8, 32), rng.uniform(8, 11), (0.91, 0.95), (0.3, 0.3))
        )
    if cooling:
        devices.append(_cooling(rng, per_hour))
    sun = np.sin(np.pi * (_clock(per_hour) % 24 - 6) / 13).clip(0) ** 2
    return Household(
        fixed_kwh=np.full(24 * per_hour, rng.uniform(0.08, 0.15, 2).sum() / per_hour),
        pv_kwh=sun * (pv * _PV_PEAK_KW * rng.uniform(0.8, 1.5) / per_hour),
        breaker_kwh=_BREAKER_KW / per_hour,
        export_kwh=0,
        devices=tuple(devices),
    )


def _modes_kw(rng: Generator, low_kw: float, high_kw: float) -> Floats:
    return np.sort(rng.uniform(low_kw, high_kw, int(rng.integers(1, 4))))


def _adjustable(rng: Generator, per_hour: int, name: str) -> Adjustable:
    modes_kw = _modes_kw(rng, 0.1, 0.275)
    off, *modes = (np.sort(rng.uniform(*_DISCOMFORT, len(modes_kw) + 1))[::-1] / per_hour).tolist()
    first = _slot(int(rng.integers(16, 21)), per_hour)
    end = first + int(rng.integers(3, 7)) * per_hour
    return Adjustable(name, first, end, tuple((modes_kw / per_hour).tolist()), tuple(modes), off)


def _appliance(rng: Generator, per_hour: int, name: str) -> Appliance:
    modes_kw, hours = _modes_kw(rng, 0.7, 4), int(rng.integers(2, 4))
    longest_hours = min(math.ceil(hours * modes_kw[-1] / modes_kw[0] - 1e-9), 2 * hours)
    preferred_first = _slot(int(rng.integers(8, 22)), per_hour)
    late = rng.uniform(*_DISCOMFORT) / per_hour**2
    return Appliance(
        name,
        first=0,
        end=24 * per_hour,
        preferred_first=preferred_first,
        preferred_end=preferred_first + (hours + int(rng.integers(1, 5))) * per_hour,
        early_discomfort=1.5 * late,
        late_discomfort=late,
        modes_kwh=tuple((modes_kw / per_hour).tolist()),
        min_slots=hours * per_hour,
        max_slots=longest_hours * per_hour,
        energy_kwh=hours * float(modes_kw[-1]),
    )


def _storage(
    rng: Generator,
    per_hour: int,
    name: str,
    hours: tuple[int, int],
    size_kwh: float,
    efficiencies: tuple[float, float],
    shares: tuple[float, float],
) -> Storage:
    """`shares` of the size are stored at the start, and needed at the end."""
    charge, discharge = (
        (rng.uniform(0.1, 0.6) / per_hour, rng.uniform(1.1, 3.3) / per_hour) for _ in range(2)
    )
    first, end = (_slot(hour, per_hour) for hour in hours)
    initial_kwh, final_kwh = (share * size_kwh for share in shares)
    return Storage(
        name, first, end, charge, discharge, *efficiencies, size_kwh / 4, size_kwh, initial_kwh, final_kwh
    )


def _cooling(rng: Generator, per_hour: int) -> Climate:
    first, end = (_slot(hour, per_hour) for hour in ((12, 18), (18, 24))[rng.integers(2)])
    hourly_leak, hourly_gain = rng.uniform(0.1, 0.25), -rng.uniform(1, 2)
    leak = 1 - (1 - hourly_leak) ** (1 / per_hour)
    return Climate(
        "air conditioner",
        first,
        end,
        draw_kwh=(rng.uniform(0.1, 1) / per_hour, rng.uniform(2, 5) / per_hour),
        gain_c_per_kwh=hourly_gain * per_hour * leak / hourly_leak,
        leak=leak,
        initial_c=rng.uniform(23, 25),
        comfort_c=22.5,
        discomfort=rng.uniform(*_DISCOMFORT) / per_hour,
        outdoor_c=26 + 6 * np.cos(np.pi * (_clock(per_hour) - 15) / 12),
        min_c=np.full(24 * per_hour, 18.0),
        max_c=np.full(24 * per_hour, 25.0),
    )
