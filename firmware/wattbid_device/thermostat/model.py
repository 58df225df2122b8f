"""The two-state model of a room: its air, and the mass of its walls and furniture (Li 2015, eq. 3)."""

import math

SAMPLE_S = 60

# GridLAB-D's default house of 232 m².
TYPICAL_HOUSE: dict[str, float] = {
    "loss_w_k": 302,
    "air_j_k": 2.01e6,
    "mass_j_k": 8.15e6,
    "coupling_w_k": 4821,
    "solar_m2": 9.15,
    "gains_w": 800,
}


class ThermalModel:
    """[air, mass] one sample later = a . [air, mass] + b . [duty, outdoor, solar, 1].

    `a` is 2 x 2 and `b` 2 x 4, row by row. Temperatures are in °C, duty is the share of the sample for
    which the relay is closed, and solar is in kW/m².
    """

    def __init__(self, a: list[float], b: list[float], sample_s: int = SAMPLE_S) -> None:
        self.a = a
        self.b = b
        self.sample_s = sample_s

    def advance(
        self, air_c: float, mass_c: float, duty: float, outdoor_c: float, solar: float, seconds: int
    ) -> tuple[float, float]:
        """The state after `seconds` of constant inputs; linear within a sample."""
        a, b = self.a, self.b
        air_input = b[0] * duty + b[1] * outdoor_c + b[2] * solar + b[3]
        mass_input = b[4] * duty + b[5] * outdoor_c + b[6] * solar + b[7]
        while seconds > 0:
            share = min(seconds / self.sample_s, 1.0)
            air_c, mass_c = (
                air_c + share * ((a[0] - 1) * air_c + a[1] * mass_c + air_input),
                mass_c + share * (a[2] * air_c + (a[3] - 1) * mass_c + mass_input),
            )
            seconds -= self.sample_s
        return air_c, mass_c

    def resting_c(self, duty: float, outdoor_c: float, solar: float) -> float:
        """The air temperature at which these inputs would hold the room in the end."""
        a, b = self.a, self.b
        air_input = b[0] * duty + b[1] * outdoor_c + b[2] * solar + b[3]
        mass_input = b[4] * duty + b[5] * outdoor_c + b[6] * solar + b[7]
        return ((1 - a[3]) * air_input + a[1] * mass_input) / ((1 - a[3]) * b[1] + a[1] * b[5])

    def swing_c(self, seconds: int) -> float:
        """How far `seconds` of running move the air, compared with not running."""
        off_c = self.advance(0.0, 0.0, 0.0, 0.0, 0.0, seconds)[0]
        return abs(self.advance(0.0, 0.0, 1.0, 0.0, 0.0, seconds)[0] - off_c)


def from_physics(
    hvac_w: float,
    loss_w_k: float = TYPICAL_HOUSE["loss_w_k"],
    air_j_k: float = TYPICAL_HOUSE["air_j_k"],
    mass_j_k: float = TYPICAL_HOUSE["mass_j_k"],
    coupling_w_k: float = TYPICAL_HOUSE["coupling_w_k"],
    solar_m2: float = TYPICAL_HOUSE["solar_m2"],
    gains_w: float = TYPICAL_HOUSE["gains_w"],
    sample_s: int = SAMPLE_S,
) -> ThermalModel:
    """The model of a building.

    `hvac_w` is heat into the air, negative for cooling. Sun and gains go half to the air, half to the mass.
    """
    air_g = [w / air_j_k for w in (hvac_w, loss_w_k, solar_m2 * 500, gains_w / 2)]
    mass_g = [w / mass_j_k for w in (0, 0, solar_m2 * 500, gains_w / 2)]
    return from_rates(coupling_w_k / air_j_k, coupling_w_k / mass_j_k, air_g, mass_g, sample_s)


def from_rates(
    air_rate: float, mass_rate: float, air_g: list[float], mass_g: list[float], sample_s: int
) -> ThermalModel:
    """The exact discrete model, which is stable whenever the rates and the loss are positive.

    The rates, per second, are those at which air and mass approach each other. `air_g` and `mass_g` are
    K/s per unit of each input, so `air_g[1]` is the rate of loss to outdoors.
    """
    f = [-air_g[1] - air_rate, air_rate, mass_rate, -mass_rate]
    # exp(f t) and its integral, through f's two real eigenvalues.
    half_trace = (f[0] + f[3]) / 2
    fast = half_trace - math.sqrt(((f[0] - f[3]) / 2) ** 2 + f[1] * f[2])
    slow = air_g[1] * mass_rate / fast

    def of_f(at_fast: float, at_slow: float) -> list[float]:
        slope = (at_slow - at_fast) / (slow - fast)
        return [at_slow + slope * (f[0] - slow), slope * f[1], slope * f[2], at_slow + slope * (f[3] - slow)]

    a = of_f(math.exp(fast * sample_s), math.exp(slow * sample_s))
    m = of_f(math.expm1(fast * sample_s) / fast, math.expm1(slow * sample_s) / slow)
    b = [m[row] * x + m[row + 1] * y for row in (0, 2) for x, y in zip(air_g, mass_g)]
    return ThermalModel(a, b, sample_s)
