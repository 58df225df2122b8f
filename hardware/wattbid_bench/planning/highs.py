"""Hands a program to HiGHS, which takes no squares beside binaries."""

import math
from collections.abc import Callable, Iterable

import highspy
import numpy as np

from wattbid_hub.exact.program import Program, Solution


def solve_with_highs(
    program: Program, touching: Callable[[int], Iterable[float]], **options: float | str | bool
) -> Solution:
    """Each square is replaced by its tangents, `touching` it at these values of its variable.

    Tangents lie below the square, so the bound holds for the program as it was.
    """
    low, high, cost, rows = [*program.low], [*program.high], [*program.cost], [*program.rows]
    for variable, weight in program.weights.items():
        square = len(cost)
        low.append(0)
        high.append(math.inf)
        cost.append(weight)
        rows += [
            (-at * at, [(square, 1), (variable, -2 * at)], math.inf)
            for at in touching(variable)
            if abs(at) > 1e-6
        ]
    model = highspy.HighsLp()
    model.num_col_, model.num_row_, model.offset_ = len(cost), len(rows), program.constant
    model.col_cost_, model.col_lower_, model.col_upper_ = cost, low, high
    model.row_lower_, model.row_upper_ = [row[0] for row in rows], [row[2] for row in rows]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = np.cumsum([0, *(len(row[1]) for row in rows)])
    model.a_matrix_.index_ = [variable for row in rows for variable, _ in row[1]]
    model.a_matrix_.value_ = [factor for row in rows for _, factor in row[1]]
    kinds = [highspy.HighsVarType.kContinuous] * len(cost)
    for variable in program.binaries:
        kinds[variable] = highspy.HighsVarType.kInteger
    model.integrality_ = kinds
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)  # an older HiGHS skips those that it does not know
    solver.passModel(model)
    solver.run()
    info = solver.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = program.tidy(solver.getSolution().col_value[: len(program.cost)]) if found else None
    return Solution(values, info.mip_dual_bound if program.binaries else info.objective_function_value)
