"""A cost that no plan can beat, by weak duality (Mhanna 2016, eqs. 36-39, without smoothing)."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from wattbid_aggregator.dayahead.households import Supply
from wattbid_hub.exact.formulation import add_household
from wattbid_hub.exact.program import Program
from wattbid_hub.household import Floats, Household

from .highs import solve_with_highs
from .parallel import cores

_TOLERANCE = 1e-4  # of a home's cost: what the proof may give away to be quick
_MOST_TANGENTS = 100
_NODES_EACH, _NODES_SHARED = 2000, 200_000  # a few homes get more, since each weighs more
# Only the proof is wanted, so no time goes to finding schedules. A search cut short still proves its bound.
_PROOF_ONLY: dict[str, float | bool] = {
    "mip_rel_gap": _TOLERANCE,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 50,
    "mip_pscost_minreliable": 0,
}


def lower_bound(
    supply: Supply, homes: Sequence[Household], price: Floats, on_solve: Callable[[], None] = lambda: None
) -> float:
    """It holds at any `price`, and is tightest at those that clear. A repeated object is solved once."""
    price = supply.possible(price)
    counts = Counter(homes)
    total = supply.dual(price)
    # With shorter slots, a node costs far more and proves less.
    nodes = math.ceil(max(_NODES_EACH, _NODES_SHARED / len(counts)) * min(24 / len(price), 1) ** 4)
    with ThreadPoolExecutor(cores()) as pool:  # HiGHS releases the interpreter's lock
        for count, floor in zip(
            counts.values(), pool.map(partial(_least_cost, price=price, nodes=nodes), counts), strict=True
        ):
            total += count * floor
            on_solve()
    return total


def _least_cost(home: Household, price: Floats, nodes: int) -> float:
    """HiGHS's proven bound on the home's bill and discomfort."""
    program = Program()
    for net, slot_price in zip(add_household(program, home).net, price.tolist(), strict=True):
        program.cost[net] = slot_price
    allowance = _TOLERANCE * float(abs(price).sum())
    slack = 2 * allowance / max(len(program.weights), 1)

    def touching(variable: int) -> Floats:
        low, high = program.low[variable], program.high[variable]
        spacing = max(2 * math.sqrt(slack / program.weights[variable]), (high - low) / _MOST_TANGENTS)
        return np.linspace(low, high, math.ceil((high - low) / (spacing or 1)) + 1)

    return solve_with_highs(
        program, touching, mip_max_nodes=nodes, mip_abs_gap=allowance, **_PROOF_ONLY
    ).bound
