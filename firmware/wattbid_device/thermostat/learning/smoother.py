"""EM's expectation step: the Kalman smoother (Li 2015, eqs. 27-29), in its disturbance form.

That form gives the same estimates as the paper's, but needs only the filter's gains and inverts no matrix.
"""

from ..model import ThermalModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Smoother:
    """Runs backwards over a filter's traces, and sums up each noise: air, mass and sensor.

    For a noise of variance q, the smoothed values have a sum of squares of q² x `squares`, and the
    readings have taken q² x `explained` off the sum of its variances.
    """

    def __init__(self, model: ThermalModel) -> None:
        self.model = model
        self.squares = (0.0, 0.0, 0.0)
        self.explained = (0.0, 0.0, 0.0)
        self._pull = (0.0, 0.0)  # of later readings on air and mass
        self._pull_covariance = (0.0, 0.0, 0.0)

    def run(self, trace: "Sequence[Sequence[float]]", length: int) -> None:
        """Take in the first `length` samples of a trace, which precede those taken in so far."""
        a0, a1, a2, a3 = self.model.a
        weights, surprises, air_gains, mass_gains = trace
        air_pull, mass_pull = self._pull
        n0, n1, n2 = self._pull_covariance
        air_squares, mass_squares, sensor_squares = self.squares
        air_explained, mass_explained, sensor_explained = self.explained
        for index in range(length - 1, -1, -1):
            weight, air_gain, mass_gain = weights[index], air_gains[index], mass_gains[index]
            left, right = n0 * air_gain + n1 * mass_gain, n1 * air_gain + n2 * mass_gain
            sensor_pull = weight * surprises[index] - air_gain * air_pull - mass_gain * mass_pull
            sensor_variance = weight * weight + air_gain * left + mass_gain * right
            air_pull += sensor_pull
            n0, n1 = n0 - 2.0 * left + sensor_variance, n1 - right
            air_squares += air_pull * air_pull
            mass_squares += mass_pull * mass_pull
            sensor_squares += sensor_pull * sensor_pull
            air_explained += n0
            mass_explained += n2
            sensor_explained += sensor_variance
            air_pull, mass_pull = a0 * air_pull + a2 * mass_pull, a1 * air_pull + a3 * mass_pull
            left, right = a0 * n0 + a2 * n1, a0 * n1 + a2 * n2
            n2 = a1 * (a1 * n0 + 2.0 * a3 * n1) + a3 * a3 * n2
            n0, n1 = left * a0 + right * a2, left * a1 + right * a3
        self._pull, self._pull_covariance = (air_pull, mass_pull), (n0, n1, n2)
        self.squares = (air_squares, mass_squares, sensor_squares)
        self.explained = (air_explained, mass_explained, sensor_explained)
