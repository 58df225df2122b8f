"""Abdelghany's case study (section 3.1): identical one-hour loads, wind, and generation with a rising cost.

The paper's load and wind data are not published with it, so both are generated, to its peaks.
"""

import random
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import brentq

from wattbid_aggregator.feeds.series import DAY_S, Floats, Series
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.plan import cheapest_plan
from wattbid_aggregator.market.rules import Feeds, Rules
from wattbid_device.appliance.cycle import Cycle
from wattbid_device.clock import MarketClock
from wattbid_device.device import Device
from wattbid_protocol.reports import Reading
from wattbid_protocol.wire import MICRO

from ..baselines import POINT_FORECAST, UNCOORDINATED, apply_strategy
from ..direct import Exchange
from ..plant.days import Days, bump
from ..street import FEEDER, PERIOD_S, wall_time
from .forecasters import StudyFacilitator, true_backlog
from .run import Run
from .settings import DeferrableDay
from .timed_load import TimedLoad

PERIODS = DAY_S // PERIOD_S

_CYCLE = Cycle([2000] * 12)
_PAPER_DEVICES = 1200  # load, wind and the cost's slope are scaled with the fleet
_LOAD_PEAK_KW, _WIND_PEAK_KW, _KW_PER_UNIT_PRICE = 350, 500, 500
_DEADLINE_HOURS = (10, 20)  # after 21:00, so 07:00 and 17:00
_ZONE = ZoneInfo("UTC")


def days_run(settings: DeferrableDay) -> int:
    return 1 + settings.history_days * (settings.facilitator == "live")


class _Study:
    def __init__(self, settings: DeferrableDay, seed: int) -> None:
        self.settings, self.seed = settings, seed
        self.start = wall_time(date(2026, 3, 10), 21, _ZONE)
        self.size = settings.devices / _PAPER_DEVICES
        self.rules = Rules(slope=1 / (_KW_PER_UNIT_PRICE * self.size))
        self.boot = self.start - (days_run(settings) - 1) * DAY_S - PERIOD_S
        # The counted day is the same however many days come before it.
        days = Days(self.start - 7 * DAY_S, self.start + DAY_S, _ZONE, np.random.default_rng([seed, 3]))
        hour = days.hours(PERIOD_S)
        shape = 0.42 + 0.25 * bump(hour, 7.5, 1.5) + 0.2 * bump(hour, 13, 3.5) + 0.52 * bump(hour, 19, 2.3)
        load = shape * (1 + 0.04 * days.wander(len(hour), 0.99) + 0.012 * days.wander(len(hour), 0.7))
        gusts = days.wander(len(hour), 0.993) + 0.11 * days.wander(len(hour), 0.8)
        today = days.series(PERIOD_S, gusts).over(self.start, PERIOD_S, PERIODS)
        # Power goes with the square of the speed here, and the day's mean is `wind_share` of its peak.
        calm = brentq(
            lambda x: np.mean((1 + x * (today - today.max())).clip(0) ** 2) - settings.wind_share, 0, 100
        )
        wind = (1 + calm * (gusts - today.max())).clip(0) ** 2
        self.load_kw = self._scaled(days, load, _LOAD_PEAK_KW)
        self.wind_kw = self._scaled(days, wind, _WIND_PEAK_KW)
        self.wind_error_kw = days.series(PERIOD_S, _WIND_PEAK_KW * self.size * days.wander(len(hour), 0.98))

    def _scaled(self, days: Days, values: Floats, peak_kw: float) -> Series:
        """With its peak on the counted day at `peak_kw`, and no higher on any other."""
        day_peak = days.series(PERIOD_S, values).over(self.start, PERIOD_S, PERIODS).max()
        return days.series(PERIOD_S, np.minimum(values / day_peak, 1) * peak_kw * self.size)

    def deadlines(self, day_start: int) -> list[int]:
        rng = np.random.default_rng([self.seed, day_start])
        hours = rng.normal(np.resize(_DEADLINE_HOURS, self.settings.devices), 1)
        return [day_start + PERIOD_S * int(n) for n in np.round(hours * 12).clip(12, PERIODS)]

    def feeds(self, period: int) -> Feeds:
        """The clairvoyant market knows load and wind. The live one has a feeder meter and a wind forecast."""
        if self.settings.facilitator == "clairvoyant":
            return Feeds(Series.constant(0), self.load_kw, self.wind_kw)
        wind_kw, error_kw = (s.over(period, PERIOD_S, PERIODS) for s in (self.wind_kw, self.wind_error_kw))
        growth = np.sqrt(np.arange(1, PERIODS + 1) / PERIODS)
        forecast_kw = (wind_kw + self.settings.wind_error * growth * error_kw).clip(
            0, _WIND_PEAK_KW * self.size
        )
        rough_kw = Series.constant(200 * self.size)
        return Feeds(Series.constant(0), rough_kw, Series.regular(period, PERIOD_S, forecast_kw))

    def cost(self, net_kw: Floats) -> float:
        """Eq. 27. Surplus wind is curtailed."""
        return float(self.rules.slope / 2 * (net_kw.clip(0) ** 2).sum()) * PERIOD_S / 3600


def run_deferrable(settings: DeferrableDay, seed: int, on_period: Callable[[], None]) -> Run:
    study = _Study(settings, seed)
    boot, rules = study.boot, study.rules
    random_bits = random.Random(seed).getrandbits
    thresholds: dict[tuple[int, int], float] = {}
    loads = [TimedLoad(_CYCLE, random_bits, thresholds, settings.share_jobs) for _ in range(settings.devices)]
    devices = [Device(load, MarketClock()) for load in loads]
    for device in devices:
        apply_strategy(settings.strategy, device, random_bits)

    def true_jobs() -> list[tuple[int, list[int]]]:
        return [
            (load.job.latest_start_s + boot, _CYCLE.slots_w) for load in loads if load.waiting and load.job
        ]

    clairvoyant, point = settings.facilitator == "clairvoyant", settings.strategy == POINT_FORECAST
    facilitator = StudyFacilitator(
        rules, seed, settings.uncertainty, point, true_jobs if clairvoyant else None
    )
    market = Market(rules, study.feeds(boot), facilitator, seed)
    exchange = Exchange(market, {f"d{n}": (d, Participant("plug", 2000)) for n, d in enumerate(devices)})

    running, cleared = [], []
    for period in range(boot + PERIOD_S, study.start + DAY_S, PERIOD_S):
        called = period - rules.call_lead_s
        if (period - study.start) % DAY_S == 0:
            deadlines = study.deadlines(period)
            for load, deadline in zip(loads, deadlines, strict=True):
                latest = period if settings.strategy == UNCOORDINATED else deadline - _CYCLE.duration_s
                load.load(called - boot, latest - boot)
        thresholds.clear()
        market.feeds = study.feeds(period)
        exchange.step(called, called - boot)
        gate = period - rules.gate_lead_s
        cleared += [event.summary() for event in [exchange.step(gate, gate - boot)] if event]
        running.append([device.step(period - boot, None, None) for device in devices])
        exchange.collect(period)
        if len(running) > 1 and not clairvoyant:
            net_kw = (s.over(period - PERIOD_S, PERIOD_S, 1)[0] for s in (study.load_kw, study.wind_kw))
            feeder_w = round(1000 * float(np.subtract(*net_kw))) + _CYCLE.slots_w[0] * sum(running[-2])
            market.submit_reading(FEEDER, Reading(period - PERIOD_S, feeder_w), period)
        on_period()

    today = cleared[-PERIODS:]
    prices = [
        np.array([c.result.price_micro for c in today]) / MICRO,
        np.array([c.cleared_kw for c in today]),
    ]
    return _run(study, np.array(running[-PERIODS:]), np.array(deadlines), *prices)


def _run(study: _Study, running: Floats, deadlines: Floats, price: Floats, cleared_kw: Floats) -> Run:
    load_kw, wind_kw = (s.over(study.start, PERIOD_S, PERIODS) for s in (study.load_kw, study.wind_kw))
    ends = study.start + PERIOD_S * np.arange(1, PERIODS + 1)
    done_in_time = (running * (ends[:, None] <= deadlines)).sum(axis=0) == len(_CYCLE.slots_w)
    device_kw = running.sum(axis=1) * _CYCLE.slots_w[0] / 1000
    at_once_kw = np.pad(np.array(_CYCLE.slots_w) * len(deadlines) / 1000, (0, PERIODS - len(_CYCLE.slots_w)))
    jobs = [(int(deadline) - _CYCLE.duration_s, _CYCLE.slots_w) for deadline in deadlines]
    backlog, zeros = true_backlog(jobs, study.start, PERIOD_S, PERIODS), np.zeros(PERIODS)
    best = cheapest_plan(backlog, load_kw, wind_kw, zeros, study.rules.slope, None, zeros + 1)
    if best is None:
        raise ArithmeticError("the solver found no bound")
    actual_kw, uncoordinated_kw = ((load_kw + kw - wind_kw).clip(0) for kw in (device_kw, at_once_kw))
    figures = {
        "devices": len(deadlines),
        "cost": study.cost(actual_kw),
        "cost_bound": study.cost(best.import_kw),
        "uncoordinated_cost": study.cost(uncoordinated_kw),
        "missed_deadlines": int((~done_in_time).sum()),
        "peak_kw": float(actual_kw.max()),
        "uncoordinated_peak_kw": float(uncoordinated_kw.max()),
    }
    about = f"{len(deadlines)} one-hour loads of 2 kW, with generated wind and household load"
    run = Run(
        about,
        study.start,
        _ZONE,
        "units",
        figures,
        None,
        price,
        price,
        cleared_kw.clip(0),
        actual_kw,
        uncoordinated_kw,
    )
    return replace(run, appliance_kw={"This run": device_kw}, best_kw=best.import_kw)
