"""Replays a schedule against its household, slot by slot. It shares no code with any solver."""

import math
from collections.abc import Callable

from wattbid_hub.household import Adjustable, Appliance, Climate, Household, Schedule, Storage

_SLACK = 1e-4  # kWh or °C: a tenth of a watt-hour, above what solvers' tolerances add up to in a day

Complain = Callable[[str], None]


def violations(household: Household, schedule: Schedule) -> list[str]:
    """Every broken constraint, and a discomfort that is not the schedule's own."""
    slots = len(household.fixed_kwh)
    if schedule.device_kwh.shape != (len(household.devices), slots) or schedule.net_kwh.shape != (slots,):
        return ["the schedule has the wrong shape"]
    rows, net_kwh = schedule.device_kwh.tolist(), schedule.net_kwh.tolist()
    if not all(math.isfinite(value) for row in (*rows, net_kwh, [schedule.discomfort]) for value in row):
        return ["the schedule holds something that is not a number"]
    found: list[str] = []
    discomfort = 0.0
    for device, row in zip(household.devices, rows, strict=True):
        faults = [
            f"draws outside its window in slot {slot}"
            for slot, kwh in enumerate(row)
            if not (device.first <= slot < device.end or _same(kwh, 0))
        ]
        if isinstance(device, Adjustable):
            discomfort += _adjustable(device, row, faults.append)
        elif isinstance(device, Appliance):
            discomfort += _appliance(device, row, faults.append)
        elif isinstance(device, Climate):
            discomfort += _climate(device, row, faults.append)
        else:
            _storage(device, row, faults.append)
        found += [f"{device.name}: {fault}" for fault in faults]
    for slot, kwh in enumerate(net_kwh):
        demand_kwh = household.fixed_kwh[slot] + sum(row[slot] for row in rows)
        if not _within(demand_kwh - kwh, 0, household.pv_kwh[slot]):
            found.append(f"net import does not add up in slot {slot}")
        if kwh > household.breaker_kwh + _SLACK:
            found.append(f"over the breaker's limit in slot {slot}")
        if -kwh > household.export_kwh + _SLACK:
            found.append(f"over the export limit in slot {slot}")
    if not math.isclose(schedule.discomfort, discomfort, rel_tol=1e-5, abs_tol=1e-4):
        found.append(f"discomfort is {discomfort:.6f}, not the {schedule.discomfort:.6f} reported")
    return found


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= _SLACK


def _within(value: float, low: float, high: float) -> bool:
    return low - _SLACK <= value <= high + _SLACK


def _adjustable(device: Adjustable, row: list[float], complain: Complain) -> float:
    choices = [(0.0, device.off_discomfort), *zip(device.modes_kwh, device.modes_discomfort, strict=True)]
    discomfort = 0.0
    for slot in range(device.first, device.end):
        costs = [cost for kwh, cost in choices if _same(row[slot], kwh)]
        if not costs:
            complain(f"is in no mode in slot {slot}")
        discomfort += min(costs, default=0)
    return discomfort


def _appliance(device: Appliance, row: list[float], complain: Complain) -> float:
    drawing = [slot for slot, kwh in enumerate(row) if not _same(kwh, 0)]
    if device.shape_kwh:
        length = len(device.shape_kwh)
        starts = [
            start
            for start in range(device.first, device.end - length + 1)
            if all(start <= slot < start + length for slot in drawing)
            and all(map(_same, row[start:], device.shape_kwh))
        ]
        if not starts:
            complain("does not run its cycle once")
        return min((_waiting(device, range(start, start + length)) for start in starts), default=0)
    if not drawing:
        complain("never runs")
        return 0
    run = range(drawing[0], drawing[-1] + 1)
    for slot in run:
        if not any(_same(row[slot], kwh) for kwh in device.modes_kwh):
            complain(f"is in no mode in slot {slot}" if slot in drawing else f"pauses in slot {slot}")
    if not device.min_slots <= len(run) <= device.max_slots:
        complain(f"runs for {len(run)} slots")
    if sum(row) < device.energy_kwh - _SLACK:
        complain("uses too little energy")
    return _waiting(device, run)


def _waiting(device: Appliance, run: range) -> float:
    discomfort = 0.0
    for slot in run:
        if slot < device.preferred_first:
            discomfort += device.early_discomfort * (device.preferred_first - slot)
        if slot >= device.preferred_end:
            discomfort += device.late_discomfort * (slot + 1 - device.preferred_end)
    return discomfort


def _storage(device: Storage, row: list[float], complain: Complain) -> None:
    stored_kwh = device.initial_kwh
    for slot in range(device.first, device.end):
        kwh = row[slot]
        if not (
            _same(kwh, 0) or _within(abs(kwh), *(device.charge_kwh if kwh > 0 else device.discharge_kwh))
        ):
            complain(f"{'charges' if kwh > 0 else 'discharges'} outside its range in slot {slot}")
        stored_kwh += kwh * device.charge_efficiency if kwh >= 0 else kwh / device.discharge_efficiency
        if not _within(stored_kwh, device.min_kwh, device.max_kwh):
            complain(f"is too {'full' if stored_kwh > device.max_kwh else 'empty'} after slot {slot}")
    if stored_kwh < device.final_kwh - _SLACK:
        complain("ends with too little energy")


def _climate(device: Climate, row: list[float], complain: Complain) -> float:
    room_c, discomfort = device.initial_c, 0.0
    for slot in range(device.first, device.end):
        if not (_same(row[slot], 0) or _within(row[slot], *device.draw_kwh)):
            complain(f"draws outside its range in slot {slot}")
        room_c += device.gain_c_per_kwh * row[slot] + device.leak * (device.outdoor_c[slot] - room_c)
        if not _within(room_c, device.min_c[slot], device.max_c[slot]):
            complain(
                f"leaves the room too {'warm' if room_c > device.max_c[slot] else 'cold'} in slot {slot}"
            )
        discomfort += device.discomfort * (room_c - device.comfort_c) ** 2
    return discomfort
