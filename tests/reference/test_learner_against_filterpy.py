import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from wattbid_device.thermostat.kalman import MISSING, READ, USUAL_NOISE, Filter
from wattbid_device.thermostat.learning import matrix, parameters
from wattbid_device.thermostat.learning.block import Block
from wattbid_device.thermostat.learning.em import Belief, Fit
from wattbid_device.thermostat.learning.smoother import Smoother
from wattbid_device.thermostat.model import TYPICAL_HOUSE, from_physics

MODEL = from_physics(9000)
A, B = np.reshape(MODEL.a, (2, 2)), np.reshape(MODEL.b, (2, 4))
NOISE = (4e-4, 2e-4, 2e-3)


def simulated(seed, count):
    """Samples about 0 °C from the model itself, a tenth of them missing."""
    rng, state, samples = np.random.default_rng(seed), np.zeros(2), []
    for index in range(count):
        inputs = (float(index // 11 % 2), -18 + 4 * np.sin(index / 50), 0.2 + 0.2 * np.sin(index / 31))
        shocks = rng.normal(0, np.sqrt(NOISE))
        state = A @ state + B @ [*inputs, 1] + shocks[:2]
        samples.append((READ if rng.random() > 0.1 else MISSING, state[0] + shocks[2], *inputs))
    return samples


def filterpy_filter(samples):
    """The filter, and its means and covariances from before the first sample on, and the log likelihood."""
    reference = KalmanFilter(2, 1)
    reference.x, reference.F, reference.B, reference.H = np.zeros(2), A, B, np.array([[1.0, 0]])
    reference.Q, reference.R = np.diag(NOISE[:2]), np.array([[NOISE[2]]])
    means, covariances, log_likelihood = [reference.x], [reference.P], 0
    for kind, reading_c, *inputs in samples:
        reference.predict(np.array([*inputs, 1]))
        if kind == READ:
            reference.update(reading_c)
            log_likelihood += reference.log_likelihood + np.log(2 * np.pi) / 2
        means.append(reference.x.copy())
        covariances.append(reference.P.copy())
    return reference, np.array(means), np.array(covariances), log_likelihood


def test_the_filter_equals_filterpys():
    samples, kalman, misfit = simulated(0, 200), Filter(0, 0), 0
    _, means, covariances, log_likelihood = filterpy_filter(samples)
    for sample, mean, covariance in zip(samples, means[1:], covariances[1:], strict=True):
        misfit += kalman.run(MODEL, NOISE, [sample])
        assert kalman.state == pytest.approx(mean)
        assert kalman.covariance == pytest.approx(covariance[np.triu_indices(2)])
    assert misfit == pytest.approx(-2 * log_likelihood)


def test_the_smoother_equals_filterpys():
    samples = simulated(1, 200)
    reference, means, covariances, _ = filterpy_filter(samples)
    forced = [np.zeros(2)]  # filterpy's smoother knows no inputs, so their response is taken out
    for _, _, *inputs in samples:
        forced.append(A @ forced[-1] + B @ [*inputs, 1])
    means, covariances, gains, _ = reference.rts_smoother(means - forced, covariances)
    trace, smoother = np.zeros((4, len(samples))), Smoother(MODEL)
    Filter(0, 0).run(MODEL, NOISE, samples, list(trace))
    noise = np.array(NOISE)
    for index in reversed(range(len(samples))):
        squares, explained = np.array(smoother.squares), np.array(smoother.explained)
        smoother.run(trace[:, index:], 1)
        lagged = covariances[index + 1] @ gains[index].T @ A.T
        spread = covariances[index + 1] - lagged - lagged.T + A @ covariances[index] @ A.T
        read = samples[index][0] == READ
        residual_c = samples[index][1] - means[index + 1, 0] - forced[index + 1][0]
        shocks = np.array([*(means[index + 1] - A @ means[index]), residual_c * read])
        variances = [*np.diag(spread), covariances[index + 1, 0, 0] if read else NOISE[2]]
        assert noise**2 * (smoother.squares - squares) == pytest.approx(shocks**2, rel=1e-5)
        assert noise - noise**2 * (smoother.explained - explained) == pytest.approx(variances)


def unregularised_fit(samples, guess):
    block = Block(0.0, True, 60)
    for sample in samples:
        block.add(*sample)
    return Fit(block, Belief(guess, matrix.diagonal([1e-9] * parameters.COUNT), USUAL_NOISE, 0), 1)


@pytest.mark.parametrize("seed", range(3))
def test_unregularised_em_never_lowers_the_likelihood_and_passes_the_true_models(seed):
    samples, rng = simulated(seed, 600), np.random.default_rng(seed)
    house = {key: value * rng.uniform(0.5, 1.5) for key, value in (TYPICAL_HOUSE | {"hvac_w": 9000}).items()}
    fit, misfits = unregularised_fit(samples, parameters.first_guess(house, 0)), []
    for _ in range(25):
        misfits.append(Filter(0, 0).run(parameters.to_model(fit.values, 1, 60), fit.noise, samples))
        list(fit.improve())
    assert np.diff(misfits).max() < 1e-3
    assert misfits[-1] < -2 * filterpy_filter(samples)[3] < misfits[0] - 100


def test_every_plain_em_step_raises_the_likelihood_and_the_accelerated_ones_lead_to_the_true_noise():
    """A step that did not would be refused, and leave the misfit as it was."""
    fit = unregularised_fit(simulated(3, 3000), parameters.first_guess(TYPICAL_HOUSE | {"hvac_w": 9000}, 0))
    list(fit.start())
    for _ in range(40):
        misfit = fit.misfit
        list(fit.step_noise(accelerate=False))
        assert fit.misfit < misfit
    for _ in range(40):
        list(fit.step_noise())
    assert fit.noise == pytest.approx(NOISE, rel=0.3)
