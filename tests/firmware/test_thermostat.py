from rig import BOOT, MEAN, SD, Dice, House, make_device, sent, trade
from wattbid_protocol.broadcasts import Call
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid

HEATING = ("heat", 9000, 2.0, 21)
COOLING = ("cool", -9000, 34.0, 24)


class Run:
    """A thermostat in its house. Checks on every step that the compressor's times are kept."""

    def __init__(self, season, seed=1, **settings):
        mode, hvac_w, self.outdoor_c, self.set_c = season
        settings = dict({"mode": mode, "house": {"hvac_w": 9000}, "learn": False}, **settings)
        self.device = make_device("thermostat", seed, **settings)
        self.shortest_s = 300 if settings.get("compressor", True) else 60
        self.house = House(hvac_w, self.outdoor_c, self.set_c)
        self.now_s = self.switched_s = self.switches = 0
        self.on = False

    def period(self, price, sensor=None):
        """Run 300 s. Returns seconds on, lowest and highest temperature, and what cleared for the next."""
        on_s, low_c, high_c, cleared = 0, 99, -99, None
        for _ in range(30):
            reading = self.house.air_c if sensor is None else sensor(self.house.air_c)
            if self.device.step(self.now_s, reading, None) != self.on:
                assert sensor or self.now_s - self.switched_s >= self.shortest_s
                self.on, self.switched_s, self.switches = not self.on, self.now_s, self.switches + 1
            cleared = trade(self.device, self.now_s, price, self.outdoor_c)
            self.house.advance(self.on, 10)
            self.now_s += 10
            on_s += 10 * self.on
            low_c, high_c = min(low_c, self.house.air_c), max(high_c, self.house.air_c)
        return on_s, low_c, high_c, cleared

    def settle(self, price, periods=36):
        """The middle of the temperature's range at the end of a long spell at one price."""
        spans = [self.period(price)[1:3] for _ in range(periods)][-8:]
        return (min(low for low, _ in spans) + max(high for _, high in spans)) / 2 - self.set_c


def test_without_results_it_holds_the_members_set_point():
    for season in (HEATING, COOLING):
        run = Run(season)
        run.settle(10**9)
        assert abs(run.settle(None)) < 0.15


def test_dear_energy_eases_off_and_cheap_energy_stocks_up():
    for season, warmer in ((HEATING, 1), (COOLING, -1)):
        assert Run(season).settle(MEAN + 2 * SD) * warmer < -0.9
        assert Run(season).settle(MEAN - 2 * SD) * warmer > 0.9
        assert abs(Run(season).settle(MEAN)) < 0.15


def test_no_price_short_cycles_or_leaves_the_comfort_limits():
    for seed, season in enumerate((HEATING, COOLING, HEATING, COOLING)):
        run, dice, price = Run(season, seed), Dice(seed), MEAN
        for _ in range(100):
            if dice.bits(2) == 0:
                price = (-(10**9), 10**9, None, dice.between(0, 2 * MEAN))[dice.bits(2)]
            _, low_c, high_c, _ = run.period(price)
            assert run.set_c - 2 <= low_c and high_c <= run.set_c + 2
        assert run.switches > 20


def test_it_draws_what_its_bid_was_awarded():
    for season in (HEATING, COOLING):
        run, dice = Run(season), Dice(4)
        cleared, partial = run.period(MEAN)[3], 0
        for _ in range(60):
            bid, result = cleared
            on_s, _, _, cleared = run.period(MEAN + dice.between(-SD, SD))
            assert abs(on_s - 300 * bid.awarded_w(result) / 3000) <= 7
            partial += 0 < on_s < 300
        assert partial > 15


def test_a_fast_heater_bids_for_every_switch_in_the_period():
    run = Run(HEATING, compressor=False, deadband_c=0.2)
    cleared, error_s = run.period(MEAN)[3], 0
    for _ in range(40):
        bid, result = cleared
        on_s, _, _, cleared = run.period(MEAN)
        error_s += abs(on_s - 300 * bid.awarded_w(result) / 3000)
    assert run.switches > 80 and error_s / 40 < 25


def test_the_bid_predicts_plain_hysteresis():
    """Eq. 18: a relay left to its set point switches when the bid says it would."""
    for season in (HEATING, COOLING):
        run, errors = Run(season), []
        run.settle(None, 12)
        for _ in range(30):
            offer = run.device.load.offer
            predicted_s = offer.plan(MEAN, 1).switch_s - run.now_s
            on_s = run.period(None)[0]
            errors.append(abs(on_s - (predicted_s if offer.on else 300 - predicted_s)))
        assert sum(errors) / 30 < 12


def test_oversized_equipment_is_eased_so_that_its_shortest_run_stays_inside_the_limit():
    def warmest_c(price):
        run = Run(("heat", 26_000, 10.0, 21), learn=False, house={"hvac_w": 26_000})
        return max(run.period(price)[2] for _ in range(48))

    assert warmest_c(MEAN) <= 23 < warmest_c(None)


def test_a_locked_compressor_bids_must_run_or_nothing():
    run, seen = Run(HEATING, min_on_s=900, min_off_s=900), set()
    for _ in range(40):
        bid = run.period(MEAN)[3][0]
        if run.now_s - run.switched_s <= 600:
            assert bid.curve is None and bid.must_run_w == (3000 if run.on else 0)
            seen.add(run.on)
    assert seen == {True, False}


def test_boot_serves_the_whole_off_time_and_staggers():
    starts = set()
    for seed in range(8):
        device = make_device("thermostat", seed)
        starts.add(next(now_s for now_s in range(0, 900, 10) if device.step(now_s, 10.0, None)))
    assert min(starts) >= 300 and len(starts) > 1


def test_the_stagger_never_fills_a_short_period():
    for seed in range(8):
        device = make_device("thermostat", seed, compressor=False, min_off_s=1)
        device.step(0, 21.0, None)
        device.receive("call", Call(BOOT + 10, 10, BOOT, BOOT + 9, MEAN, SD).encode(), False, 0)
        assert Bid.decode(sent(device, "bid")[0]).peak_w() == 3000


def test_a_lost_sensor_switches_off_even_inside_the_minimum_run():
    for false_reading in (None, float("nan"), 85.0, -127.0):
        device = make_device("thermostat", min_on_s=3600)
        assert [device.step(now_s, 10.0, None) for now_s in range(0, 500, 10)][-1]
        states = [device.step(now_s, false_reading, None) for now_s in range(500, 600, 10)]
        assert states == [True] * 6 + [False] * 4
        assert not any(device.step(now_s, 10.0, None) for now_s in range(600, 890, 10))
        assert device.step(890, 10.0, None)


def test_a_sensor_that_comes_and_goes_does_not_cycle_the_compressor():
    device = make_device("thermostat")
    assert not any(device.step(s, None if s % 90 else 10.0, None) for s in range(0, 7200, 10))


def test_without_a_sensor_it_never_heats_and_bids_nothing():
    run = Run(HEATING)
    for _ in range(4):
        on_s, _, _, (bid, _) = run.period(-(10**9), sensor=lambda _: None)
        assert on_s == 0 and bid.peak_w() == 0


def test_the_sensor_overrules_the_plan_at_the_comfort_limit():
    run = Run(HEATING)
    while run.period(10**9)[3][0].must_run_w or run.now_s < 900 or run.now_s - run.switched_s < 300:
        pass
    assert run.period(10**9, sensor=lambda air_c: air_c - 3)[0] > 250  # a window has opened


def ordered(season, set_c, until_s=86400):
    run = Run(season)
    run.device.receive("order", Order(BOOT, BOOT + until_s, set_c=set_c).encode(), True, 0)
    return run


def test_a_thermostat_aims_for_the_ordered_set_point_until_the_order_ends():
    for season in (HEATING, COOLING):
        run = ordered(season, season[3] + 0.8, 36 * 300)
        assert abs(run.settle(MEAN) - 0.8) < 0.15
        assert abs(run.settle(MEAN)) < 0.15


def test_no_order_takes_a_room_past_its_limits():
    for season in (HEATING, COOLING):
        for set_c, price in ((70, -(10**6)), (70, 10**6), (-90, -(10**6)), (-90, 10**6)):
            run = ordered(season, set_c)
            for _ in range(30):
                _, low_c, high_c, _ = run.period(price)
                assert season[3] - 2 <= low_c and high_c <= season[3] + 2
