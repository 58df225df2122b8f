"""Rows that every schedule obeys anyway, but not a relaxation that runs a tenth of a dryer all day.

They concern one slot. A step is a binary that draws a fixed energy; a flow is off, or anywhere in a range.
"""

from collections.abc import Sequence
from itertools import combinations

from .program import Program, Terms


def add_cuts(program: Program, net: int, devices: Sequence[Terms], fixed_kwh: float, pv_kwh: float) -> None:
    """`devices` holds what each draws in the slot."""
    export_kwh = -program.low[net]
    if pv_kwh > 0:
        _sun(program, net, [term for terms in devices for term in terms], pv_kwh - fixed_kwh, export_kwh)
    for terms in devices:
        for discharge in (variable for variable, kwh in terms if kwh < 0):
            loads = [term for other in devices if other is not terms for term in other if term[1] > 0]
            _outlet(program, discharge, loads, fixed_kwh + export_kwh)


def _sun(program: Program, net: int, terms: Terms, spare_kwh: float, export_kwh: float) -> None:
    steps = [(variable, kwh) for variable, kwh in terms if variable not in program.switches]
    flows = [variable for variable, kwh in terms if variable in program.switches and kwh > 0]
    discharges = [variable for variable, kwh in terms if kwh < 0]
    # What a step needs beyond the sun comes from the grid or from storage.
    for helping in _small_subsets(discharges):
        free_kwh = spare_kwh - export_kwh + sum(program.high[v] for v in discharges if v not in helping)
        beyond = [(step, free_kwh - kwh) for step, kwh in steps if kwh > free_kwh]
        if free_kwh > 0 and beyond:
            program.require([(net, 1), *((v, 1) for v in helping), *beyond], low=-export_kwh)
    # So does what it needs beyond the sun that is left when some flows are at their most.
    for full in _small_subsets(flows)[1:]:
        left_kwh = spare_kwh - export_kwh - sum(program.high[v] for v in full)
        beyond = [(step, left_kwh - kwh) for step, kwh in steps if kwh > left_kwh]
        if left_kwh > 0 and beyond:
            supplied = [(net, 1), *((v, 1) for v in discharges), *((v, -1) for v in full)]
            program.require([*supplied, *beyond], low=left_kwh - spare_kwh)


def _outlet(program: Program, discharge: int, loads: Terms, base_kwh: float) -> None:
    """A discharge beyond fixed load and export needs other devices to be on, and to take it."""
    on, least_kwh = program.switches[discharge]

    def taken(enough_kwh: float) -> Terms:
        flows = [(program.switches[v][0], program.high[v]) for v, _ in loads if v in program.switches]
        steps = [(v, kwh) for v, kwh in loads if v not in program.switches]
        return [(binary, -min(kwh, enough_kwh)) for binary, kwh in steps + flows]

    if least_kwh > base_kwh:
        program.require([(on, least_kwh - base_kwh), *taken(least_kwh - base_kwh)], high=0)
    if (rest_kwh := program.high[discharge] - base_kwh) > 0:
        program.require(
            [
                (discharge, 1),
                (on, -base_kwh),
                *((v, -min(kwh, rest_kwh) if v not in program.switches else -1) for v, kwh in loads),
            ],
            high=0,
        )


def _small_subsets(variables: list[int]) -> list[tuple[int, ...]]:
    return [subset for size in range(3) for subset in combinations(variables, size)]
