"""What a thermostat believes about its room: the model, the weather, and the air and mass temperatures."""

from .model import ThermalModel

_SENSOR_VARIANCE = 0.003  # K², of one reading
_AIR_VARIANCE = 2e-4  # K² per sample, of what the model leaves out
_MASS_VARIANCE = 1e-4


class Room:
    """Follows the unmeasured mass temperature with a Kalman filter, one update per sample."""

    def __init__(self, model: ThermalModel) -> None:
        self.model = model
        self.outdoor_c: float | None = None
        self.solar = 0.0  # kW/m²
        self._state: tuple[float, float] | None = None
        self._covariance = (_SENSOR_VARIANCE, 0.0, 1.0)  # air, both, mass
        self._sampled_s = 0
        self._last_s = 0
        self._on_s = 0

    def observe(self, now_s: int, temperature_c: float | None, was_on: bool) -> None:
        if was_on:
            self._on_s += now_s - self._last_s
        self._last_s = now_s
        if self._state is None:
            if temperature_c is None:
                return
            self._state = (temperature_c, temperature_c)
        elif now_s - self._sampled_s >= self.model.sample_s:
            self._update(temperature_c)
        else:
            return
        self._sampled_s = now_s
        self._on_s = 0

    def state(self) -> tuple[float, float] | None:
        """Air and mass temperature at the last observation, once there has been a reading."""
        seconds = self._last_s - self._sampled_s
        if self._state is None or seconds == 0:
            return self._state
        return self.advance(self._state, self._on_s / seconds, seconds)

    def advance(self, state: tuple[float, float], duty: float, seconds: int) -> tuple[float, float]:
        outdoor_c = state[0] if self.outdoor_c is None else self.outdoor_c
        return self.model.advance(state[0], state[1], duty, outdoor_c, self.solar, seconds)

    def _update(self, temperature_c: float | None) -> None:
        air_c, mass_c = self.state() or (0.0, 0.0)
        a0, a1, a2, a3 = self.model.a
        p0, p1, p2 = self._covariance
        p0, p1, p2 = (
            a0 * a0 * p0 + 2 * a0 * a1 * p1 + a1 * a1 * p2 + _AIR_VARIANCE,
            a0 * a2 * p0 + (a0 * a3 + a1 * a2) * p1 + a1 * a3 * p2,
            a2 * a2 * p0 + 2 * a2 * a3 * p1 + a3 * a3 * p2 + _MASS_VARIANCE,
        )
        if temperature_c is not None:
            air_gain, mass_gain = p0 / (p0 + _SENSOR_VARIANCE), p1 / (p0 + _SENSOR_VARIANCE)
            surprise_c = temperature_c - air_c
            air_c += air_gain * surprise_c
            mass_c += mass_gain * surprise_c
            p0, p1, p2 = p0 - air_gain * p0, p1 - air_gain * p1, p2 - mass_gain * p1
        self._state = (air_c, mass_c)
        self._covariance = (p0, p1, p2)
