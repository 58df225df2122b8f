"""Running by the clock, for when the temperature cannot decide.

A cycle is the seconds of a run and of the rest that follows. Both count from the relay's last switch or from
the boot, so a boot begins with a rest.
"""

from .relay import GuardedRelay

REST = (0, 86400)  # a cycle that does not run
FREE_HEAT_C = 3  # what people, appliances and sun add to a room

_RUN_S = 600
_FULL_LIFT_C = 40  # how far from outdoors usual equipment takes a room when it never stops
_UNKNOWN_DUTY = 0.2


def weather_cycle(
    direction: int, set_c: float, outdoor_c: float | None, most_duty: float, min_on_s: int
) -> tuple[int, int]:
    """The cycle that would hold a usual house near `set_c`. A long minimum run gets a longer rest."""
    duty = _UNKNOWN_DUTY
    if outdoor_c is not None:
        duty = min(direction * (set_c - FREE_HEAT_C - outdoor_c) / _FULL_LIFT_C, most_duty)
    run_s = max(min_on_s, _RUN_S)
    return (run_s, int(run_s / duty) - run_s) if duty > 0.01 else REST


def runs(cycle: tuple[int, int], relay: GuardedRelay, now_s: int) -> bool:
    """Whether the cycle wants the relay closed."""
    lasted_s = now_s - relay.changed_s
    return lasted_s < cycle[0] if relay.on else cycle[0] > 0 and lasted_s >= cycle[1]
