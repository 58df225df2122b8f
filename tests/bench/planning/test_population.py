import numpy as np
import pytest

from wattbid_bench.planning.population import make_households, paper_quadratic


def test_ownership_is_the_papers():
    homes = make_households(200, 1)
    names = [device.name for home in homes for device in home.devices]
    assert [names.count(name) for name in ("battery", "car", "air conditioner")] == [80, 120, 140]
    assert sum(home.pv_kwh.any() for home in homes) == 80
    assert len({home.fixed_kwh[0] for home in homes}) == 200


def test_repeated_homes_are_ten():
    assert len(set(make_households(35, 1, distinct=False))) == 10


def test_quarter_hours_describe_the_same_homes_and_costs():
    for hourly, quarterly in zip(make_households(10, 1), make_households(10, 1, slot_s=900), strict=True):
        assert quarterly.fixed_kwh.sum() == pytest.approx(hourly.fixed_kwh.sum())
        assert quarterly.pv_kwh.sum() == pytest.approx(hourly.pv_kwh.sum(), rel=1e-3)
        assert [device.first for device in quarterly.devices] == [
            4 * device.first for device in hourly.devices
        ]
    one_kw_all_day = 6 * 0.007 + 5 * 0.004 + 5 * 0.01 + 5 * 0.003 + 3 * 0.004
    assert paper_quadratic().sum() == pytest.approx(one_kw_all_day)
    assert np.sum(paper_quadratic(900) * 0.25**2) == pytest.approx(one_kw_all_day)
