"""A million bids in arrays, from demand to result, against one sort of their prices."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from wattbid_aggregator.market.auction import Orders
from wattbid_aggregator.market.curve import Curve, Steps, cycle_rows
from wattbid_aggregator.market.dispatch import dispatch
from wattbid_aggregator.market.rules import Outlook, Rules
from wattbid_protocol.reports import MAX_CYCLE_PERIODS
from wattbid_protocol.wire import MAX_TIE

RUNS = 15

# Bids, the cap as a share of all that is bid, the prices' tick, and the periods of a step's cycle.
CASES = {
    "Congested": (1_000_000, 0.4, 1, 0),
    "Not congested": (1_000_000, 2, 1, 0),
    "Prices in whole cents, so with ties": (1_000_000, 0.4, 10_000, 0),
    "A tenth as many": (100_000, 0.4, 1, 0),
    "Every step starts a cycle of an hour": (1_000_000, 0.4, 1, 12),
}


def arrays(count: int, tick: int, periods: int) -> Curve:
    """Half are steps and half ramps, in no order."""
    rng, half = np.random.default_rng(1), count // 2
    price, low = (np.round(rng.normal(mean, 80_000, half) / tick) * tick for mean in (300_000, 250_000))
    high = low + tick * rng.integers(1, 200_000 // tick, half)
    ramp_kw, step_kw = rng.integers(100, 3000, (2, half)) / 1000
    cycles = cycle_rows(rng.integers(0, 2500, half * periods).astype(float), np.full(half, periods))
    steps = Steps(price, rng.integers(MAX_TIE, size=half), step_kw, cycles)
    return Curve(100 * count, np.zeros(MAX_CYCLE_PERIODS), Orders(ramp_kw, low, high), steps)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main() -> None:
    print("| Case | Bids | Clearing, ms | `argsort`, ms | Ratio |\n|---|---|---|---|---|")
    for title, (count, share, tick, periods) in CASES.items():
        held, flat = arrays(count, tick, periods), np.ones(288)
        cap_kw = share * (held.ramps.kw.sum() + held.steps.kw.sum())
        outlook = Outlook(0, 0.2 * flat, 0 * flat, 0 * flat, 0 * flat, cap_kw, 0.05)
        prices = np.concatenate([held.ramps.low, held.steps.price])
        times = []
        for _ in range(RUNS):
            ramps = Orders(held.ramps.kw, held.ramps.low, held.ramps.high)  # without what the last run cached
            fresh = Curve(held.must_run_w, held.running_w, ramps, held.steps)
            times.append([seconds(partial(dispatch, fresh, outlook, Rules(), 0.5)), seconds(prices.argsort)])
        if not held.awarded_kw(dispatch(held, outlook, Rules(), 0.5)) <= cap_kw:
            raise SystemExit(f"{title}: the result exceeds the cap")
        ours, sort = np.median(times, axis=0)
        print(
            f"| {title} | {count:,} | {1000 * ours:.1f} | {1000 * sort:.1f} | {ours / sort:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
