"""The optimal bid for an uninterruptible cycle (Abdelghany 2020, section 2.2)."""

import math

from wattbid_protocol.broadcasts import LOGNORMAL, Forecast

INFINITY = float("inf")
_LOGISTIC_SCALE = math.sqrt(3) / math.pi  # per standard deviation
_ROOT_HALF = math.sqrt(0.5)


def threshold_price(forecast: Forecast, cycle_w: list[int], slack: int, skip: int = 0) -> float:
    """Highest price, in millionths per kWh, at which starting now beats waiting.

    Backward induction over the `slack` periods left (eqs. 6-8). Now is period `skip` of the forecast,
    which must reach `slack + len(cycle_w)` periods further.

    It carries the gain of starting over waiting rather than the two costs, which are large and nearly
    equal, and so keeps its precision in 32-bit floats. Only the steps in the cycle's power matter for
    that. A cycle whose first period draws nothing gets plus or minus infinity.
    """
    if slack <= 0:
        return INFINITY
    mean, sd = forecast.mean_micro, forecast.sd_micro
    excess = _lognormal_excess if forecast.family == LOGNORMAL else _logistic_excess
    first_w = cycle_w[0]
    drops = [(i + 1, w - then) for i, (w, then) in enumerate(zip(cycle_w, cycle_w[1:] + [0])) if w != then]
    option = 0.0  # what the freedom to wait is worth in the next period
    gain = 0.0
    for t in range(skip + slack - 1, skip - 1, -1):
        now = mean[t]
        # In two halves, the sum stays within small integers. Any other number is garbage to collect.
        high = low = 0
        for offset, drop_w in drops:
            rise = mean[t + offset] - now
            high += drop_w * (rise // 4096)
            low += drop_w * (rise % 4096)
        gain = high * 4096.0 + low - option
        option = first_w * excess(now, sd[t], gain / first_w) if first_w else max(-gain, 0.0)
    if first_w:
        return mean[skip] + gain / first_w
    return INFINITY if gain >= 0 else -INFINITY


def _logistic_excess(mean: int, sd: int, above_mean: float) -> float:
    """E[max(price - threshold, 0)]. The logistic law holds negative prices, and its tail never vanishes."""
    scale = sd * _LOGISTIC_SCALE
    certain = max(-above_mean, 0.0)
    if abs(above_mean) >= 30 * scale:
        return certain
    return certain + scale * math.log(1 + math.exp(-abs(above_mean) / scale))


def _lognormal_excess(mean: int, sd: int, above_mean: float) -> float:
    """The same for the paper's log-normal law, which only holds positive prices."""
    threshold = mean + above_mean
    if sd == 0 or mean <= 0 or threshold <= 0:
        return max(-above_mean, 0.0)
    ratio = sd / mean
    sigma = ratio if ratio < 0.01 else math.sqrt(math.log(1 + ratio * ratio))
    d = sigma / 2 - math.log(threshold / mean) / sigma
    return max((mean * math.erfc(-d * _ROOT_HALF) - threshold * math.erfc((sigma - d) * _ROOT_HALF)) / 2, 0.0)
