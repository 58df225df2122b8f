import numpy as np
import pytest
from scipy.optimize import linprog

from wattbid_aggregator.market.auction import Orders, break_tie, clear

SLICES = 200


def random_orders(rng, ramps):
    count = rng.integers(1, 12)
    low = rng.integers(-10, 20, count).astype(float)  # few distinct prices, so many ties
    width = rng.integers(0, 8, count) * (rng.random(count) < ramps)
    return Orders(rng.integers(1, 10, count).astype(float), low, low + width)


def sliced(orders):
    """Each order as equal steps, which an LP can hold."""
    share = (np.arange(SLICES) + 0.5) / SLICES
    return np.repeat(orders.kw / SLICES, SLICES), (
        orders.low[:, None] + np.outer(orders.high - orders.low, share)
    ).ravel()


@pytest.mark.parametrize("ramps", [0, 0.5])
@pytest.mark.parametrize("seed", range(60))
def test_clearing_equals_the_welfare_maximising_lp(seed, ramps):
    rng = np.random.default_rng(seed)
    buy, sell = random_orders(rng, ramps), random_orders(rng, ramps)
    cap_kw = float(rng.integers(1, 25)) if seed % 2 else None
    must_run_kw = rng.uniform(0, min(sell.kw.sum(), cap_kw or 99)) if seed % 3 == 0 else 0
    (buy_kw, bid), (sell_kw, ask) = sliced(buy), sliced(sell)
    sold = np.concatenate([0 * buy_kw, 1 + 0 * sell_kw])
    lp = linprog(
        np.concatenate([-bid, ask]) - 1e-5 * sold,  # of equally good outcomes, the one that trades most
        A_ub=[sold],
        b_ub=[cap_kw or 1e6],
        A_eq=[2 * sold - 1],
        b_eq=[must_run_kw],
        bounds=[(0, kw) for kw in np.concatenate([buy_kw, sell_kw])],
    )
    clearing = clear(buy, sell, must_run_kw, cap_kw)
    assert clearing.kw == pytest.approx(lp.x @ sold, abs=0.1 if ramps else 1e-6)
    # The price supports the LP's allocation: no buyer, and no seller that trades, would do otherwise.
    bought, supplied, slack = lp.x[: len(bid)], lp.x[len(bid) :], 0.04 if ramps else 1e-9
    assert np.all(bid[bought > 1e-9] >= clearing.price - slack)
    assert np.all(bid[bought < buy_kw - 1e-9] <= clearing.price + slack)
    assert np.all(ask[supplied > 1e-9] <= clearing.price + slack)
    if cap_kw is None:
        assert np.all(ask[supplied < sell_kw - 1e-9] >= clearing.price - slack)


def test_lis_example_2():
    buy, sell = Orders.of([(1, i - 1, i) for i in range(1, 101)]), Orders.of([(1000, 20, 20)])
    assert vars(clear(buy, sell, cap_kw=50)) == {"price": 50, "kw": 50, "shortfall_kw": 0}


def test_must_run_beyond_the_cap_says_by_how_much():
    clearing = clear(Orders.of([(5, 40, 40)]), Orders.of([(100, 10, 10)]), must_run_kw=62, cap_kw=50)
    assert vars(clearing) == {"price": 40, "kw": 50, "shortfall_kw": 12}


def test_the_marginal_bid_wins_as_often_as_it_fits():
    kw, ties = np.array([2.0, 2.0, 2.0]), np.array([30, 10, 20])
    cutoffs = [break_tie(kw, ties, 2.5, 99, draw) for draw in (np.arange(100) + 0.5) / 100]
    assert (cutoffs.count(20), cutoffs.count(10)) == (25, 75)


def test_the_draw_never_breaks_the_cap_and_equal_numbers_go_together():
    assert break_tie(np.array([2.0, 2.0]), np.array([1, 2]), 3.9, 3.9, 0) == 1
    assert break_tie(np.array([2.0, 2.0]), np.array([7, 7]), 3, 3, 0) == -1
