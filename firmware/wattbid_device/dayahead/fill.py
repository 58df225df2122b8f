"""Spreads a day's energy over its slots at the least cost."""

from .costs import Costs

_HALVINGS = 60


def cheapest(costs: Costs, low_kwh: list[float], high_kwh: list[float], total_kwh: float) -> list[float]:
    """Exact if no slot's marginal price falls as it fills. A negative slope or surcharge counts as none."""
    blocks = []  # the price of the first kWh, the slot, and the size
    curved = False
    for slot in range(len(low_kwh)):
        low, high = low_kwh[slot], high_kwh[slot]
        price, slope, surcharge = costs.price[slot], costs.slope[slot], costs.surcharge[slot]
        if slope > 0:
            curved = True
        else:
            slope = 0.0
        knee = min(max(costs.threshold_kwh[slot], low), high) if surcharge > 0 else high
        if knee > low:
            blocks.append((price + slope * low, slot, knee - low))
        if high > knee:
            blocks.append((price + surcharge + slope * knee, slot, high - knee))
    blocks.sort()
    left = total_kwh - sum(low_kwh)
    kwh = list(low_kwh)
    if curved and blocks and left > 0:
        blocks = _levelled(blocks, costs.slope, left)
    for _, slot, size in blocks:
        if left <= 0:
            break
        kwh[slot] = min(kwh[slot] + min(size, left), high_kwh[slot])
        left -= size
    return kwh


def _levelled(
    blocks: "list[tuple[float, int, float]]", slope: list[float], kwh: float
) -> "list[tuple[float, int, float]]":
    """The blocks, each cut off at the one marginal price at which they hold `kwh` together."""

    def below(level: float) -> list[float]:
        return [
            0.0 if level <= price else min(size, (level - price) / slope[slot]) if slope[slot] > 0 else size
            for price, slot, size in blocks
        ]

    low = blocks[0][0]
    high = max([price + max(slope[slot], 0) * size for price, slot, size in blocks])
    least, most = [0.0] * len(blocks), [size for _, _, size in blocks]
    high += abs(high) + abs(low)
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        sizes = below(level)
        if sum(sizes) < kwh:
            low, least = level, sizes
        else:
            high, most = level, sizes
    between = sum(most) - sum(least)
    share = min((kwh - sum(least)) / between, 1.0) if between > 0 else 0.0
    return [(block[0], block[1], a + share * (b - a)) for block, a, b in zip(blocks, least, most)]
