import gc

from rig import BOOT, Dice
from wattbid_device.appliance.threshold import INFINITY, threshold_price
from wattbid_protocol.broadcasts import LOGISTIC, LOGNORMAL, Forecast


def random_forecast(dice, family=LOGISTIC, count=40):
    low = 50_000 if family == LOGNORMAL else -100_000
    mean = [dice.between(low, 300_000) for _ in range(count)]
    return Forecast(BOOT, 300, mean, [dice.between(20_000, 80_000) for _ in range(count)], family)


def test_no_slack_means_start_at_any_price():
    assert threshold_price(random_forecast(Dice(1)), [2000], 0) == INFINITY


def test_one_period_of_slack_bids_the_next_periods_mean():
    forecast = Forecast(BOOT, 300, [100_000, -40_000], [9000, 9000])
    assert abs(threshold_price(forecast, [2000], 1) + 40_000) < 1


def test_with_certain_prices_the_threshold_equals_the_cheapest_later_start():
    dice = Dice(2)
    for _ in range(20):
        mean = random_forecast(dice).mean_micro
        cycle = [dice.between(200, 3000) for _ in range(dice.between(1, 8))]
        cheapest = min(sum(w * mean[start + i] for i, w in enumerate(cycle)) for start in range(1, 26))
        rest = sum(w * mean[i] for i, w in enumerate(cycle) if i)
        threshold = threshold_price(Forecast(BOOT, 300, mean, [0] * 40), cycle, 25)
        assert abs(threshold - (cheapest - rest) / cycle[0]) < 20


def test_later_deadline_never_bids_higher():
    for seed in range(6):
        dice = Dice(seed)
        forecast = random_forecast(dice, (LOGISTIC, LOGNORMAL)[seed % 2])
        cycle = [dice.between(500, 3000) for _ in range(5)]
        bids = [threshold_price(forecast, cycle, slack) for slack in range(1, 30)]
        assert all(later <= earlier + 2 for earlier, later in zip(bids, bids[1:]))
        assert bids[-1] < bids[0]


def test_a_cycle_that_begins_with_no_power_decides_on_the_forecast_alone():
    assert threshold_price(Forecast(BOOT, 300, [9, 1, 5, 9], [0] * 4), [0, 2000], 2) == INFINITY
    assert threshold_price(Forecast(BOOT, 300, [1, 9, 5, 1], [0] * 4), [0, 2000], 2) == -INFINITY


def test_an_older_forecast_is_read_from_the_right_period():
    whole = random_forecast(Dice(3))
    rest = Forecast(BOOT, 300, whole.mean_micro[4:], whole.sd_micro[4:])
    assert threshold_price(whole, [100, 2000], 20, 4) == threshold_price(rest, [100, 2000], 20)


def test_a_long_ragged_cycle_makes_no_more_garbage_than_a_short_one():
    """On a chip each few kilobytes of garbage cost a collection, and hundreds would stall control."""
    if not hasattr(gc, "mem_alloc"):
        return
    dice = Dice(4)
    forecast, garbage = random_forecast(dice, count=120), []
    for slots in (2, 60):
        cycle = [dice.between(100, 3600) for _ in range(slots)]
        gc.collect()
        gc.disable()
        before = gc.mem_alloc()
        threshold_price(forecast, cycle, 50)
        garbage.append(gc.mem_alloc() - before)
        gc.enable()
    assert garbage[1] < 1.5 * garbage[0]
