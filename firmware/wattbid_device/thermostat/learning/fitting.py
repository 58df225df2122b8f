"""One block's learning: it judges the last candidate on the block, and fits the next one to it.

A board loads this code for each block, and frees it afterwards.
"""

import math

from . import matrix, parameters
from .belief import Belief
from .em import Fit
from .parameters import COUNT, GAINS, HVAC, HVAC_TO_MASS, OUTDOOR, SPREADS, SPREADS_OF_DOUBT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .block import Block
    from .learner import Learner

_MOST_ROUNDS = 4
_SMALL_MOVE = 25.0  # in -2 log likelihood: a step that gains less needs no further round
_MEMORY = 0.97  # of what is known, from one block to the next
_DRIFTS = ((GAINS, 0.15), (OUTDOOR, 3.0))  # standard deviation of the change from one block to the next
_CHANGED_SQUARE = 2.0  # of the surprises, over what was expected: the room is no longer the same
_CHANGE = 0.3  # of a first guess's spread


def learn(learner: "Learner", block: "Block") -> "Generator[None, None, None]":
    candidate = learner.candidate
    fit = Fit(block, candidate or learner.belief_in_use(), learner.direction)
    if candidate:
        in_use = yield from fit.misfit_of(learner.values, learner.noise)
        yield from fit.start()
        yield from _review(learner, candidate, fit.misfit < in_use)
        if fit.mean_square() > _CHANGED_SQUARE:
            yield from _drift(candidate, [(index, SPREADS[index] * _CHANGE) for index in range(COUNT)])
    calm = block.has_weather
    for _ in range(_MOST_ROUNDS):
        yield from fit.improve()
        if fit.moved < _SMALL_MOVE:
            break
        calm = False
    learner.calm_blocks = learner.calm_blocks + 1 if calm else 0
    if not (parameters.plausible(fit.values, fit.noise) and math.isfinite(fit.cost)):
        raise ValueError("the fit has diverged")
    learner.candidate = fit.belief()
    yield from _drift(learner.candidate, _DRIFTS)
    _forget(learner.candidate)


def _review(learner: "Learner", candidate: Belief, better: bool) -> "Generator[None, None, None]":
    """Use the better model. If that is the old one, its distance from the candidate counts as doubt."""
    factor = matrix.cholesky(candidate.precision)
    values, noise = (candidate.values, candidate.noise) if better else (learner.values, learner.noise)
    spreads = []
    for index in range(COUNT):
        yield
        weights = [float(other == index) for other in range(COUNT)]
        if index == HVAC:  # what matters, and what the readings show, is the part that reaches the air
            weights[HVAC_TO_MASS] = -1 / max(1 - values[HVAC_TO_MASS], 0.1)
        row = matrix.forward(factor, weights)
        distance = abs(matrix.dot(weights, values) - matrix.dot(weights, candidate.values))
        spreads.append(math.sqrt(matrix.dot(row, row)) + distance / SPREADS_OF_DOUBT)
    if not math.isfinite(sum(spreads)):
        raise ValueError("the spreads have diverged")
    caution = learner.caution
    learner.use(values, noise, spreads)
    if better or abs(learner.caution - caution) > 0.1:
        learner.revision += 1
    yield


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
