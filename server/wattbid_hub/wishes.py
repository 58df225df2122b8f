"""Eases the wishes that a home cannot meet, so that the rest can be planned.

Every wish is first given up. Each is then taken back as far as a schedule can still be found: the fixed
load, then appliances, rooms and storage, each kind in the household's order.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid_protocol.questions import Question

from .household import Adjustable, Appliance, Climate, Floats, Household, Schedule, Storage

if TYPE_CHECKING:
    from .fast import FastSolver

_STEP = 0.01  # kWh or °C
_EXACT_LIMIT_S = 5


@dataclass(frozen=True)
class _Wish:
    """Eased by an amount from 0 to `most`, at which it needs no energy."""

    most: float
    eased: Callable[[Household, float], Household]
    note: Callable[[float], str | None]


def ease(household: Household) -> tuple[Household, list[str]]:
    """A household that has a schedule, and a sentence for each wish that had to give."""
    notes, solver, _ = ease_and_plan(household)
    return solver.household, notes


def ease_and_plan(household: Household) -> tuple[list[str], "FastSolver", Schedule]:
    """The sentences, a solver for the eased household, and one of its schedules."""
    from .fast import FastSolver

    solver = FastSolver(household)
    if schedule := _plan(solver, None, thorough=True):
        return [], solver, schedule
    wishes = list(_wishes(household))
    for wish in wishes:
        household = wish.eased(household, wish.most)
    solver = FastSolver(household)
    idle_kwh = np.zeros((len(household.devices), len(household.fixed_kwh)))
    schedule = _plan(solver, Schedule(idle_kwh, household.fixed_kwh, 0), thorough=True)
    assert schedule, "with nothing wished for, every device may rest"
    notes = []
    for wish in wishes:
        fails, works, steps = -1, math.ceil(wish.most / _STEP - 1e-9), 0
        while fails < steps < works:
            trial = FastSolver(wish.eased(solver.household, steps * _STEP))
            if found := _plan(trial, schedule, thorough=steps == 0):
                solver, schedule, works = trial, found, steps
            else:
                fails = steps
            steps = (fails + works) // 2
        notes.append(wish.note(min(works * _STEP, wish.most)))
    return [note for note in notes if note], solver, schedule


def _plan(solver: "FastSolver", start: Schedule | None, thorough: bool) -> Schedule | None:
    free = Question([0.0] * len(solver.household.fixed_kwh))
    schedule = solver.solve(free, start, effort=0)
    if schedule or not thorough or solver.hopeless:
        return schedule
    from .exact import solve_exact

    return solve_exact(solver.household, free, _EXACT_LIMIT_S)


def _wishes(home: Household) -> Iterator[_Wish]:
    yield _fixed_load(home)
    for n, device in enumerate(home.devices):
        if isinstance(device, Appliance):
            yield _run(n, device)
    for n, device in enumerate(home.devices):
        if isinstance(device, Climate) and device.first < device.end:
            yield from _room(n, device, home)
    for n, device in enumerate(home.devices):
        if isinstance(device, Storage):
            yield from _storage(n, device)


def _with(home: Household, n: int, device: Any = None, **changes: Any) -> Household:
    changed = replace(device or home.devices[n], **changes)
    return replace(home, devices=(*home.devices[:n], changed, *home.devices[n + 1 :]))


def _figure(value: float) -> str:
    return f"{round(value, 2) or round(value, 6):g}"


def _fixed_load(home: Household) -> _Wish:
    supply_kwh = home.breaker_kwh + home.pv_kwh
    most = max(float((home.fixed_kwh - supply_kwh).max()), 0)

    def served_kwh(amount: float) -> Floats:
        return np.minimum(home.fixed_kwh, supply_kwh + most - amount)

    def note(amount: float) -> str | None:
        cut = _figure((home.fixed_kwh - served_kwh(amount)).sum())
        return f"Fixed load is more than the breaker can carry, so {cut} kWh is left out." if amount else None

    return _Wish(most, lambda eased, amount: replace(eased, fixed_kwh=served_kwh(amount)), note)


def _run(n: int, device: Appliance) -> _Wish:
    """A cycle runs whole or not at all; an appliance with modes may use less."""
    window = max(device.end - device.first, 0)
    top_kwh = max(device.modes_kwh, default=0)
    wished_kwh = sum(device.shape_kwh) or device.energy_kwh or device.min_slots * top_kwh
    most = _STEP if device.shape_kwh else device.energy_kwh + _STEP
    shortest = max(min(device.min_slots, window), 1)
    too_long = (len(device.shape_kwh) or device.min_slots) > window
    short = too_long or (not device.shape_kwh and min(window, device.max_slots) * top_kwh < device.energy_kwh)
    cause = f"{device.name} cannot fit its {_figure(wished_kwh)} kWh "
    cause += "in the time allowed" if short else "under the breaker's limit"

    def eased(home: Household, amount: float) -> Household:
        if amount >= most - 1e-9:
            return _with(home, n, Adjustable(device.name, 0, 0, (), (), 0))
        return _with(home, n, device, energy_kwh=max(device.energy_kwh - amount, 0), min_slots=shortest)

    def note(amount: float) -> str | None:
        if amount >= most - 1e-9:
            return f"{cause}, so it is left out."
        if amount or too_long:
            return f"{cause}, so it runs for less: {_figure(max(device.energy_kwh - amount, 0))} kWh or more."
        return None

    return _Wish(most, eased, note)


def _storage(n: int, device: Storage) -> Iterator[_Wish]:
    def limit(field: str, loosest: float, sentence: str) -> _Wish:
        wished = getattr(device, field)

        def value(amount: float) -> float:
            return float(wished + math.copysign(min(amount, abs(loosest - wished)), loosest - wished))

        return _Wish(
            abs(loosest - wished),
            lambda home, amount: _with(home, n, **{field: value(amount)}),
            lambda amount: (
                f"{device.name} {sentence.format(_figure(wished), _figure(value(amount)))}"
                if amount
                else None
            ),
        )

    initial = device.initial_kwh
    yield limit("max_kwh", max(device.max_kwh, initial), "starts above its {} kWh, so it may hold {} kWh.")
    yield limit("min_kwh", min(device.min_kwh, initial), "starts below its {} kWh, so it may hold {} kWh.")
    yield limit("final_kwh", 0, "cannot reach {} kWh in time, so it is planned for {} kWh.")


def _room(n: int, device: Climate, home: Household) -> Iterator[_Wish]:
    """A limit first gives way in just those slots in which the device alone could not hold it."""
    spare_kwh = home.breaker_kwh + home.pv_kwh - home.fixed_kwh
    for other in home.devices:
        if isinstance(other, Storage):
            spare_kwh[other.first : other.end] += other.discharge_kwh[1]
    push_c = (
        device.gain_c_per_kwh * np.minimum(spare_kwh, device.draw_kwh[1]) * (spare_kwh >= device.draw_kwh[0])
    )

    def limit(field: str, sign: int, opposite_c: Floats, word: str) -> _Wish:
        """Temperatures are multiplied by `sign`, which makes the limit a lower one."""
        wished_c = sign * getattr(device, field)
        held_c, most = wished_c.astype(float), 0.0
        idle_c = best_c = sign * device.initial_c
        for slot in range(device.first, device.end):
            outdoor_c = sign * device.outdoor_c[slot]
            idle_c += device.leak * (outdoor_c - idle_c)
            best_c += device.leak * (outdoor_c - best_c)
            best_c = min(best_c + max(sign * push_c[slot], 0), max(sign * opposite_c[slot], best_c))
            if (
                sign * device.gain_c_per_kwh < 0
            ):  # holding the other limit comes first, and works against this one
                best_c = min(best_c, sign * opposite_c[slot])
                idle_c += sign * push_c[slot]
            if best_c < wished_c[slot] - 1e-9:
                held_c[slot] = best_c - _STEP / 10
            most = max(most, held_c[slot] - idle_c)

        def note(amount: float) -> str | None:
            miss_c = (wished_c - held_c).max() + amount
            sentence = (
                f"{device.name} cannot hold the room's limit, so it may be {_figure(miss_c)} °C too {word}."
            )
            return sentence if miss_c else None

        return _Wish(most, lambda eased, amount: _with(eased, n, **{field: sign * (held_c - amount)}), note)

    yield limit("min_c", 1, device.max_c, "cold")
    yield limit("max_c", -1, device.min_c, "warm")
