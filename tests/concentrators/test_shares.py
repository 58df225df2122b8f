"""Concentrated against central clearing, and sub-feeders, without a broker."""

import numpy as np
import pytest
from scipy.optimize import linprog

from wattbid_aggregator.concentrators import wire
from wattbid_aggregator.concentrators.assignment import NOBODY, assign
from wattbid_aggregator.concentrators.settings import ConcentratorSettings
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.market.curve import Curve
from wattbid_aggregator.market.market import Market, Participant
from wattbid_aggregator.market.rules import Feeds, Rules, SubFeeder
from wattbid_aggregator.market.share import Share
from wattbid_protocol.reports import Bid, Reading
from wattbid_protocol.wire import MessageError

T = 1_800_000_000


def random_bid(rng, period):
    """Few prices and few tie-break numbers, so that most auctions end in a tie."""
    price, watts = int(rng.choice([150, 250, 300, 350, 10**6])) * 1000, int(rng.integers(1, 7)) * 250
    later_w = rng.integers(0, 2000, rng.integers(1, 6)).tolist() if rng.random() < 0.5 else None
    match rng.integers(5):
        case 0:
            return Bid(period, watts // 4, later_w=later_w)
        case 1:
            low = int(rng.integers(100_000, 400_000))
            return Bid(
                period, curve=[(low, watts), (low + 1, watts // 3), (low + int(rng.integers(2, 10**5)), 0)]
            )
        case 2:
            return Bid(period, curve=[(200_000, watts), (300_000, 0)])
    return Bid(period, step=(price, watts), tie=int(rng.integers(12)), later_w=later_w)


def market_of(participants, price=0.2, **rules):
    market = Market(Rules(**{"margin_sigmas": 0} | rules), Feeds(Series.constant(price)), seed=1)
    market.participants = participants
    return market


def passed_up(period, bids, participants):
    assembly = wire.Assembly()
    *unfinished, whole = map(assembly.add, wire.encode(period, Share.of(bids, participants).merged()))
    assert not any(unfinished)
    return whole


def trade(market, bids, shares=(), period=T):
    opened = market.advance(period - 40)[-1]
    for name, bid in bids.items():
        market.submit_bid(name, bid, period - 30)
    for name, own in dict(shares).items():
        market.submit_share(name, *passed_up(period, own, market.participants))
    return opened, market.advance(period - 10)[-1]


@pytest.mark.parametrize("seed", range(40))
def test_concentrators_give_the_central_results_and_forecasts_ties_included(seed):
    rng = np.random.default_rng(seed)
    devices = {f"d{n}": Participant(("plug", "thermostat")[n % 2], 3000) for n in range(60)}
    rules = {"cap_kw": float(rng.integers(2, 40)), "slope": 0.004 * (seed % 2)}
    central, concentrated = market_of(devices, **rules), market_of(devices, **rules)
    takers = assign([ConcentratorSettings(name=name) for name in "abc"], devices)
    for period in (T, T + 300):
        bids = {name: random_bid(rng, period) for name in devices}
        shares = {taker: {name: bids[name] for name in takers[taker]} for taker in "ab"}
        # The aggregator stands in for c, and has heard some of b's bids too.
        direct = {name: bids[name] for name in takers["c"] | set(sorted(takers["b"])[:5])}
        (opened, one), (reopened, other) = (
            trade(central, bids, period=period),
            trade(concentrated, direct, shares, period),
        )
        assert vars(one.result) == vars(other.result) and other.bids.keys() == takers["c"]
        assert other.cleared_kw == pytest.approx(sum(one.awarded_w.values()) / 1000, abs=1e-5)
        assert other.thermostat_kw == pytest.approx(one.thermostat_kw, abs=1e-5)
        assert reopened.forecast.mean_micro == pytest.approx(opened.forecast.mean_micro, abs=2)


def test_a_merged_curve_is_one_falling_line_that_a_steep_ramp_does_not_tilt():
    bids = [
        Bid(T, curve=[(0, 999_999), (7, 0)]),
        Bid(T, curve=[(3, 1000), (10**9, 0)]),
        Bid(T, curve=[(5, 10), (8, 0)]),
    ]
    line = Curve.of(bids).merged().ramps
    assert line.low.tolist() == [0, 3, 5, 7, 8] and line.high.tolist() == [3, 5, 7, 8, 10**9]
    assert line.remaining_kw(8, True) == pytest.approx(1 - 5 / (10**9 - 3), abs=1e-10)


def test_a_large_share_travels_in_parts_and_a_damaged_one_is_dropped():
    bids = {f"device-{n}": Bid(T, step=(n, 100), tie=n, later_w=[n % 9] * 20) for n in range(5000)}
    assert passed_up(T, bids, {})[1].others.steps.cycle_w.sum() == sum(100 + n % 9 * 20 for n in range(5000))
    first, second, *rest = wire.encode(T, Share.of(bids, {}))
    for parts in ([b""], [b"\x02" + first[1:]], [second], [first, *rest], [first, second[:-9], *rest]):
        assembly = wire.Assembly()
        with pytest.raises(MessageError, match="malformed"):
            list(map(assembly.add, parts))


def test_a_curve_that_is_late_or_holds_anothers_devices_is_dropped():
    market = market_of({"a": Participant("plug", 3000)})
    share = Share.of({"a": Bid(T, 100)}, {})
    market.advance(T - 40)
    market.submit_share("one", T, share)
    for name, period, reason in (("one", T, "repeated"), ("two", T, "repeated"), ("two", T - 300, "late")):
        with pytest.raises(MessageError, match=reason):
            market.submit_share(name, period, share)
    assert market.advance(T - 10)[0].cleared_kw == 0.1


def test_the_market_waits_five_seconds_for_a_curve_and_takes_the_silent_at_their_usual_load():
    market = market_of({"a": Participant("plug", 3000)})
    market.awaited = {"one"}
    market.submit_reading("a", Reading(T - 600, 700), T - 299)
    market.advance(T - 40)
    assert market.advance(T - 10) == market.advance(T - 6) == []
    assert market.advance(T - 5)[0].unresponsive_kw == 0.7


def test_sub_feeders_take_their_own_devices_and_the_others_share_the_rest():
    devices = {f"d{n}": Participant("plug", 1, feeder=("", "north", "gone")[n % 3]) for n in range(300)}
    devices["meter"] = Participant("meter", 1)
    north, a, b = ConcentratorSettings(name="north", cap_kw=1), *(ConcentratorSettings(name=n) for n in "ab")
    assert {name: len(own) for name, own in assign([north], devices).items()} == {NOBODY: 200, "north": 100}
    shares = assign([north, a, b], devices)
    assert shares == assign([b, a, north], devices) and len(shares["a"] | shares["b"]) == 200
    assert 70 < len(shares["a"]) == 200 - len(shares["b"]) < 130


@pytest.mark.parametrize("seed", range(25))
def test_prices_under_sub_caps_are_the_shadow_prices_of_the_welfare_lp(seed):
    rng = np.random.default_rng(seed)
    feeders = rng.choice(["", "north", "south"], 30).tolist()
    devices = {f"d{n}": Participant("thermostat", 3000, feeder=feeder) for n, feeder in enumerate(feeders)}
    low, width = rng.integers(100_000, 300_000, 30), rng.integers(100_000, 400_000, 30)
    bids = {f"d{n}": Bid(T, curve=[(int(low[n]), 2000), (int(low[n] + width[n]), 0)]) for n in range(30)}
    cap_kw, north_kw, south_kw = rng.uniform(15, 45), rng.uniform(4, 15), rng.uniform(4, 25)
    limits = {"north": SubFeeder(north_kw + 1, 1), "south": SubFeeder(south_kw)}
    north = {name: bid for name, bid in bids.items() if devices[name].feeder == "north"}
    direct = {name: bid for name, bid in bids.items() if name not in north}
    _, cleared = trade(market_of(devices, cap_kw=cap_kw, sub_feeders=limits), direct, {"north": north})

    value = (low[:, None] + np.outer(width, (np.arange(200) + 0.5) / 200)).ravel()
    behind = [np.repeat([name in ("", feeder) for feeder in feeders], 200) for name in ("", "north", "south")]
    lp = linprog(200_000 - value, A_ub=behind, b_ub=[cap_kw, north_kw, south_kw], bounds=(0, 2 / 200))
    site, *own = -lp.ineqlin.marginals
    assert cleared.result.price_micro == pytest.approx(200_000 + site, abs=2000)
    for (name, told), premium, row in zip(sorted(cleared.feeders.items()), own, behind[1:], strict=True):
        assert told.result.price_micro == pytest.approx(200_000 + site + premium, abs=2000)
        drawn_kw = (
            sum(bid.awarded_w(told.result) for d, bid in bids.items() if devices[d].feeder == name) / 1000
        )
        assert drawn_kw == pytest.approx(lp.x @ row, abs=0.1)
        assert (
            told.cleared_kw == pytest.approx(drawn_kw + (name == "north"))
            and told.cleared_kw <= told.cap_kw + 1e-6
        )


def test_a_sub_cap_holds_back_starts_by_their_numbers_and_minds_their_later_periods():
    devices = {f"d{n}": Participant("plug", 3000, feeder=("north", "gone")[n % 2]) for n in range(10)}
    bids = {f"d{n}": Bid(T, step=(300_000, 50), tie=n, later_w=[2000]) for n in range(10)}
    _, cleared = trade(market_of(devices, sub_feeders={"north": SubFeeder(5)}), bids)
    assert [n for n in range(10) if cleared.awarded_w[f"d{n}"]] == [0, 1, 2, 3, 5, 7, 9]
    assert cleared.feeders["gone"].result is cleared.result and cleared.cleared_kw == pytest.approx(0.35)


@pytest.mark.parametrize("stored", [True, False])
def test_readings_are_set_against_a_concentrators_awards(stored):
    market = market_of({"a": Participant("plug", 3000), "feeder": Participant("meter", 10**6)})
    trade(market, {}, {"one": {"a": Bid(T, 1000)}})
    if stored:
        market.metering.award(T, {"a": 1000})
    market.submit_reading("a", Reading(T, 1200), T + 300)
    market.submit_reading("feeder", Reading(T, 5200), T + 300)
    measured = market.advance(T + 360)[0]
    assert (measured.bid_error_kw, measured.unexplained_kw) == pytest.approx((0.2, 4) if stored else (0, 4.2))
