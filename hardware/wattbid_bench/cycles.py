"""Runs the firmware's cycle detector over a recorded trace."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from wattbid_device.appliance.detector import ENDED, Detector

_STEP_S = 10
_HOLD_S = 3600  # a sample says nothing about a longer gap


@dataclass(frozen=True)
class FoundCycle:
    start: int
    minutes: float
    kwh: float


def find_cycles(samples: Sequence[tuple[int, float]], detector: Detector) -> list[FoundCycle]:
    """`samples` are rising times, each with the watts from then on. The trace's end also ends a cycle."""
    cycles = []
    for now, watts in _readings(samples, detector):
        if detector.step(now, watts) == ENDED and detector.substantial():
            minutes = (detector.end_s - detector.start_s) / 60
            cycles.append(FoundCycle(detector.start_s, round(minutes, 1), round(detector.joules / 3.6e6, 4)))
    return cycles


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
