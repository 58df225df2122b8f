import numpy as np
import pytest

from wattbid_aggregator.market import dispatch as dispatching
from wattbid_aggregator.market.curve import Curve
from wattbid_aggregator.market.rules import Outlook, Rules
from wattbid_protocol.reports import Bid


def outlook(price=0.2, limit_kw=None, unresponsive_kw=0, generation_kw=0):
    flat = np.ones(288)
    return Outlook(0, price * flat, generation_kw * flat, unresponsive_kw * flat, 0 * flat, limit_kw, 0.05)


def dispatch(bids, *conditions):
    return dispatching.dispatch(Curve.of(bids), *conditions)


def total_kw(bids, result):
    return sum(bid.awarded_w(result) for bid in bids) / 1000


def ramp(watts, low, high):
    return Bid(0, curve=[(low, watts), (high, 0)])


@pytest.mark.parametrize("price", [0.2, 0, -0.13545])
def test_without_congestion_the_price_is_the_suppliers(price):
    result = dispatch([ramp(2000, -500_000, 500_000)], outlook(price, 100), Rules(), 0.5)
    assert result.price_micro == round(price * 1e6)


def test_no_bids_still_give_a_price():
    assert dispatch([], outlook(0.2), Rules(), 0.5).price_micro == 200_000


def test_generation_goes_first_and_then_the_slope_counts():
    rules = Rules(slope=0.01)
    assert dispatch([Bid(0, 4000)], outlook(generation_kw=5), rules, 0.5).price_micro == 0
    assert dispatch([Bid(0, 9000)], outlook(generation_kw=5), rules, 0.5).price_micro == 240_000


@pytest.mark.parametrize("seed", range(150))
def test_what_devices_work_out_from_the_broadcast_fills_the_cap_and_never_passes_it(seed):
    rng = np.random.default_rng(seed)

    def price():
        return int(rng.choice([250_000, 300_000, 10**9, rng.integers(200_001, 400_000)]))

    bids = [
        Bid(0, step=(price(), int(rng.integers(1, 2000))), tie=int(rng.integers(2**30))) for _ in range(30)
    ]
    bids += [
        ramp(1500, low := int(rng.integers(200_001, 300_000)), low + int(rng.integers(1, 90_000)))
        for _ in range(10)
    ]
    bids.append(Bid(0, 3000))
    limit_kw = rng.uniform(6, 25)
    result = dispatch(bids, outlook(0.2, limit_kw, 4, 2), Rules(max_premium=1), rng.random())
    assert limit_kw - 2 < total_kw(bids, result) + 4 - 2 <= limit_kw + 1e-6
    assert result.price_micro <= 1_200_000
    won, lost = (
        [b.step[0] for b in bids if b.step and b.wins(result) == outcome] for outcome in (True, False)
    )
    assert min(won, default=10**9) >= max(lost, default=0) and min(won, default=10**9) >= result.price_micro


def test_equal_bids_start_in_the_order_of_their_numbers():
    bids = [Bid(0, step=(300_000, 2000), tie=tie) for tie in (50, 10, 40, 20, 30)]
    result = dispatch(bids, outlook(0.2, 5), Rules(), 0.0)
    assert result.price_micro == 300_000 and [bid.tie for bid in bids if bid.wins(result)] == [10, 20]


def test_on_a_sloping_supply_the_marginal_draw_is_right_on_average():
    bids = [Bid(0, step=(250_000, 2000), tie=tie) for tie in range(10)]
    draws = (np.arange(100) + 0.5) / 100
    assert np.mean(
        [total_kw(bids, dispatch(bids, outlook(), Rules(slope=0.01), d)) for d in draws]
    ) == pytest.approx(5)


def test_washers_that_draw_little_at_first_are_held_to_the_cap_of_later_periods():
    bids = [Bid(0, step=(10**9 - n // 4, 50), tie=n, later_w=[2000, 2000]) for n in range(20)]
    bids.append(Bid(0, 100, later_w=[0, 3000]))
    result = dispatch(bids, outlook(0.2, 14), Rules(), 0.5)
    assert result.price_micro == 200_000
    assert [bid.tie for bid in bids if bid.wins(result)] == [0, 1, 2, 3, 4]
    assert Curve.of(bids).committed_kw(result).max() == 13


def test_a_bid_below_free_generation_does_not_set_the_price():
    bids = [Bid(0, step=(-40_000_000, 100), tie=1)]
    result = dispatch(bids, outlook(0.3, 10, unresponsive_kw=-1, generation_kw=0.5), Rules(), 0.5)
    assert result.price_micro == 0 and not bids[0].wins(result)
