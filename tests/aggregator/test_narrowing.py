import numpy as np
import pytest

from wattbid_aggregator.market.auction import Orders, clear
from wattbid_aggregator.market.narrowing import clear_many

COUNT = 20_000


def crowd(rng, tick):
    price, low = (np.round(rng.normal(300_000, 80_000, COUNT) / tick) * tick for _ in range(2))
    high = low + tick * rng.integers(1, 1 + 200_000 // tick, COUNT)
    return [Orders(rng.uniform(0, 3, COUNT), low, high), Orders(rng.uniform(0, 3, COUNT), price, price)]


def assert_same(buy, sell, must_run_kw):
    found, expected = clear_many(buy, sell, must_run_kw), clear(Orders.join(buy), sell, must_run_kw)
    assert vars(found) == pytest.approx(vars(expected), rel=1e-9)


@pytest.mark.parametrize("tick", [1, 10_000, 200_000])
@pytest.mark.parametrize("supply_kw", [0, 999, 1010, 9000, 30_000, 60_000, 1e6])
@pytest.mark.parametrize(("low", "high"), [(-1e6, -1e6), (250_000, 250_000), (100_000, 900_000)])
def test_a_crowd_clears_as_it_does_when_every_order_is_looked_at(tick, supply_kw, low, high):
    assert_same(crowd(np.random.default_rng(tick), tick), Orders.of([(supply_kw, low, high)]), 1000)


@pytest.mark.parametrize("at", [0, 1])
def test_a_giant_that_misleads_the_sample_changes_nothing(at):
    ramps, steps = crowd(np.random.default_rng(0), 1)
    steps.kw[at], steps.low[at] = 10_000, 900_000  # sampled or not, it is miscounted
    assert_same([ramps, steps], Orders.of([(30_000, 0, 0)]), 0)
