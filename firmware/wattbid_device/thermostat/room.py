"""What a thermostat believes about its room: the model, the weather, and the air and mass temperatures.

A sample is the mean of a minute's readings, which has far less noise than any one of them. The means obey
the same model as the temperatures do, if the relay's running time is averaged in the same way.
"""

from .kalman import DISTURBED, MISSING, READ, USUAL_NOISE, Filter
from .model import ThermalModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .learning.learner import Learner

_WEATHER_LASTS_S = 2 * 3600
_LONGEST_GAP_S = 3600  # the model is run through no more of a gap than this
_ODD_SURPRISE = 4.0  # times the usual one: a window has opened, or the oven is on
_LEAST_ODD_C = 0.1
_FIRST_SURPRISE_C = 0.2
_SURPRISE_MEMORY = 60  # samples
_OFFSET_MEMORY = 45  # samples
_SETTLING_SAMPLES = 15  # in which the filter is still finding the mass temperature
_MOST_OFFSET_C = 100.0
_DISTURBED_SAMPLES = 15  # how long a disturbance is taken to outlast its last odd sample


class Room:
    """Follows the unmeasured mass temperature with a Kalman filter, one update per sample."""

    def __init__(self, model: ThermalModel, learner: "Learner | None" = None) -> None:
        self.model = model
        self.learner = learner
        self.outdoor_c: float | None = None
        self.solar = 0.0  # kW/m²
        self._weather_s = 0
        self._noise: Sequence[float] = USUAL_NOISE
        self._filter: Filter | None = None
        self._usual_square = _FIRST_SURPRISE_C**2  # of a surprise
        self._disturbed = 0  # samples to come
        self._assumed_outdoor_c = 0.0
        self._offset_c = 0.0  # heat that a learned model has lately missed, as outdoor temperature
        self._usual_duty = 0.0
        self._samples = 0  # since sampling last began
        self._last_s = 0
        # Times count from the start of the sample that is being gathered, which keeps them small.
        self._start_s = self._on_s = 0
        self._state_s = self._state_on_s = 0.0  # the moment that the filter's state is for
        self._steps = self._sum_s = self._sum_on_s = self._readings = self._sum_read_s = 0
        self._sum_c = 0.0
        if learner:
            self._follow(learner)

    def hear_weather(self, outdoor_c: float | None, solar: float, now_s: int) -> None:
        if self.learner and (outdoor_c is None) != (self.outdoor_c is None):
            before_c = self._resting_c()
            self.outdoor_c, self.solar = outdoor_c, solar
            self._keep_resting_c(before_c)
        self.outdoor_c, self.solar, self._weather_s = outdoor_c, solar, now_s

    def observe(self, now_s: int, temperature_c: float | None, was_on: bool) -> None:
        """Take in one control step, and give the learner one slice of time."""
        learner = self.learner
        if learner:
            if learner.job:
                learner.work()
            if learner.model is not self.model:
                before_c = self._resting_c()
                self._follow(learner)
                if learner.explains(self.outdoor_c, self.solar):
                    self._offset_c = 0.0
                else:
                    self._keep_resting_c(before_c)
        elapsed_s = now_s - self._last_s
        if self._filter is None or elapsed_s > self.model.sample_s:
            self._resume(now_s, temperature_c, was_on)
            return
        self._last_s = now_s
        if was_on:
            self._on_s += elapsed_s
        into_s = now_s - self._start_s
        self._steps += 1
        self._sum_s += into_s
        self._sum_on_s += self._on_s
        if temperature_c is not None:
            self._readings += 1
            self._sum_read_s += into_s
            self._sum_c += temperature_c
        if into_s >= self.model.sample_s:
            self._update(self._filter)

    def state(self) -> tuple[float, float] | None:
        """Air and mass temperature at the last observation, once there has been a reading."""
        if self._filter is None:
            return None
        seconds = self._last_s - self._start_s - self._state_s
        if seconds <= 0:
            return self._filter.state
        return self.advance(self._filter.state, (self._on_s - self._state_on_s) / seconds, round(seconds))

    def advance(self, state: tuple[float, float], duty: float, seconds: int) -> tuple[float, float]:
        return self.model.advance(state[0], state[1], duty, self._outdoor_c(state[0]), self.solar, seconds)

    def swing_c(self, seconds: int) -> float:
        """The most that `seconds` of running may move the air, given how well the model is known."""
        return self.model.swing_c(seconds) * (self.learner.caution if self.learner else 1)

    def reverse(self) -> None:
        """Heating becomes cooling, or cooling heating."""
        if self.learner:
            self.learner.reverse()
            self._follow(self.learner)
        else:
            b = self.model.b
            b[0], b[4] = -b[0], -b[4]

    def restore(self, saved: object) -> None:
        if self.learner:
            self.learner.restore(saved)
            self._follow(self.learner)

    def _outdoor_c(self, air_c: float) -> float:
        if self.outdoor_c is not None:
            return self.outdoor_c + self._offset_c
        return self._assumed_outdoor_c + self._offset_c if self.learner else air_c

    def _follow(self, learner: "Learner") -> None:
        self.model, self._noise = learner.model, learner.noise
        self._assumed_outdoor_c = learner.assumed_outdoor_c

    def _resting_c(self) -> float:
        return self.model.resting_c(self._usual_duty, self._outdoor_c(0.0), self.solar)

    def _keep_resting_c(self, before_c: float) -> None:
        """A new model, or weather that comes or goes, does not change the heat that the room is getting."""
        if self._samples > _OFFSET_MEMORY:
            self._shift_offset(before_c - self._resting_c())

    def _shift_offset(self, change_c: float) -> None:
        self._offset_c = max(-_MOST_OFFSET_C, min(self._offset_c + change_c, _MOST_OFFSET_C))

    def _track_offset(self, kalman: Filter, surprise_c: float) -> None:
        """Heat that the filter keeps having to add to air and mass is heat that the model lacks."""
        a, b = self.model.a, self.model.b
        air_variance, covariance, _ = kalman.covariance
        added_c = surprise_c * (air_variance + covariance * a[1] / a[2]) / self._noise[2]
        self._shift_offset(added_c / (b[1] + b[5] * a[1] / a[2]) / _OFFSET_MEMORY)

    def _resume(self, now_s: int, temperature_c: float | None, was_on: bool) -> None:
        """Start sampling, at the first reading or after a gap in the steps."""
        state = self.state()
        if state:
            air_c, mass_c = self.advance(state, float(was_on), min(now_s - self._last_s, _LONGEST_GAP_S))
            self._filter = Filter(air_c if temperature_c is None else temperature_c, mass_c)
        elif temperature_c is not None:
            self._filter = Filter(temperature_c, temperature_c)
        if self.learner:
            self.learner.interrupt()
        self._disturbed = max(self._disturbed, 1)  # the first mean comes only half a sample later
        self._samples = 0
        self._start_s = self._last_s = now_s
        self._state_s = self._state_on_s = 0.0
        self._clear_sums()

    def _update(self, kalman: Filter) -> None:
        model = self.model
        if self._last_s - self._weather_s > _WEATHER_LASTS_S:
            self.hear_weather(None, 0.0, self._last_s)
        mean_s, mean_on_s = self._sum_s / self._steps, self._sum_on_s / self._steps
        duty = (mean_on_s - self._state_on_s) / (mean_s - self._state_s)
        air_c, mass_c = kalman.state
        outdoor_c, solar = self._outdoor_c(air_c), self.solar
        kind, reading_c = MISSING, air_c
        if self._readings:
            a, b = model.a, model.b
            expected_c = a[0] * air_c + a[1] * mass_c + b[0] * duty + b[1] * outdoor_c + b[2] * solar + b[3]
            early_s = mean_s - self._sum_read_s / self._readings  # nothing, unless some readings are missing
            reading_c = self._sum_c / self._readings + (expected_c - air_c) * early_s / model.sample_s
            kind = self._judge(reading_c - expected_c)
        kalman.run(model, self._noise, ((kind, reading_c, duty, outdoor_c, solar),))
        if self.learner:
            self.learner.add(kind, reading_c, duty, self.outdoor_c, solar)
            self._samples += 1
            self._usual_duty += (duty - self._usual_duty) / _OFFSET_MEMORY
            if self.learner.explains(self.outdoor_c, solar):
                self._offset_c -= self._offset_c / _OFFSET_MEMORY
            elif kind == READ and self._samples > _SETTLING_SAMPLES:
                self._track_offset(kalman, reading_c - expected_c)
        self._start_s += model.sample_s
        self._state_s, self._state_on_s = mean_s - model.sample_s, mean_on_s - self._on_s
        self._clear_sums()

    def _judge(self, surprise_c: float) -> int:
        """The kind of a sample. Surprises that persist become usual, so a changed room is learned anew."""
        square = surprise_c * surprise_c
        odd_square = _ODD_SURPRISE * _ODD_SURPRISE * self._usual_square
        if square > odd_square and abs(surprise_c) > _LEAST_ODD_C:
            square, self._disturbed = odd_square / 4, _DISTURBED_SAMPLES
        self._usual_square += (square + 1e-5 - self._usual_square) / _SURPRISE_MEMORY
        if not self._disturbed:
            return READ
        self._disturbed -= 1
        return DISTURBED

    def _clear_sums(self) -> None:
        self._on_s = self._steps = self._sum_s = self._sum_on_s = self._readings = self._sum_read_s = 0
        self._sum_c = 0.0
