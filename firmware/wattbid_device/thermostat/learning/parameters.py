"""The numbers that are learned. They are a building's physics, so every choice of them is a stable model.

A thermometer cannot tell a large house from a small one, so all are per unit of the air's heat capacity.
"""

import math

from ..model import ThermalModel, from_rates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

LOSS, AIR_RATE, MASS_RATE, HVAC, HVAC_TO_MASS, SUN_TO_AIR, SUN_TO_MASS, GAINS, OUTDOOR = range(9)

# Least, greatest, and the standard deviation of a first guess.
_TABLE = (
    (-7.0, 3.5, 0.7),  # log of the rate, per hour, at which the air approaches the outdoor temperature
    (-5.0, 4.5, 0.7),  # the same, at which the air approaches the mass
    (-7.0, 3.5, 0.7),  # the same, at which the mass approaches the air
    (-5.0, 7.0, 0.8),  # log of the heating or cooling, in K/h
    (-0.5, 1.5, 0.1),  # the share of that which goes into the mass
    (-100.0, 500.0, 5.0),  # K/h per kW/m²
    (-100.0, 500.0, 5.0),
    (-100.0, 100.0, 1.5),  # K/h from people and appliances
    (-100.0, 150.0, 10.0),  # °C that stand for the weather, sun included, while calls carry none
)
SPREADS = tuple(row[2] for row in _TABLE)
SPREADS_OF_DOUBT = 3  # how many standard deviations a learned value may be off
COUNT = len(_TABLE)
NOISE_RANGE = (1e-6, 10.0)  # K²


def first_guess(house: dict[str, float], outdoor_c: float) -> list[float]:
    """The parameters of a `house` as the settings describe it."""
    per_w = 3600 / house["air_j_k"]
    sun = house["solar_m2"] * 500 * per_w
    rates = (
        house["loss_w_k"] * per_w,
        house["coupling_w_k"] * per_w,
        house["coupling_w_k"] * 3600 / house["mass_j_k"],
        house["hvac_w"] * per_w,
    )
    return clamped([math.log(rate) for rate in rates] + [0.0, sun, sun, house["gains_w"] * per_w, outdoor_c])


def clamped(values: "Sequence[float]") -> list[float]:
    return [min(max(value, row[0]), row[1]) for value, row in zip(values, _TABLE)]


def plausible(values: "Sequence[float]", noise: "Sequence[float]") -> bool:
    """Whether all are within their ranges, which NaN is not."""
    return all(row[0] <= value <= row[1] for value, row in zip(values, _TABLE)) and all(
        NOISE_RANGE[0] / 2 <= variance <= NOISE_RANGE[1] for variance in noise
    )


def to_model(values: "Sequence[float]", direction: int, sample_s: int) -> ThermalModel:
    loss, air_rate, mass_rate, hvac = [math.exp(value) / 3600 for value in values[:4]]
    hvac *= direction
    share, gains = values[HVAC_TO_MASS], values[GAINS] / 7200
    air_g = [hvac * (1 - share), loss, values[SUN_TO_AIR] / 3600, gains]
    mass_g = [heat * mass_rate / air_rate for heat in (hvac * share, 0.0, values[SUN_TO_MASS] / 3600, gains)]
    return from_rates(air_rate, mass_rate, air_g, mass_g, sample_s)
