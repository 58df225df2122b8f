from dataclasses import replace

import numpy as np
import pytest

from wattbid_aggregator.dayahead.households import Supply
from wattbid_bench.planning.bound import lower_bound
from wattbid_bench.planning.central import solve_central
from wattbid_bench.planning.checker import violations
from wattbid_hub.household import Appliance, Climate, Household

NONE, ONE = np.zeros(2), np.ones(2)
WASHER = Appliance("washer", 0, 2, 0, 1, 0, 0.1, shape_kwh=(2,))
HEATER = Climate("heater", 0, 1, (0.1, 2), 2, 0.25, 20, 21, 0.1, 12 * ONE, 15 * ONE, 25 * ONE)
HOMES = [Household(NONE, NONE, 9, 0, (WASHER,))] * 2 + [Household(NONE, NONE, 9, 0, (HEATER,))]
QUADRATIC = Supply(NONE, np.array([0.1, 0.1]), None, np.array([-1.0, 0.5]))
CAPPED = Supply(np.array([0.1, 0.45]), NONE, 3, NONE)

# The heater's x kWh leave 0.1·(2·x - 3)² of discomfort, and in both cases one washer waits, for 0.1.
# Quadratic: 0.1·(1 + x)² + 0.1·2.5² is least with x = 1. Capped: x = 1 fills the cap, at 0.4 a kWh.
CASES = [(QUADRATIC, 0.4 + 0.625 + 0.1 + 0.1), (CAPPED, 0.3 + 0.9 + 0.1 + 0.1)]


@pytest.mark.parametrize(("supply", "least"), CASES)
def test_the_bound_holds_at_any_prices(supply, least):
    for price in np.random.default_rng(1).uniform(-0.3, 1, (10, 2)):
        assert lower_bound(supply, HOMES, price) <= least


def test_the_bound_is_tight_at_prices_that_clear():
    supply = replace(CAPPED, price=np.array([0.1, 0.35]))  # a washer is as well off in either slot
    least = 0.3 + 0.7 + 0.1 + 0.1
    assert least - 1e-3 < lower_bound(supply, HOMES, np.array([0.4, 0.35])) <= least + 1e-9


@pytest.mark.parametrize(("supply", "least"), CASES)
def test_the_central_solver_finds_the_least_cost(supply, least):
    central = solve_central(supply, HOMES, 10)
    assert (central.cost, central.bound) == pytest.approx((least, least), abs=1e-4)
    assert not any(map(violations, HOMES, central.schedules))
