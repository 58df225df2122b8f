"""A household as variables and rows of a program (Mhanna 2016, eqs. 1-32)."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..household import Adjustable, Appliance, Climate, Device, Floats, Household, Schedule, Storage
from .cuts import add_cuts
from .program import Program, Terms, scaled

Draw = dict[int, Terms]  # a device's kWh, in the slots in which it may draw

_ROUNDING_KWH = 1e-9
_MOST_MIXED_MODES = 4  # beyond this there are too many mixes to list


@dataclass(frozen=True)
class Formulation:
    """Where a household sits in a program. Its `own` variables cost its discomfort, and `net` is free."""

    household: Household
    program: Program
    draws: list[Draw]
    own: range
    net: list[int]

    def schedule(self, values: Floats) -> Schedule:
        home = self.household
        device_kwh = np.zeros((len(self.draws), len(self.net)))
        for row, draw in zip(device_kwh, self.draws, strict=True):
            for slot, terms in draw.items():
                row[slot] = sum(values[variable] * kwh for variable, kwh in terms)
        device_kwh[abs(device_kwh) < 1e-6] = 0
        demand_kwh = home.fixed_kwh + device_kwh.sum(axis=0)
        net_kwh = values[self.net].clip(demand_kwh - home.pv_kwh, demand_kwh)
        return Schedule(device_kwh, net_kwh, self.program.value(values, self.own))


def add_household(program: Program, home: Household) -> Formulation:
    first = len(program.cost)
    draws = [_add_device(program, device) for device in home.devices]
    own = range(first, len(program.cost))
    net = []
    for slot, (fixed_kwh, pv_kwh) in enumerate(zip(home.fixed_kwh, home.pv_kwh, strict=True)):
        terms = [term for draw in draws for term in draw.get(slot, ())]
        reach_kwh = abs(fixed_kwh) + pv_kwh + sum(abs(kwh) * program.high[v] for v, kwh in terms)
        net.append(program.variable(-min(home.export_kwh, reach_kwh), min(home.breaker_kwh, reach_kwh)))
        program.require([(net[slot], 1), *scaled(terms, -1)], fixed_kwh - pv_kwh, fixed_kwh)
        add_cuts(program, net[slot], [draw.get(slot, []) for draw in draws], fixed_kwh, pv_kwh)
    return Formulation(home, program, draws, own, net)


def _add_device(program: Program, device: Device) -> Draw:
    match device:
        case Adjustable():
            return _adjustable(program, device)
        case Appliance():
            return _shaped(program, device) if device.shape_kwh else _with_modes(program, device)
        case Storage():
            return _storage(program, device)
        case Climate():
            return _climate(program, device)


def _adjustable(program: Program, device: Adjustable) -> Draw:
    draw = {}
    for slot in range(device.first, device.end):
        modes = [program.binary(cost) for cost in device.modes_discomfort]
        off = program.variable(0, 1, device.off_discomfort)
        program.equal([(mode, 1) for mode in (off, *modes)], 1)
        draw[slot] = list(zip(modes, device.modes_kwh, strict=True))
    return draw


def _lateness(device: Appliance, slot: int) -> float:
    early, late = max(device.preferred_first - slot, 0), max(slot + 1 - device.preferred_end, 0)
    return device.early_discomfort * early + device.late_discomfort * late


def _runs(program: Program, device: Appliance, length: int) -> dict[range, int]:
    """A binary for each place where a run of this length fits."""
    places = (range(start, start + length) for start in range(device.first, device.end - length + 1))
    return {slots: program.binary(sum(_lateness(device, slot) for slot in slots)) for slots in places}


def _shaped(program: Program, device: Appliance) -> Draw:
    runs = _runs(program, device, len(device.shape_kwh))
    program.equal([(run, 1) for run in runs.values()], 1)
    draw: Draw = {slot: [] for slot in range(device.first, device.end)}
    for slots, run in runs.items():
        for slot, kwh in zip(slots, device.shape_kwh, strict=True):
            draw[slot].append((run, kwh))
    return draw


def _with_modes(program: Program, device: Appliance) -> Draw:
    """One run, and a mode in each of its slots.

    Eq. 7 alone lets a relaxation use exactly the energy needed, which whole slots seldom can. So the slots
    spent in each mode must also match a mix that is enough.
    """
    window, kinds = range(device.first, device.end), range(len(device.modes_kwh))
    modes = {slot: [program.binary() for _ in kinds] for slot in window}
    draw = {slot: list(zip(modes[slot], device.modes_kwh, strict=True)) for slot in window}
    needed_kwh = device.energy_kwh - _ROUNDING_KWH
    lengths = range(device.min_slots, min(device.max_slots, len(window)) + 1)
    runs = {n: _runs(program, device, n) for n in lengths if n * max(device.modes_kwh) >= needed_kwh}
    program.equal([(run, 1) for places in runs.values() for run in places.values()], 1)
    for slot in window:
        covering = [run for places in runs.values() for slots, run in places.items() if slot in slots]
        program.equal([*((mode, 1) for mode in modes[slot]), *((run, -1) for run in covering)])
    program.require([term for terms in draw.values() for term in terms], low=needed_kwh)
    if len(kinds) > _MOST_MIXED_MODES:
        return draw
    uses: list[Terms] = [[(modes[slot][kind], 1) for slot in window] for kind in kinds]
    for length, places in runs.items():
        chosen = [(run, -1.0) for run in places.values()]
        for mix in combinations_with_replacement(kinds, length):
            if sum(device.modes_kwh[kind] for kind in mix) >= needed_kwh:
                chosen.append((share := program.variable(0, 1), 1))
                for kind, count in Counter(mix).items():
                    uses[kind].append((share, -count))
        program.equal(chosen)
    for terms in uses:
        program.equal(terms)
    return draw


def _storage(program: Program, device: Storage) -> Draw:
    draw: Draw = {}
    before = program.variable(device.initial_kwh, device.initial_kwh)
    for slot in range(device.first, device.end):
        stored = program.variable(device.min_kwh, device.max_kwh)
        charge, charging = program.off_or_within(*device.charge_kwh)
        draw[slot] = [(charge, 1)]
        balance = [(stored, -1), (before, 1), (charge, device.charge_efficiency)]
        if device.discharge_kwh[1] > 0:
            discharge, discharging = program.off_or_within(*device.discharge_kwh)
            program.require([(charging, 1), (discharging, 1)], high=1)
            draw[slot].append((discharge, -1))
            balance.append((discharge, -1 / device.discharge_efficiency))
        program.equal(balance)
        before = stored
    program.require([(before, 1)], low=device.final_kwh)
    return draw


def _climate(program: Program, device: Climate) -> Draw:
    """Temperatures are offsets from the comfortable one."""
    draw: Draw = {}
    comfort_c = device.comfort_c
    before = program.variable(device.initial_c - comfort_c, device.initial_c - comfort_c)
    for slot in range(device.first, device.end):
        limits_c = device.min_c[slot] - comfort_c, device.max_c[slot] - comfort_c
        room = program.variable(*limits_c, weight=device.discomfort)
        kwh, _ = program.off_or_within(*device.draw_kwh)
        program.equal(
            [(room, 1), (before, device.leak - 1), (kwh, -device.gain_c_per_kwh)],
            device.leak * (device.outdoor_c[slot] - comfort_c),
        )
        draw[slot] = [(kwh, 1)]
        before = room
    return draw
