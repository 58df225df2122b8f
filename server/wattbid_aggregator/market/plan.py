"""The cheapest way to run a backlog of jobs, and the prices that go with it.

This is Abdelghany 2020, eqs. 27-33, with starts relaxed to real numbers, which makes it a convex QP.
"""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from ..feeds.series import Floats


@dataclass(frozen=True)
class Backlog:
    """Jobs of one shape, counted by their energy in kW x periods."""

    shape: Floats  # a job's share of its energy in each of its periods
    released: Floats  # how much may have started by each period
    due: Floats  # how much must have


@dataclass(frozen=True)
class Plan:
    price: Floats  # the marginal cost in each period
    import_kw: Floats
    starting_kw: float  # of the jobs that start in the first period


def cheapest_plan(
    backlog: Backlog,
    load_kw: Floats,
    generation_kw: Floats,
    supply_price: Floats,
    slope: float,
    import_limit_kw: Floats | float | None,
    premium_per_kw: Floats,
    doubt_kw: Floats | float = 0,
) -> Plan | None:
    """None if the solver fails.

    Load beyond the limit is what thermostats would have to give up, at `premium_per_kw` for each kW.
    The limit is soft in this way, so a plan always exists.

    Generation may be off by `doubt_kw`. Within that of its end, the price rises evenly from generation's to
    import's, as the expected price does. Otherwise jobs would pass up free energy now for a surplus that is
    only forecast.
    """
    count = len(load_kw)
    load_kw = load_kw.clip(0)
    unit_kw = max(float(load_kw.max()), float(backlog.released[-1]) / count, 1e-3)
    limit_kw = np.zeros(count) + (np.inf if import_limit_kw is None else import_limit_kw)
    limit_kw[np.isinf(limit_kw)] = load_kw.max() + backlog.released[-1] + 1
    # Variables, by period: jobs started so far, import, sure generation, load beyond the limit, and what
    # may be either generation or import.
    kernel = np.diff(backlog.shape, prepend=0, append=0)[:count]
    lags = np.flatnonzero(np.abs(kernel) > 1e-12)
    job_load = sparse.diags(kernel[lags], -lags, shape=(count, count))
    one = sparse.eye(count)
    balance = sparse.hstack([job_load, -one, -one, -one, -one], format="csc")
    starts = sparse.hstack(
        [one - sparse.eye(count, k=-1), sparse.csc_matrix((count, 4 * count))], format="csc"
    )
    zeros, free = np.zeros(count), np.full(count, np.inf)
    doubt_kw = np.minimum(doubt_kw, generation_kw).clip(max=limit_kw)
    free_price, import_price = supply_price.clip(max=0), supply_price + slope * doubt_kw
    rise = np.divide(
        import_price - free_price, 2 * doubt_kw, out=zeros.copy(), where=doubt_kw > 1e-4 * unit_kw
    )
    curvature = np.concatenate([zeros, zeros + slope, zeros, premium_per_kw, rise]) * unit_kw
    cost = np.concatenate([zeros, import_price, free_price, supply_price + slope * limit_kw, free_price])
    room = 1e-7  # an interior-point method needs an interior
    lower = np.concatenate([backlog.due / unit_kw, zeros, zeros, zeros, zeros]) - room
    most_kw = [backlog.released, limit_kw - doubt_kw, generation_kw - doubt_kw, free, 2 * doubt_kw]
    upper = np.concatenate(most_kw) / unit_kw + room

    solver = piqp.SparseSolver()
    solver.settings.verbose = False
    quadratic = sparse.diags(curvature, format="csc")
    solver.setup(quadratic, cost, balance, -load_kw / unit_kw, starts, zeros - room, free, lower, upper)
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    started, imported, _, beyond, doubtful = np.array(solver.result.x).reshape(5, count) * unit_kw
    floor = np.where(generation_kw > 0, free_price, supply_price)
    import_kw = (imported + beyond + (doubtful - doubt_kw).clip(0)).clip(0)
    return Plan(np.maximum(solver.result.y, floor), import_kw, float(started[0] * backlog.shape[0]))
