"""Cooperatives generated as in Veit 2014, section 6.1, and their optimum by one central linear programme."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..plant.days import bump
from .cooperative_file import Member, Problem

_HOUR = np.linspace(0.5, 23.5, 24, dtype=np.float64)
# The paper's metered firms and spot prices are not public; these have the shapes that it describes.
_DAY_FIRM_KWH = 1.5 + 5 * bump(_HOUR, 10.5, 2.2) + 4.5 * bump(_HOUR, 15, 2.2)
_NIGHT_FIRM_KWH = 3 + 4 * bump(_HOUR, 22.5, 2.8)
_SPREAD = 0.5  # of a firm's demand in a slot, either side of its class's mean
_PRICE = 0.028 + 0.026 * bump(_HOUR, 9, 2.4) + 0.01 * bump(_HOUR, 13.5, 2.5) + 0.031 * bump(_HOUR, 19, 2.2)


class Scenario(NamedTuple):
    day_share: float  # of members that use most by day: p_fracAgent
    flexibility: float  # p_flexShift
    headroom: float  # of the thresholds over nominal demand: p_distThresh
    flatness: int  # the thresholds average this many slots on either side: p_flatThresh


GRID = [
    Scenario(*values)
    for values in product((0, 0.25, 0.5, 0.75, 1), (0.1, 0.2, 0.3), (-0.2, -0.1, 0, 0.1, 0.2), (0, 12, 24))
]


def generate(scenario: Scenario, members: int, shifting: bool, seed: int) -> Problem:
    """Eqs. 14-16. Shifting costs, which the paper leaves at zero, reach up to the spread of the prices."""
    rng = np.random.default_rng(seed)
    by_day = np.arange(members) < round(scenario.day_share * members)
    nominal = np.where(by_day[:, None], _DAY_FIRM_KWH, _NIGHT_FIRM_KWH)
    nominal *= rng.uniform(1 - _SPREAD, 1 + _SPREAD, nominal.shape)
    shift_cost = rng.uniform(0, np.ptp(_PRICE), nominal.shape) * shifting
    window = range(-scenario.flatness, scenario.flatness + 1)
    threshold = (1 + scenario.headroom) * np.mean([np.roll(nominal.sum(axis=0), by) for by in window], axis=0)
    return Problem(
        mechanism="cooperative",
        low_price=_PRICE.tolist(),
        high_price=(_PRICE + np.ptp(_PRICE)).tolist(),
        threshold_kwh=threshold.tolist(),
        members=[
            Member(
                min_kwh=(kwh * (1 - scenario.flexibility)).tolist(),
                max_kwh=(kwh * (1 + scenario.flexibility)).tolist(),
                total_kwh=float(kwh.sum()),
                shift_cost=cost.tolist(),
            )
            for kwh, cost in zip(nominal, shift_cost, strict=True)
        ],
    )


def cost_of(problem: Problem, schedules: list[list[float]]) -> float:
    """From the file's own numbers, and not from what members reported."""
    load = np.sum(schedules, axis=0)
    within = np.minimum(load, problem.threshold_kwh)
    own = sum(
        np.dot(m.shift_cost, kwh) for m, kwh in zip(problem.members, schedules, strict=True) if m.shift_cost
    )
    return float(within @ problem.low_price + (load - within) @ problem.high_price + own)


def central_cost(problem: Problem) -> float:
    """The least cost, with every member's limits in view. The wishes must be possible."""
    members, slots = problem.members, len(problem.low_price)
    zeros = [0.0] * slots
    each_kwh = np.add([m.shift_cost or zeros for m in members], problem.low_price)
    low = np.append([m.min_kwh or zeros for m in members], zeros)
    high = np.append([m.max_kwh for m in members], np.full(slots, np.inf))
    loads = sparse.hstack([sparse.kron(np.ones((1, len(members))), sparse.eye(slots)), -sparse.eye(slots)])
    days = sparse.kron(sparse.eye(len(members), len(members) + 1), np.ones((1, slots)))
    result = linprog(
        np.append(each_kwh, np.subtract(problem.high_price, problem.low_price)),
        loads,
        problem.threshold_kwh,
        days,
        [m.total_kwh for m in members],
        np.column_stack([low, high]),
    )
    if not result.success:
        raise RuntimeError(result.message)
    return float(result.fun)
