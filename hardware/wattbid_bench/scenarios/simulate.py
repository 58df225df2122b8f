"""Runs a real-time scenario of either kind."""

from collections.abc import Callable
from dataclasses import replace

from ..street import PERIOD_S
from .deferrable import PERIODS, days_run, run_deferrable
from .run import Run
from .settings import DeferrableDay, RealTime
from .street_day import run_street_day
from .streets import LEAD_IN_S


def periods_to_run(settings: RealTime) -> int:
    """About how often `simulate` will call `on_period`."""
    if isinstance(settings, DeferrableDay):
        return PERIODS * days_run(settings)
    return PERIODS + LEAD_IN_S // PERIOD_S


def simulate(settings: RealTime, seed: int, on_period: Callable[[], None] = lambda: None) -> Run:
    if isinstance(settings, DeferrableDay):
        run = run_deferrable(settings, seed, on_period)
    else:
        run = run_street_day(settings, seed, on_period)
    figures = {
        name: round(value, 6) if isinstance(value, float) else value for name, value in run.figures.items()
    }
    return replace(run, figures={"periods": len(run.price), **figures})
