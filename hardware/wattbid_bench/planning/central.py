"""The whole problem in one solver, which sees every home (Mhanna 2016, eq. 34)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wattbid_aggregator.dayahead.households import Supply
from wattbid_hub.exact.formulation import add_household
from wattbid_hub.exact.program import Program
from wattbid_hub.exact.scip import solve_with_scip
from wattbid_hub.household import Household, Schedule


@dataclass(frozen=True)
class Central:
    schedules: list[Schedule]
    cost: float
    bound: float


def solve_central(supply: Supply, homes: Sequence[Household], time_limit_s: float) -> Central | None:
    """The best plan within the cap that SCIP finds in so much processor time, if it finds one."""
    program = Program()
    parts = [add_household(program, home) for home in homes]
    for slot, base_kwh in enumerate(supply.base_kwh):
        most_kwh = min(
            max(base_kwh + sum(program.high[part.net[slot]] for part in parts), 0), supply.limit_kwh[slot]
        )
        drawn = program.variable(0, most_kwh, supply.price[slot], supply.quadratic[slot])
        surplus = program.variable(0, math.inf, -supply.surplus_price[slot])
        program.equal([(drawn, 1), (surplus, -1), *((part.net[slot], -1) for part in parts)], base_kwh)

    solution = solve_with_scip(program, time_limit_s)
    if solution.values is None:
        return None
    schedules = [part.schedule(solution.values) for part in parts]
    load_kwh = supply.base_kwh + np.sum([schedule.net_kwh for schedule in schedules], axis=0)
    cost = float(supply.cost(load_kwh).sum()) + sum(schedule.discomfort for schedule in schedules)
    return Central(schedules, cost, solution.bound)
