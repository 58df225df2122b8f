"""Trains the firmware's room learner on the first half of a log, and scores it on the second."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.room_log import RoomLog
from wattbid_aggregator.feeds.series import Floats
from wattbid_device.thermostat.comfort import COOL, HEAT
from wattbid_device.thermostat.kalman import DISTURBED, MISSING, READ, USUAL_NOISE, Filter
from wattbid_device.thermostat.learning import matrix, parameters
from wattbid_device.thermostat.learning.belief import Belief
from wattbid_device.thermostat.learning.block import Block
from wattbid_device.thermostat.learning.em import Fit
from wattbid_device.thermostat.model import SAMPLE_S, TYPICAL_HOUSE, ThermalModel

_LEAST_READINGS = 24  # in each half
_TYPICAL_HVAC_W = 9000
_WIDER = 3  # than a thermostat's prior: a log may come from any kind of building
_NOISE_WEIGHT = 1.0
_CONVERGED = 0.02  # in -2 log likelihood

# Nothing tells the sign of `hvac` or how sluggish the building is, so each of these gets a short trial.
_STARTS = [(direction, slowness) for direction in (HEAT, COOL) for slowness in (1, 10)]
_TRIAL_ROUNDS, _TRIAL_SAMPLES = 12, 2000
_FINAL_ROUNDS, _FINAL_SAMPLES = 40, 20_000
STAGES = len(_STARTS) + 2


@dataclass(frozen=True)
class Score:
    rmse_c: float
    persistence_rmse_c: float  # of predicting that the temperature stays as it is
    predictions: int
    horizon_minutes: float
    step_minutes: float
    training_misfit: float  # -2 log likelihood of the first half, less a constant


class _Samples:
    """The log as the learner's samples. A row's inputs hold until the next row."""

    def __init__(self, log: RoomLog) -> None:
        self.step_s = log.step_s
        self.readings_c = _filled(log.indoor_c)
        read = ~np.isnan(log.indoor_c)
        # After a step with unknown heating, the next reading says nothing about the model.
        unknown = np.cumsum(_delayed(np.isnan(log.hvac)))[read]
        self.kinds = np.full(len(read), MISSING)
        self.kinds[read] = np.where(np.diff(unknown, prepend=0) > 0, DISTURBED, READ)
        self.inputs = [
            _delayed(_scaled(np.nan_to_num(log.hvac))),
            _delayed(_filled(log.outdoor_c)),
            _delayed(_scaled(_filled(log.solar))),
        ]

    def between(self, start: int, end: int) -> Iterator[tuple[int, float, float, float, float]]:
        columns = (self.kinds, self.readings_c, *self.inputs)
        return zip(*(column[start:end].tolist() for column in columns), strict=True)

    def block(self, end: int, most: int) -> Block:
        start = max(end - most, 0)
        block = Block(float(self.readings_c[start]), True, self.step_s)
        for sample in self.between(start + 1, end):
            block.add(*sample)
        return block


def fit_log(log: RoomLog, horizon_s: int | None = None, advance: Callable[[], None] = lambda: None) -> Score:
    """The horizon defaults to the steps nearest to an hour. `advance` is called `STAGES` times."""
    steps, rest_s = divmod(horizon_s or max(round(3600 / log.step_s), 1) * log.step_s, log.step_s)
    if rest_s:
        raise InputError(f"{log.path}: --horizon must be a multiple of its step, {log.step_s / 60:g} minutes")
    read = np.flatnonzero(~np.isnan(log.indoor_c))
    half = int(read[len(read) // 2])
    samples = _Samples(log)
    if (usable := int(np.sum(samples.kinds[:half] == READ))) < _LEAST_READINGS:
        raise InputError(
            f"{log.path}: the first half has {usable} steps with indoor and hvac; it needs {_LEAST_READINGS}"
        )
    starts = np.intersect1d(read[read >= half], read - steps)
    if not len(starts):
        raise InputError(f"{log.path}: no two readings in the second half are a whole --horizon apart")
    try:
        fit = _train(samples, half, advance)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{log.path}: no model fits the first half; are the columns the right ones?"
        ) from None
    model = parameters.to_model(fit.values, fit.direction, log.step_s)
    actual_c = log.indoor_c[starts + steps]
    predicted_c = _predict(model, fit, samples, starts, steps)
    advance()
    return Score(
        _rms(predicted_c - actual_c),
        _rms(log.indoor_c[starts] - actual_c),
        len(starts),
        steps * log.step_s / 60,
        log.step_s / 60,
        fit.misfit,
    )


def _train(samples: _Samples, half: int, advance: Callable[[], None]) -> Fit:
    block, trials = samples.block(half, _TRIAL_SAMPLES), []
    for direction, slowness in _STARTS:
        trials.append(_improved(Fit(block, _prior(slowness, samples.step_s), direction), _TRIAL_ROUNDS))
        advance()
    best = min(trials, key=lambda trial: trial.cost)
    fit = Fit(samples.block(half, _FINAL_SAMPLES), best.prior, best.direction)
    fit.values, fit.noise = best.values, best.noise
    _improved(fit, _FINAL_ROUNDS)
    advance()
    return fit


def _prior(slowness: float, step_s: int) -> Belief:
    house = TYPICAL_HOUSE | {"hvac_w": _TYPICAL_HVAC_W, "solar_m2": 0}  # sun counts only once it is seen to
    house |= {key: house[key] * slowness for key in ("air_j_k", "mass_j_k")}
    spreads = [spread * _WIDER for spread in parameters.SPREADS]
    air, mass, sensor = USUAL_NOISE
    noise = (air * step_s / SAMPLE_S, mass * step_s / SAMPLE_S, sensor)
    return Belief(
        parameters.first_guess(house, 0), matrix.diagonal([s**-2 for s in spreads]), noise, _NOISE_WEIGHT
    )


def _improved(fit: Fit, most_rounds: int) -> Fit:
    for _ in fit.start():
        pass
    for _ in range(most_rounds):
        cost = fit.cost
        for _ in fit.improve():
            pass
        if cost - fit.cost < _CONVERGED:
            break
    return fit


def _predict(
    model: ThermalModel, fit: Fit, samples: _Samples, starts: NDArray[np.intp], steps: int
) -> Floats:
    """The air temperature `steps` after each start, from the readings up to that start."""
    kalman = Filter(float(samples.readings_c[0]), float(samples.readings_c[0]))
    states, done = [], 0
    for start in starts.tolist():
        kalman.run(model, fit.noise, samples.between(done + 1, start + 1))
        states.append(kalman.state)
        done = start
    a, b = np.reshape(model.a, (2, 2)), np.reshape(model.b, (2, 4))
    heat = b @ np.array([*samples.inputs, np.ones(len(samples.kinds))])
    state = np.array(states).T
    for step in range(1, steps + 1):
        state = a @ state + heat[:, starts + step]
    return np.asarray(state[0])


def _filled(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _delayed(values: Floats) -> Floats:
    return np.concatenate([values[:1], values[:-1]])


def _scaled(values: Floats) -> Floats:
    """As a share of the peak, so that the unit does not matter."""
    return values / (float(np.abs(values).max()) or 1.0)


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
