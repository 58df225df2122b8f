"""Hands a program to SCIP."""

import math

from pyscipopt import Model, quicksum

from .program import Program, Solution


def solve_with_scip(program: Program, time_limit_s: float, gap: float = 1e-6) -> Solution:
    """The limit is processor time. The bound of an infeasible program is infinite."""
    if any(low > high for low, high in zip(program.low, program.high, strict=True)):
        return Solution(None, math.inf)
    model = Model()
    model.hideOutput()
    model.setParams(
        {
            "timing/clocktype": 1,
            "limits/time": time_limit_s,
            "limits/gap": gap,
            "limits/absgap": 1e-6,
            "nlp/disable": True,  # the cuts under the squares are enough, and much faster
            "misc/catchctrlc": False,
        }
    )
    binaries = set(program.binaries)
    variables = [
        model.addVar(vtype="B" if index in binaries else "C", lb=_finite(low), ub=_finite(high), obj=cost)
        for index, (low, high, cost) in enumerate(zip(program.low, program.high, program.cost, strict=True))
    ]
    for low, terms, high in program.rows:
        if terms:
            model.addCons(low <= (quicksum(factor * variables[index] for index, factor in terms) <= high))
        elif not low <= 0 <= high:
            return Solution(None, math.inf)
    for index, weight in program.weights.items():
        square = model.addVar(lb=0 if weight > 0 else None, obj=1)
        model.addCons(weight * variables[index] * variables[index] <= square)
    model.addObjoffset(program.constant)
    model.optimizeNogil()
    if model.getStatus() == "infeasible":
        return Solution(None, math.inf)
    values = program.tidy(map(model.getVal, variables)) if model.getNSols() else None
    return Solution(values, model.getDualbound())


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
