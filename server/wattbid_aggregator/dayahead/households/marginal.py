"""Asks a home what it would do if it paid for its own effect on the site."""

import numpy as np

from wattbid_protocol.questions import Question

from ...feeds.series import Floats
from .blend import Scale
from .supply import PRICE_LIMIT, Supply


def marginal_question(
    supply: Supply, scale: Scale, price: Floats, load_kwh: Floats, own_kwh: Floats, stiffness: float
) -> Question:
    """At a `stiffness` of 1 the other homes stay as they are. Below that, they are taken to give way in part,
    and at 0 only the clearing `price` would be left.

    The site's cost bends at no load and at the cap. A question has one threshold, so it gets the nearer.
    """
    others_kwh = load_kwh - own_kwh
    slope = 2 * supply.quadratic * stiffness
    rising = supply.marginal(load_kwh.clip(0))
    at_cap = load_kwh > supply.limit_kwh / 2
    at_zero = ~at_cap & (others_kwh < 0) & (supply.price > 0)
    low = np.where(at_zero, supply.surplus_price, rising)
    high = np.where(at_cap, rising + scale.excess_price, rising)
    if stiffness < 1:
        centre = price.clip(low, high)
        low = centre + stiffness * (low - centre)
        high = centre + stiffness * np.minimum(high - centre, scale.price)
    low, high = (np.clip(limit - slope * own_kwh, -PRICE_LIMIT, PRICE_LIMIT) for limit in (low, high))
    question = Question(low.tolist(), slope.tolist() if slope.any() else None)
    if (at_cap | at_zero).any():
        threshold_kwh = np.where(at_cap, supply.limit_kwh, 0) - others_kwh
        question.threshold_kwh = threshold_kwh.clip(-PRICE_LIMIT, PRICE_LIMIT).tolist()
        question.high_price = high.tolist()
    return question
