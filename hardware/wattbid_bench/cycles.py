"""Runs the firmware's cycle detector over a recorded trace."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from wattbid_device.appliance.detector import ENDED, LOAD_S, MIN_CYCLE_J, STARTED, Detector

_STEP_S = 10
_HOLD_S = 3600  # a sample says nothing about a longer gap


@dataclass(frozen=True)
class FoundCycle:
    start: int
    minutes: float
    kwh: float


@dataclass(frozen=True)
class _Part:
    """What the detector saw between two quiet times."""

    start: int
    end: int
    joules: int
    after_pause: bool  # a plug takes it for more of the part before
    is_load: bool  # long and large enough to be a whole programme


def find_cycles(samples: Sequence[tuple[int, float]], detector: Detector) -> list[FoundCycle]:
    """`samples` are rising times, each with the watts from then on. The trace's end also ends a cycle.

    A plug must decide at once whether a pause was the end. With hindsight, two whole loads are told apart.
    """
    cycles: list[_Part] = []
    for part in _parts(samples, detector):
        if part.after_pause and not (part.is_load and cycles[-1].is_load):
            last = cycles.pop()
            part = replace(
                part, start=last.start, joules=last.joules + part.joules, is_load=last.is_load or part.is_load
            )
        cycles.append(part)
    return [
        FoundCycle(cycle.start, round((cycle.end - cycle.start) / 60, 1), round(cycle.joules / 3.6e6, 4))
        for cycle in cycles
        if cycle.joules > MIN_CYCLE_J
    ]


def _parts(samples: Sequence[tuple[int, float]], detector: Detector) -> Iterator[_Part]:
    after_pause, before_j = False, 0
    for now, watts in _readings(samples, detector):
        event = detector.step(now, watts)
        if event == STARTED:
            after_pause, before_j = False, 0
        elif event == ENDED:
            start, end, joules = detector.start_s, detector.end_s, detector.joules - before_j
            yield _Part(start, end, joules, after_pause, end - start >= LOAD_S and joules > MIN_CYCLE_J)
            after_pause, before_j = True, detector.joules


def _readings(samples: Sequence[tuple[int, float]], detector: Detector) -> Iterator[tuple[int, float]]:
    """What a plug would see: a time, and the power up to it."""
    yield samples[0]
    for (start, watts), (end, _) in pairwise(samples):
        held_until = min(end, start + _HOLD_S)
        for now in range(start + _STEP_S, held_until, _STEP_S):
            yield now, watts
        yield held_until, watts
        if held_until < end:
            yield end, detector.standby_w
    yield samples[-1][0] + detector.quiet_s, detector.standby_w
