"""Houses with a heat pump or an air conditioner, stepped together as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from wattbid_aggregator.feeds.series import Floats

_TYPICAL_M2 = 232  # GridLAB-D's default house, from which the others are scaled
_GAINS_NOISE = 0.3  # of the mean gains: people come and go
_GAINS_MEMORY_S = 3600


@dataclass(frozen=True)
class House:
    """A building, its equipment, and its member's wishes."""

    cooling: bool
    loss_w_k: float
    air_j_k: float
    mass_j_k: float
    coupling_w_k: float
    solar_m2: float
    gains_w: float
    hvac_w: float  # heat moved, less any latent part
    nominal_w: float  # electrical, at 35 °C outdoors for cooling and 8 °C for heating
    set_c: float
    min_c: float
    max_c: float
    deadband_c: float
    price_band: float

    @property
    def rated_w(self) -> int:
        return round(1.6 * self.nominal_w)


def random_house(rng: np.random.Generator, cooling: bool) -> House:
    size = rng.uniform(110, 280) / _TYPICAL_M2

    def varied(typical: float, spread: float) -> float:
        return float(typical * size * rng.lognormal(0, spread))

    loss_w_k, solar_m2, gains_w = varied(302, 0.2), varied(4.5, 0.25), varied(700, 0.25)
    design_w = loss_w_k * 12 + solar_m2 * 900 + gains_w if cooling else loss_w_k * 31
    hvac_w = design_w * rng.uniform(1.15, 1.45)
    set_c = round(2 * (rng.uniform(23, 25) if cooling else rng.uniform(20, 22))) / 2
    return House(
        cooling,
        loss_w_k,
        varied(2.01e6, 0.15),
        varied(8.15e6, 0.2),
        varied(4821, 0.15),
        solar_m2,
        gains_w,
        hvac_w,
        hvac_w * 1.3 / 3.5 if cooling else hvac_w / 3.2,
        set_c,
        set_c - float(rng.choice([2, 2.5, 3])),
        set_c + float(rng.choice([2, 2.5, 3])),
        1.11,
        rng.uniform(1.5, 4),
    )


@dataclass(frozen=True)
class Sensor:
    noise_c: float = 0.05
    step_c: float = 0.0625


class Houses:
    def __init__(
        self, houses: Sequence[House], step_s: int, sensor: Sensor, rng: np.random.Generator
    ) -> None:
        def each(name: str) -> Floats:
            return np.array([getattr(house, name) for house in houses], dtype=np.float64)

        self._cooling = each("cooling") > 0
        self._hvac_w = np.where(self._cooling, -each("hvac_w"), each("hvac_w"))
        self._nominal_w, self._rated_w = each("nominal_w"), each("rated_w")
        self._loss_w_k, self._solar_m2, self._gains_w = each("loss_w_k"), each("solar_m2"), each("gains_w")
        self._sensor = sensor
        self._rng = rng
        self._memory = math.exp(-step_s / _GAINS_MEMORY_S)
        self._occupancy = rng.normal(size=len(houses))
        self._step = np.array([_exact_step(house, step_s) for house in houses]).reshape(-1, 2, 4)
        self.air_c = each("set_c") + each("deadband_c") * rng.uniform(-0.5, 0.5, len(houses))
        self.mass_c = each("set_c")

    def sense(self) -> Floats:
        noisy_c = self.air_c + self._sensor.noise_c * self._rng.standard_normal(len(self.air_c))
        step_c = self._sensor.step_c
        return np.round(noisy_c / step_c) * step_c if step_c else noisy_c

    def advance(self, on: Floats, outdoor_c: float, solar_w_m2: float) -> Floats:
        """One step with these relays closed (1) or open (0). Returns the electrical power."""
        shock = self._rng.standard_normal(len(on))
        self._occupancy = self._memory * self._occupancy + math.sqrt(1 - self._memory**2) * shock
        free_w = self._gains_w * (1 + _GAINS_NOISE * self._occupancy).clip(0) + self._solar_m2 * solar_w_m2
        air_w = free_w / 2 + self._loss_w_k * outdoor_c + self._hvac_w * on
        inputs = np.stack([self.air_c, self.mass_c, air_w, free_w / 2], axis=1)
        self.air_c, self.mass_c = np.einsum("hij,hj->ih", self._step, inputs)
        cooling_effort = max(0.01067 * (outdoor_c * 1.8 + 32) - 0.01364, 0.5)  # GridLAB-D's COP curve
        heating_effort = max(1 + 0.02 * (8 - outdoor_c), 0.7)
        power_w = self._nominal_w * np.where(self._cooling, cooling_effort, heating_effort)
        return np.asarray(on * np.minimum(power_w, self._rated_w))


def _exact_step(house: House, step_s: int) -> Floats:
    """Maps air, mass, watts into the air and watts into the mass to the next air and mass temperature."""
    rates = np.zeros((4, 4))
    rates[0] = np.array([-house.loss_w_k - house.coupling_w_k, house.coupling_w_k, 1, 0]) / house.air_j_k
    rates[1] = np.array([house.coupling_w_k, -house.coupling_w_k, 0, 1]) / house.mass_j_k
    return np.asarray(expm(rates * step_s)[:2])
