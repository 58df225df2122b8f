"""Gathers samples into blocks, fits each in slices, and decides which model the thermostat uses.

A fit is only a candidate. It goes into use once it has predicted the next block, which it has never seen,
better than the model in use.
"""

import math

from ..kalman import READ, USUAL_NOISE
from ..model import SAMPLE_S
from . import matrix, parameters
from .belief import Belief
from .block import Block
from .parameters import COUNT, HVAC, OUTDOOR, SPREADS, SPREADS_OF_DOUBT, SUN_TO_AIR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence

BLOCK_SAMPLES = 90
MOST_CAUTION = 2.0  # a first guess may be this factor off

_LEAST_READINGS = 40  # in a block that is worth fitting
_NOISE_WEIGHT = 10.0
_SETTLED_AFTER = 6  # blocks in a row that held no surprise; then every other one is left out
_SMALL_SUN_DOUBT = 0.5  # K/h


class Learner:
    """`model`, `noise` and `assumed_outdoor_c` are for use. The heating may be `caution` times as strong."""

    def __init__(self, guess: list[float], direction: int) -> None:
        self.revision = 0
        self.faults = 0
        self.starved = False  # the last fit found no memory
        self.job: Iterator[None] | None = None
        self.direction = direction
        self._block: Block | None = None
        self.candidate: Belief | None = None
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
            self.job, self.starved = None, False
        except Exception as error:  # whatever went wrong, the room must stay under control
            self.job, self.starved = None, isinstance(error, MemoryError)
            self.faults += 1
            self.candidate = None

    def explains(self, outdoor_c: float | None, solar: float) -> bool:
        """Whether the model can be left to account for the room's heat in this weather."""
        sun_doubt = solar * self.spreads[SUN_TO_AIR]
        return outdoor_c is not None and self.calm_blocks > 1 and sun_doubt < _SMALL_SUN_DOUBT

    def snapshot(self) -> dict[str, object]:
        return {
            "direction": self.direction,
            "parameters": list(self.values),
            "spreads": list(self.spreads),
            "noise": list(self.noise),
        }

    def restore(self, saved: object) -> None:
        if not isinstance(saved, dict) or saved.get("direction") != self.direction:
            raise ValueError("the saved room is not one for this mode")
        values, spreads = _numbers(saved.get("parameters"), COUNT), _numbers(saved.get("spreads"), COUNT)
        noise = _numbers(saved.get("noise"), len(USUAL_NOISE))
        if not parameters.plausible(values, noise) or min(spreads) <= 0:
            raise ValueError("the saved room is not plausible")
        self.job = None
        self._begin(values, noise, spreads)

    def reverse(self) -> None:
        """The building stays as learned. The equipment is another, so its strength is a guess again."""
        self.direction = -self.direction
        self._block = self.job = None
        spreads = list(self.spreads)
        spreads[HVAC] = SPREADS[HVAC]
        self._begin(self.values, self.noise, spreads)

    def _begin(self, values: list[float], noise: "Sequence[float]", spreads: "Sequence[float]") -> None:
        self.use(values, noise, spreads)
        self.candidate = None
        self.calm_blocks = self._resting = 0

    def use(self, values: list[float], noise: "Sequence[float]", spreads: "Sequence[float]") -> None:
        self.model = parameters.to_model(values, self.direction, SAMPLE_S)
        self.noise = noise
        self.assumed_outdoor_c = values[OUTDOOR]
        self.caution = min(math.exp(SPREADS_OF_DOUBT * min(spreads[HVAC], 1)), MOST_CAUTION)
        self.values, self.spreads = values, spreads

    def belief_in_use(self) -> Belief:
        """Spreads leave out how the parameters' errors go together, so they are widened."""
        spreads = [min(max(3 * now, first / 10), first) for now, first in zip(self.spreads, SPREADS)]
        return Belief(self.values, matrix.diagonal([s**-2 for s in spreads]), self.noise, _NOISE_WEIGHT)

    def _learn(self, block: Block) -> "Generator[None, None, None]":
        from .fitting import learn

        yield  # loading took this slice
        yield from learn(self, block)
        if self.calm_blocks >= _SETTLED_AFTER and self.caution < MOST_CAUTION:
            self._block, self._resting = None, BLOCK_SAMPLES


def _numbers(values: object, count: int) -> list[float]:
    if not isinstance(values, list) or len(values) != count:
        raise ValueError("the saved room is incomplete")
    if not all(type(value) in (int, float) and -1e6 < value < 1e6 for value in values):
        raise ValueError("the saved room holds something that is not a number")
    return [float(value) for value in values]
