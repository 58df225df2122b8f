"""Fits a room's parameters and noise to one block of samples, by accelerated EM (Li 2015, eqs. 22-35).

Plain EM hardly moves a model that has little process noise, because the smoothed states obey the old model
almost exactly. So each round takes EM's step for the noise, and then moves all the parameters together up
the likelihood itself, by a Gauss-Newton step: the variant of EM known as ECME. A step is kept only if the
model then predicts better, so no round can lower the likelihood.

The work is in generators, which yield whenever they have done a slice of it.
"""

from array import array
from math import log

from ..kalman import Filter
from ..model import ThermalModel
from . import matrix, parameters
from .belief import Belief
from .block import Block, Piece, column
from .parameters import COUNT, NOISE_RANGE, OUTDOOR, SPREADS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .matrix import Matrix

_NUDGE = 0.01  # of a parameter's spread, to find its effect
_LONGEST_STEP = 1.5  # spreads
_STEP_SHARES = (1.0, 0.4, 0.1)


class Fit:
    """Run `improve` as often as wanted; `start` only scores the present values.

    `cost` is the misfit plus the prior's penalty.
    """

    def __init__(self, block: Block, prior: Belief, direction: int) -> None:
        self.block = block
        self.prior = prior
        self.direction = direction
        self.values, self.noise, self.precision = prior.values, prior.noise, prior.precision
        self.misfit = self.cost = 0.0
        self.moved = 0.0  # by how much the last round's step in the parameters lowered the cost
        self._traces = [[column(len(piece.kinds)) for _ in range(4)] for piece in block.pieces]
        self._traced = False  # whether they are the filter's for `values` and `noise`

    def start(self) -> "Generator[None, None, None]":
        if not self._traced:
            self.misfit = yield from self.misfit_of(self.values, self.noise)
            self.cost = self.misfit + self._penalty(self.values, self.noise)
            self._traced = True

    def improve(self) -> "Generator[None, None, None]":
        yield from self.step_noise()
        cost = self.cost
        yield from self._step_parameters()
        self.moved = cost - self.cost

    def mean_square(self) -> float:
        """Of the weighted surprises, after `start`: about 1 if model and noise are right."""
        return sum(matrix.dot(trace[1], trace[1]) for trace in self._traces) / self.block.readings

    def belief(self) -> Belief:
        return Belief(self.values, self.precision, self.noise, self.prior.noise_weight)

    def misfit_of(self, values: list[float], noise: "Sequence[float]") -> "Generator[None, None, float]":
        model, kalman, misfit = self._model(values), Filter(0.0, 0.0), 0.0
        self._traced = False
        for piece, trace in zip(self.block.pieces, self._traces):
            yield
            misfit += kalman.run(model, noise, piece.samples(), trace)
        yield
        return misfit

    def step_noise(self, accelerate: bool = True) -> "Generator[None, None, None]":
        """Accelerated, it divides by the degrees of freedom that the readings give a noise, not by all."""
        from .smoother import Smoother  # here, so that it is not in memory during the larger step

        yield from self.start()
        smoother = Smoother(self._model(self.values))
        for index in range(len(self._traces) - 1, -1, -1):
            yield
            smoother.run(self._traces[index], len(self.block.pieces[index].kinds))
        yield
        weight = self.prior.noise_weight
        plain, fast = [], []
        for now, before, squares, explained in zip(
            self.noise, self.prior.noise, smoother.squares, smoother.explained
        ):
            seen, expected = now * squares + weight * before / now, now * explained + weight
            plain.append(_in_range(now + now * (seen - expected) / (self.block.length + weight)))
            fast.append(_in_range(now * seen / max(expected, 1e-6)))
        if not (accelerate and (yield from self._attempt(self.values, fast))):
            yield from self._attempt(self.values, plain)

    def _step_parameters(self) -> "Generator[None, None, None]":
        yield from self.start()
        prior = self.prior
        self.precision = matrix.copy(prior.precision)
        pull = matrix.times(prior.precision, [old - now for old, now in zip(prior.values, self.values)])
        yield from self._add_evidence(self.precision, pull)
        step = matrix.solve(matrix.cholesky(self.precision), pull)
        yield
        length = max(abs(change) / spread for change, spread in zip(step, SPREADS))
        for share in _STEP_SHARES:
            share /= max(length / _LONGEST_STEP, 1.0)
            values = parameters.clamped([now + share * change for now, change in zip(self.values, step)])
            if (yield from self._attempt(values, self.noise)):
                return

    def _add_evidence(self, precision: "Matrix", pull: list[float]) -> "Generator[None, None, None]":
        """Add the block's normal equations, from the effect of a nudge to each parameter on the surprises."""
        nudged = []
        for index in self._visible():
            yield
            values = list(self.values)
            values[index] += _NUDGE * SPREADS[index]
            nudged.append(_Nudged(index, self._model(values)))
        for piece, trace in zip(self.block.pieces, self._traces):
            for count, one in enumerate(nudged):
                yield
                one.replay(piece, trace)
                pull[one.index] += matrix.dot(one.effects, trace[1])
                row = precision[one.index]
                for other in nudged[: count + 1]:
                    row[other.index] += matrix.dot(one.effects, other.effects)
        yield

    def _visible(self) -> list[int]:
        """The parameters that have any effect in this block."""
        hidden = [OUTDOOR] if self.block.has_weather else []
        if not self.block.sunny:
            hidden += [parameters.SUN_TO_AIR, parameters.SUN_TO_MASS]
        if not self.block.running:
            hidden += [parameters.HVAC, parameters.HVAC_TO_MASS]
        return [index for index in range(COUNT) if index not in hidden]

    def _attempt(self, values: list[float], noise: "Sequence[float]") -> "Generator[None, None, bool]":
        misfit = yield from self.misfit_of(values, noise)
        cost = misfit + self._penalty(values, noise)
        yield
        if not cost < self.cost:
            return False
        self.values, self.noise, self.misfit, self.cost = values, noise, misfit, cost
        self._traced = True
        return True

    def _penalty(self, values: list[float], noise: "Sequence[float]") -> float:
        prior = self.prior
        penalty = prior.noise_weight * sum(
            log(now / old) + old / now - 1 for now, old in zip(noise, prior.noise)
        )
        if values is prior.values:
            return penalty
        shift = [now - old for now, old in zip(values, prior.values)]
        return penalty + matrix.dot(shift, matrix.times(prior.precision, shift))

    def _model(self, values: list[float]) -> ThermalModel:
        """The model for the block's centred temperatures."""
        block = self.block
        model = parameters.to_model(values, self.direction, block.sample_s)
        if not block.has_weather:
            for row in (0, 4):
                model.b[row + 3] += model.b[row + 1] * (values[OUTDOOR] - block.centre_c)
        return model


class _Nudged:
    """The filter with one parameter nudged. It borrows the gains, which hardly change, from a trace."""

    def __init__(self, index: int, model: ThermalModel) -> None:
        self.index = index
        self.effects = column(0)  # by how much each weighted surprise falls, per unit of the parameter
        self._model = array("f", model.a + model.b)  # a fifth of the memory that lists of floats take
        self._state = (0.0, 0.0)

    def replay(self, piece: Piece, trace: "Sequence[Sequence[float]]") -> None:
        a0, a1, a2, a3, b0, b1, b2, b3, b4, b5, b6, b7 = self._model
        air_c, mass_c = self._state
        per_unit = 1 / (_NUDGE * SPREADS[self.index])
        effects = self.effects = column(0)
        for reading_c, duty, outdoor_c, solar, weight, surprise, air_gain, mass_gain in zip(
            piece.readings_c, piece.duties, piece.outdoors_c, piece.solars, *trace
        ):
            expected_c = a0 * air_c + a1 * mass_c + b0 * duty + b1 * outdoor_c + b2 * solar + b3
            surprise_c = reading_c - expected_c
            mass_c = a2 * air_c + a3 * mass_c + b4 * duty + b5 * outdoor_c + b6 * solar + b7
            mass_c += mass_gain * surprise_c
            air_c = expected_c + air_gain * surprise_c
            effects.append((surprise - weight * surprise_c) * per_unit)
        self._state = (air_c, mass_c)


def _in_range(variance: float) -> float:
    return min(max(variance, NOISE_RANGE[0]), NOISE_RANGE[1])
