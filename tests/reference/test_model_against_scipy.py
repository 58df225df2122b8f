import numpy as np
import pytest
from scipy.signal import cont2discrete

from wattbid_device.thermostat.model import from_physics


def test_the_default_house_has_gridlab_ds_time_constants():
    fast_s, slow_s = -60 / np.log(np.sort(np.linalg.eigvals(np.reshape(from_physics(1).a, (2, 2)))))
    assert (fast_s / 60, slow_s / 3600) == pytest.approx((5.4, 9.7), abs=0.06)


@pytest.mark.parametrize("seed", range(5))
def test_the_model_is_the_exact_discretisation(seed):
    typical = np.array([-9000, 302, 2e6, 8e6, 4821, 9, 800])
    hvac, loss, air, mass, coupling, solar, gains = values = typical * np.random.default_rng(seed).lognormal(
        0, 1, 7
    )
    capacity = np.array([[air], [mass]])
    a = np.array([[-loss - coupling, coupling], [coupling, -coupling]]) / capacity
    b = np.array([[hvac, loss, solar * 500, gains / 2], [0, 0, solar * 500, gains / 2]]) / capacity
    exact_a, exact_b, *_ = cont2discrete((a, b, np.eye(2), np.zeros((2, 4))), 60)
    model = from_physics(*values)
    assert model.a == pytest.approx(exact_a.ravel()) and model.b == pytest.approx(exact_b.ravel())
