import numpy as np
import pytest
from scipy.optimize import minimize

from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.feeds.weather import Weather
from wattbid_aggregator.market.backlog import ExpectedJobs, summed_kw
from wattbid_aggregator.market.estimates import LoadTracker
from wattbid_aggregator.market.facilitator import Facilitator
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.plan import Backlog, cheapest_plan
from wattbid_aggregator.market.rules import Feeds, Outlook, Planned, Rules
from wattbid_aggregator.market.thermostat_load import ThermostatLoad
from wattbid_protocol.reports import Bid, FinishedJob, Reading

DAY, HOUR = 86400, 3600
T = 20_000 * DAY


@pytest.mark.parametrize("seed", range(5))
def test_the_plan_equals_a_general_solvers_on_the_papers_equations(seed):
    rng = np.random.default_rng(seed)
    load_kw, wind_kw, shape = rng.uniform(5, 20, 12), rng.uniform(0, 12, 12), np.array([0.2, 0.5, 0.3])
    due = np.array([0, 0, 0, 10, 10, 10, 25, 25, 25, 60, 60, 60.0])

    def imported(starts):
        return (load_kw + np.convolve(starts, shape)[:12] - wind_kw).clip(0)

    reference = minimize(
        lambda starts: (imported(starts) ** 2).sum() / 200,
        np.diff(due, prepend=0),
        bounds=[(0, None)] * 12,
        constraints=[{"type": "ineq", "fun": lambda s: np.append(np.cumsum(s) - due, 60 - s.sum())}],
        tol=1e-12,
    )
    plan = cheapest_plan(
        Backlog(shape, np.full(12, 60.0), due), load_kw, wind_kw, np.zeros(12), 0.01, None, np.ones(12)
    )
    assert plan.import_kw == pytest.approx(imported(reference.x), abs=0.01)
    assert plan.price == pytest.approx(0.01 * plan.import_kw, abs=1e-4)


def waiting(jobs, count, period=T):
    jobs.observe(period, [f"d{n}" for n in range(count)], summed_kw([[1000, 1000]] * count))


def test_with_no_history_waiting_jobs_fall_due_over_sixteen_hours():
    jobs = ExpectedJobs(300)
    waiting(jobs, 10)
    backlog = jobs.backlog(T + 300, 288)
    assert backlog.released[0] == 20 and backlog.due[[95, 191, 287]] == pytest.approx([10, 20, 20])


def test_those_still_waiting_are_taken_to_have_yesterdays_latest_deadlines():
    jobs = ExpectedJobs(300)
    for n, hours in enumerate([2, 2, 10, 10]):
        jobs.remember(f"d{n}", FinishedJob(T - DAY - HOUR, T - DAY + hours * HOUR, [1000, 1000], 300))
    waiting(jobs, 3)
    assert jobs.backlog(T + 300, 288).due[[22, 23, 118, 119]].tolist() == [0, 2, 2, 6]


def test_jobs_to_come_are_the_mean_of_earlier_days_scaled_for_those_who_do_not_share():
    jobs = ExpectedJobs(300)
    for days, watts in ((1, 1000), (2, 3000)):
        for _ in range(2):  # a repeated message counts once
            jobs.remember("d0", FinishedJob(T - days * DAY + HOUR, T - days * DAY + 5 * HOUR, [watts], 600))
    waiting(jobs, 3, T - 5 * HOUR)
    waiting(jobs, 0, T - 300)
    backlog = jobs.backlog(T, 288)
    assert backlog.released[[11, 12]].tolist() == backlog.due[[59, 60]].tolist() == [0, 12]


def test_thermostat_load_is_foreseen_from_the_weather_and_not_from_what_prices_did_to_it():
    hours = np.arange(96)
    outdoor = Series.regular(T - DAY, HOUR, 24 + 6 * np.sin(hours * np.pi / 12) + hours / 16)
    weather, model = Weather(outdoor, Series.constant(0)), ThermostatLoad(300)

    def wanted_kw(times):
        return 20 * (outdoor.smooth(times - 2700) - 15)

    times = T + 300 * np.arange(200)
    dearness = np.random.default_rng(1).uniform(0, 2, 200)
    for period, kw, sigmas in zip(times, wanted_kw(times), dearness, strict=True):
        model.learn(period, kw - 30 * sigmas, sigmas)
    ahead = times[-1] + 300 * np.arange(1, 145)
    assert model.expect(weather, ahead[0], 144) == pytest.approx(wanted_kw(ahead), abs=6)  # prices took 30


def test_unresponsive_load_hands_over_to_its_daily_profile():
    def load_kw(times):
        return 100 + 40 * np.sin(2 * np.pi * times / DAY)

    tracker = LoadTracker(300)
    for period in range(T, T + 2 * DAY, 300):
        tracker.learn(period, load_kw(period))
    ahead = T + 2 * DAY + 300 * np.arange(288)
    assert tracker.expect(ahead[0], 288) == pytest.approx(load_kw(ahead), abs=3)


def test_coming_congestion_is_priced_before_it_comes():
    flat = np.ones(288)
    thermostat_kw = np.where((np.arange(288) // 48) == 3, 100.0, 50.0)
    forecast = Facilitator(Rules(cap_kw=100)).forecast(
        Outlook(T, 0.2 * flat, 0 * flat, 20 * flat, thermostat_kw, 100, 0.02)
    )
    mean = np.array(forecast.mean_micro) / 1e6
    assert mean[thermostat_kw == 50] == pytest.approx(0.2, abs=1e-4) and np.all(
        mean[thermostat_kw == 100] > 0.23
    )


def planned_market(load_kw, price=None, **rules):
    market = Market(Rules(margin_sigmas=0, **rules), Feeds(Series.constant(0.2)))
    prices = price and Series.regular(T, HOUR, price)
    market.plans = [Planned(frozenset("m"), Series.regular(T, HOUR, load_kw), prices)]
    return market


def test_a_day_ahead_plans_load_and_prices_raise_the_forecast_only_on_its_day():
    market = planned_market([0, 10, 0], [0, 0, 0.5], slope=0.01)
    mean = np.array(market.advance(T - 40)[0].forecast.mean_micro) / 1e6
    assert mean[[6, 18, 30, 42]] == pytest.approx([0.2, 0.2 + 10 * 0.01, 0.5, 0.2], abs=1e-3)


def test_planned_load_that_does_not_bid_takes_its_room_under_the_cap_and_is_counted_once():
    market = planned_market([9], cap_kw=10)
    market.participants = {
        "heater": Participant("thermostat", 3000, "m"),
        "washer": Participant("plug", 3000, "other"),
        "feeder": Participant("meter", 10**6),
    }
    for period in range(T, T + 1800, 300):
        market.submit_reading("heater", Reading(period - 600, 2000), period - 40)
        market.advance(period - 40)
        market.submit_bid("heater", Bid(period, 2000), period - 30)
        market.submit_bid("washer", Bid(period, step=(500_000, 3000), tie=1), period - 30)
        (cleared,) = market.advance(period - 10)
        assert cleared.cleared_kw == pytest.approx(9, abs=0.01) and cleared.awarded_w["washer"] == 0
        if period > T:
            market.submit_reading("feeder", Reading(period - 300, 9000), period + 1)
