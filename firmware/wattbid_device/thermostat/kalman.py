"""The Kalman filter for a room's air and mass temperature (Li 2015, eqs. 23-26).

A sample is (kind, reading, duty, outdoor, solar), with the inputs that led up to the reading. Noise is
(air, mass, sensor): the variances, in K² per sample, of what the model leaves out and of a reading.
"""

import math

from .model import ThermalModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, MutableSequence, Sequence

    Sample = tuple[int, float, float, float, float]

MISSING = 0
READ = 1
DISTURBED = 2  # something unknown moved the air: the reading holds, but says nothing about the model

USUAL_NOISE = (2e-4, 1e-4, 1e-3)


class Filter:
    def __init__(self, air_c: float, mass_c: float) -> None:
        self.state = (air_c, mass_c)
        self.covariance = (1.0, 0.0, 1.0)  # air, both, mass

    def run(
        self,
        model: ThermalModel,
        noise: "Sequence[float]",
        samples: "Iterable[Sample]",
        trace: "Sequence[MutableSequence[float]] | None" = None,
    ) -> float:
        """Take in the samples. Returns their misfit: -2 log likelihood, less a constant.

        The four columns of `trace` get each sample's weight (one over the standard deviation of its
        surprise), its weighted surprise, and the gains for air and mass.
        """
        a0, a1, a2, a3 = model.a
        b0, b1, b2, b3, b4, b5, b6, b7 = model.b
        air_noise, mass_noise, sensor_noise = noise
        air_c, mass_c = self.state
        p0, p1, p2 = self.covariance
        misfit = 0.0
        for index, (kind, reading_c, duty, outdoor_c, solar) in enumerate(samples):
            air_c, mass_c = (
                a0 * air_c + a1 * mass_c + b0 * duty + b1 * outdoor_c + b2 * solar + b3,
                a2 * air_c + a3 * mass_c + b4 * duty + b5 * outdoor_c + b6 * solar + b7,
            )
            left, right = a0 * p0 + a1 * p1, a0 * p1 + a1 * p2
            p2 = a2 * (a2 * p0 + 2.0 * a3 * p1) + a3 * a3 * p2 + mass_noise
            p0, p1 = left * a0 + right * a1 + air_noise, left * a2 + right * a3
            surprise_c = reading_c - air_c
            if kind == READ:
                variance = p0 + sensor_noise
                weight, air_gain, mass_gain = variance**-0.5, p0 / variance, p1 / variance
                misfit += surprise_c * surprise_c / variance + math.log(variance)
                p0, p1, p2 = air_gain * sensor_noise, mass_gain * sensor_noise, p2 - mass_gain * p1
            else:
                weight = air_gain = mass_gain = 0.0
                if kind == DISTURBED:
                    air_gain, p0, p1 = 1.0, sensor_noise, 0.0
            air_c += air_gain * surprise_c
            mass_c += mass_gain * surprise_c
            if trace:
                trace[0][index] = weight
                trace[1][index] = weight * surprise_c
                trace[2][index] = air_gain
                trace[3][index] = mass_gain
        self.state = (air_c, mass_c)
        self.covariance = (p0, p1, p2)
        return misfit
