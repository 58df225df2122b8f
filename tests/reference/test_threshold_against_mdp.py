"""The firmware's thresholds against a Markov decision process solved by brute force."""

import numpy as np
import pytest
from scipy import stats

from wattbid_device.appliance.threshold import threshold_price
from wattbid_protocol.broadcasts import Forecast

QUANTILES = (np.arange(40_000) + 0.5) / 40_000


def prices(family, mean, sd):
    """Equally likely prices."""
    if family == "logistic":
        return stats.logistic(mean, sd / stats.logistic.std()).ppf(QUANTILES)
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2)).ppf(QUANTILES)


def costs_of_waiting_and_of_the_rest(forecast, cycle_w, slack):
    """Value iteration over every state (period, periods run, price), trying every allowed action."""
    length = len(cycle_w)
    value = [np.inf] * length + [0.0]  # at the deadline, by periods run
    for t in range(slack + length - 1, 0, -1):
        price = prices(forecast.family, forecast.mean_micro[t], forecast.sd_micro[t])
        run = [price * cycle_w[done] + value[done + 1] for done in range(length)]
        value = [np.minimum(run[0], value[0]).mean(), *(cost.mean() for cost in run[1:]), 0.0]
    return value[0], value[1]


@pytest.mark.parametrize("family", ["logistic", "lognormal"])
@pytest.mark.parametrize("seed", range(25))
def test_threshold_is_where_the_mdp_changes_its_action(seed, family):
    rng = np.random.default_rng(seed)
    cycle_w = [int(w) for w in rng.integers(0, 3000, rng.integers(1, 7))]
    cycle_w[0] = int(rng.choice([0, 20, 900, 2500]))
    slack = int(rng.integers(1, 16))
    mean = rng.integers(-100_000 if family == "logistic" else 100_000, 300_000, 25).tolist()
    forecast = Forecast(0, 300, mean, rng.integers(1000, 50_000, 25).tolist(), family)
    waiting, rest = costs_of_waiting_and_of_the_rest(forecast, cycle_w, slack)
    threshold = threshold_price(forecast, cycle_w, slack)
    if cycle_w[0]:
        assert threshold * cycle_w[0] == pytest.approx(waiting - rest, abs=2 * sum(cycle_w))
    else:
        assert threshold == (np.inf if rest <= waiting else -np.inf)


@pytest.mark.parametrize("seed", range(5))
def test_identical_devices_start_in_the_order_of_their_deadlines(seed):
    """Theorem 3, in a market that takes the best bid of each period."""
    rng = np.random.default_rng(seed)
    forecast = Forecast(0, 300, rng.integers(150_000, 250_000, 40).tolist(), [60_000] * 40)
    waiting, started = rng.choice(np.arange(12, 30), 10, replace=False).tolist(), []
    for now in range(10):
        bids = [threshold_price(forecast, [2000] * 4, latest - now, now) for latest in waiting]
        started.append(waiting.pop(int(np.argmax(bids))))
    assert started == sorted(started)
