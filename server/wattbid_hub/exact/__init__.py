"""A household's best answer to a question, proven so by SCIP."""

from wattbid_protocol.questions import Question

from ..household import Household, Schedule
from .formulation import add_household
from .program import Program
from .scip import solve_with_scip


def solve_exact(household: Household, question: Question, time_limit_s: float = 60) -> Schedule | None:
    """When time runs out, the best schedule so far. None if there is none, or none was found by then."""
    program = Program()
    home = add_household(program, household)
    for slot, net in enumerate(home.net):
        _charge(program, net, question, slot)
    values = solve_with_scip(program, time_limit_s).values
    return None if values is None else home.schedule(values)


def _charge(program: Program, net: int, question: Question, slot: int) -> None:
    program.cost[net] = float(question.price[slot])
    if weight := (question.pull + (question.slope[slot] if question.slope else 0)) / 2:
        program.weights[net] = float(weight)
    if question.standing_kwh:
        program.cost[net] -= question.pull * question.standing_kwh[slot]
        program.constant += question.pull / 2 * question.standing_kwh[slot] ** 2
    if question.threshold_kwh and question.high_price:
        threshold_kwh = question.threshold_kwh[slot]
        surcharge = question.high_price[slot] - question.price[slot]
        most_kwh = max(program.high[net] - threshold_kwh, 0)
        above = program.variable(0, most_kwh, surcharge)
        program.require([(above, 1), (net, -1)], low=-threshold_kwh)
        if surcharge < 0:  # a discount would otherwise be claimed for energy that is not used
            over, short_kwh = program.binary(), max(threshold_kwh - program.low[net], 0)
            program.require([(above, 1), (over, -most_kwh)], high=0)
            program.require([(above, 1), (net, -1), (over, short_kwh)], high=short_kwh - threshold_kwh)
