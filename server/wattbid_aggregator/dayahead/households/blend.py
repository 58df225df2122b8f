"""The best plan if homes could follow a blend of their offers, and the prices that support it."""

from dataclasses import dataclass

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

from ...feeds.series import Floats
from .offers import Offers
from .supply import Supply


@dataclass(frozen=True)
class Scale:
    """Typical sizes, so that no tolerance depends on the currency or on the size of the homes."""

    price: float
    kwh: float  # of one home in one slot

    @property
    def excess_price(self) -> float:
        """Counted for a kWh over the cap: so dear that the cap comes before cost and comfort."""
        return 1e4 * self.price


@dataclass(frozen=True, eq=False)
class Blend:
    shares: Floats  # of each offer
    price: Floats


def blend(
    supply: Supply, offers: Offers, scale: Scale, centre: Floats, reach: float, listed: NDArray[np.bool_]
) -> Blend | None:
    """The master problem of a proximal bundle method, over the `listed` offers. None if the solver fails.

    The site may also trade with an imaginary market whose price is `centre`, plus `reach` for each kWh
    bought. That keeps the new prices near those at which the offers were made.
    """
    regrets = offers.regrets(centre)
    first = regrets.argmin(axis=1)
    regrets[offers.homes, first] = np.inf
    homes, others = np.nonzero(listed & np.isfinite(regrets))
    shifts = (offers.kwh[homes, others] - offers.kwh[homes, first[homes]]) / scale.kwh
    slots, count = len(centre), len(homes)

    # After the offers' shares come each slot's import, excess, surplus and imaginary trade. Costs are
    # counted from the centre, which keeps them small.
    none, free, one = np.zeros(slots), np.full(slots, np.inf), sparse.identity(slots)
    limit_kwh = np.minimum(supply.limit_kwh, 1e12)
    over_price = supply.marginal(limit_kwh) + scale.excess_price
    cost = [regrets[homes, others] / scale.kwh, supply.price - centre, over_price - centre]
    cost += [centre - supply.surplus_price, none]
    curvature = [np.zeros(count), 2 * supply.quadratic, 2 * supply.quadratic, none, none + reach]
    kept = np.ones(count + 4 * slots, dtype=bool)
    kept[count + slots : count + 2 * slots] = np.isfinite(supply.limit_kwh)
    most = np.concatenate([np.full(count, np.inf), supply.limit_kwh / scale.kwh, free, free, free])
    rows = np.unique(homes, return_inverse=True)[1]
    at_most_one = sparse.csc_matrix((np.ones(count), (rows, np.arange(count))), (len(set(rows)), kept.sum()))

    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-6
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-8
    solver.setup(
        P=sparse.diags(np.concatenate(curvature)[kept] * scale.kwh / scale.price, format="csc"),
        c=np.concatenate(cost)[kept] / scale.price,
        A=sparse.hstack([sparse.csc_matrix(shifts.T), -one, -one, one, -one], format="csc")[:, kept],
        b=-(supply.base_kwh + offers.total_kwh(first)) / scale.kwh,
        G=at_most_one,
        h_u=np.ones(at_most_one.shape[0]),
        x_l=np.concatenate([np.zeros(count + 3 * slots), -free])[kept],
        x_u=most[kept],
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    shares = np.zeros(regrets.shape)
    shares[homes, others] = solver.result.x[:count]
    shares[offers.homes, first] = 1 - shares.sum(axis=1)
    return Blend(shares, supply.possible(centre + solver.result.y * scale.price))
