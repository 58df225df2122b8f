"""Gathers samples into blocks, fits each in slices, and decides which model the thermostat uses.

A fit is only a candidate. It goes into use once it has predicted the next block, which it has never seen,
better than the model in use.
"""

import math

from ..kalman import READ, USUAL_NOISE
from ..model import SAMPLE_S
from . import matrix, parameters
from .block import Block
from .em import Belief, Fit
from .parameters import COUNT, GAINS, HVAC, HVAC_TO_MASS, OUTDOOR, SPREADS, SUN_TO_AIR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence

BLOCK_SAMPLES = 90
MOST_CAUTION = 2.0  # a first guess may be this factor off

_LEAST_READINGS = 40  # in a block that is worth fitting
_MOST_ROUNDS = 4
_SMALL_MOVE = 25.0  # in -2 log likelihood: a step that gains less needs no further round
_NOISE_WEIGHT = 10.0
_MEMORY = 0.97  # of what is known, from one block to the next
_DRIFTS = ((GAINS, 0.15), (OUTDOOR, 3.0))  # standard deviation of the change from one block to the next
_CHANGED_SQUARE = 2.0  # of the surprises, over what was expected: the room is no longer the same
_CHANGE = 0.3  # of a first guess's spread
_SETTLED_AFTER = 6  # blocks in a row that held no surprise; then every other one is left out
_SMALL_SUN_DOUBT = 0.5  # K/h
_SPREADS_OF_DOUBT = 3


class Learner:
    """`model`, `noise` and `assumed_outdoor_c` are for use. The heating may be `caution` times as strong."""

    def __init__(self, guess: list[float], direction: int) -> None:
        self.revision = 0
        self.faults = 0
        self.job: Iterator[None] | None = None
        self._direction = direction
        self._block: Block | None = None
        self._belief: Belief | None = None  # the candidate
        self._begin(guess, USUAL_NOISE, SPREADS)

    def add(self, kind: int, reading_c: float, duty: float, outdoor_c: float | None, solar: float) -> None:
        has_weather = outdoor_c is not None
        try:
            if self._block and self._block.has_weather != has_weather:
                self.interrupt()
            if self._resting:
                self._resting -= 1
            elif self._block:
                self._block.add(kind, reading_c, duty, outdoor_c, solar)
                if self._block.length == BLOCK_SAMPLES:
                    self.interrupt()
            elif kind == READ:
                self._block = Block(reading_c, has_weather, SAMPLE_S)
        except MemoryError:
            self._block = self.job = None
            self.faults += 1

    def interrupt(self) -> None:
        """End the block here: the next sample will not follow on from the last."""
        block, self._block = self._block, None
        if block and block.readings >= _LEAST_READINGS and not self.job:
            self.job = self._learn(block)

    def rest(self) -> None:
        """Drop the samples and the fit in hand, and gather none for a block's time."""
        self._block = self.job = None
        self._resting = BLOCK_SAMPLES

    def work(self) -> None:
        """Do one slice. After a fault, learning starts again from the model in use."""
        try:
            if self.job:
                next(self.job)
        except StopIteration:
            self.job = None
        except Exception:  # whatever went wrong, the room must stay under control
            self.job = None
            self.faults += 1
            self._belief = None

    def explains(self, outdoor_c: float | None, solar: float) -> bool:
        """Whether the model can be left to account for the room's heat in this weather."""
        sun_doubt = solar * self._spreads[SUN_TO_AIR]
        return outdoor_c is not None and self._calm_blocks > 1 and sun_doubt < _SMALL_SUN_DOUBT

    def snapshot(self) -> dict[str, object]:
        return {
            "direction": self._direction,
            "parameters": list(self._values),
            "spreads": list(self._spreads),
            "noise": list(self.noise),
        }

    def restore(self, saved: object) -> None:
        if not isinstance(saved, dict) or saved.get("direction") != self._direction:
            raise ValueError("the saved room is not one for this mode")
        values, spreads = _numbers(saved.get("parameters"), COUNT), _numbers(saved.get("spreads"), COUNT)
        noise = _numbers(saved.get("noise"), len(USUAL_NOISE))
        if not parameters.plausible(values, noise) or min(spreads) <= 0:
            raise ValueError("the saved room is not plausible")
        self.job = None
        self._begin(values, noise, spreads)

    def reverse(self) -> None:
        """The building stays as learned. The equipment is another, so its strength is a guess again."""
        self._direction = -self._direction
        self._block = self.job = None
        spreads = list(self._spreads)
        spreads[HVAC] = SPREADS[HVAC]
        self._begin(self._values, self.noise, spreads)

    def _begin(self, values: list[float], noise: "Sequence[float]", spreads: "Sequence[float]") -> None:
        self._use(values, noise, spreads)
        self._belief = None
        self._calm_blocks = self._resting = 0

    def _use(self, values: list[float], noise: "Sequence[float]", spreads: "Sequence[float]") -> None:
        self.model = parameters.to_model(values, self._direction, SAMPLE_S)
        self.noise = noise
        self.assumed_outdoor_c = values[OUTDOOR]
        self.caution = min(math.exp(_SPREADS_OF_DOUBT * min(spreads[HVAC], 1)), MOST_CAUTION)
        self._values, self._spreads = values, spreads

    def _learn(self, block: Block) -> "Generator[None, None, None]":
        candidate = self._belief
        fit = Fit(block, candidate or self._belief_in_use(), self._direction)
        if candidate:
            in_use = yield from fit.misfit_of(self._values, self.noise)
            yield from fit.start()
            yield from self._review(candidate, fit.misfit < in_use)
            if fit.mean_square() > _CHANGED_SQUARE:
                yield from _drift(candidate, [(index, SPREADS[index] * _CHANGE) for index in range(COUNT)])
        calm = block.has_weather
        for _ in range(_MOST_ROUNDS):
            yield from fit.improve()
            if fit.moved < _SMALL_MOVE:
                break
            calm = False
        self._calm_blocks = self._calm_blocks + 1 if calm else 0
        if not (parameters.plausible(fit.values, fit.noise) and math.isfinite(fit.cost)):
            raise ValueError("the fit has diverged")
        self._belief = fit.belief()
        yield from _drift(self._belief, _DRIFTS)
        _forget(self._belief)
        if self._calm_blocks >= _SETTLED_AFTER and self.caution < MOST_CAUTION:
            self._block, self._resting = None, BLOCK_SAMPLES

    def _review(self, candidate: Belief, better: bool) -> "Generator[None, None, None]":
        """Use the better model. If that is the old one, its distance from the candidate counts as doubt."""
        factor = matrix.cholesky(candidate.precision)
        values, noise = (candidate.values, candidate.noise) if better else (self._values, self.noise)
        spreads = []
        for index in range(COUNT):
            yield
            weights = [float(other == index) for other in range(COUNT)]
            if index == HVAC:  # what matters, and what the readings show, is the part that reaches the air
                weights[HVAC_TO_MASS] = -1 / max(1 - values[HVAC_TO_MASS], 0.1)
            row = matrix.forward(factor, weights)
            distance = abs(matrix.dot(weights, values) - matrix.dot(weights, candidate.values))
            spreads.append(math.sqrt(matrix.dot(row, row)) + distance / _SPREADS_OF_DOUBT)
        if not math.isfinite(sum(spreads)):
            raise ValueError("the spreads have diverged")
        caution = self.caution
        self._use(values, noise, spreads)
        if better or abs(self.caution - caution) > 0.1:
            self.revision += 1
        yield

    def _belief_in_use(self) -> Belief:
        """Spreads leave out how the parameters' errors go together, so they are widened."""
        spreads = [min(max(3 * now, first / 10), first) for now, first in zip(self._spreads, SPREADS)]
        return Belief(self._values, matrix.diagonal([s**-2 for s in spreads]), self.noise, _NOISE_WEIGHT)


def _drift(belief: Belief, drifts: "Sequence[tuple[int, float]]") -> "Generator[None, None, None]":
    """Allow for a change in these parameters, each with this standard deviation."""
    precision = belief.precision
    for index, drift in drifts:
        yield
        links = matrix.column_of(precision, index)
        total = links[index] + drift**-2
        for row, link in zip(precision, links):
            for other in range(len(row)):
                row[other] -= link / total * links[other]
    yield


def _forget(belief: Belief) -> None:
    """Let certainty fade towards that of a first guess. The values stay, so a summer unlearns no heating."""
    for index, row in enumerate(belief.precision):
        for other in range(len(row)):
            row[other] *= _MEMORY
        row[index] += (1 - _MEMORY) / SPREADS[index] ** 2


def _numbers(values: object, count: int) -> list[float]:
    if not isinstance(values, list) or len(values) != count:
        raise ValueError("the saved room is incomplete")
    if not all(type(value) in (int, float) and -1e6 < value < 1e6 for value in values):
        raise ValueError("the saved room holds something that is not a number")
    return [float(value) for value in values]
