import json
import math

from rig import MEAN, Dice, House, collect_seldom, make_device, raises, trade
from wattbid_device.thermostat.learning import matrix
from wattbid_device.thermostat.learning.learner import MOST_CAUTION

HEATING = ("heat", 9000, 2.0, 21)
COOLING = ("cool", -9000, 34.0, 24)
STEP_S = 20


class Home:
    """A learning thermostat with a noisy sensor. Checks throughout that the compressor's times are kept."""

    def __init__(self, season=HEATING, guess_w=4500, seed=1, **house):
        mode, hvac_w, outdoor_c, self.set_c = season
        self.device = make_device("thermostat", seed, mode=mode, house=dict(house, hvac_w=guess_w))
        collect_seldom()
        self.thermostat = self.device.load
        self.room = self.thermostat.room
        self.house = House(hvac_w, outdoor_c, self.set_c)
        self.dice = Dice(seed)
        self.now_s = self.switched_s = self.switches = 0
        self.on = False
        self.low_c = self.high_c = self.set_c

    def run(self, hours, weather=True, window_w_k=0, lost=lambda: False, price=None):
        house, market_s = self.house, (260, 280)
        for _ in range(round(hours * 3600 / STEP_S)):
            reading = None if lost() else round(16 * house.air_c + self.dice.between(-14, 14) / 10) / 16
            if self.device.step(self.now_s, reading, None) != self.on:
                assert self.thermostat.sensor_lost or self.now_s - self.switched_s >= 300
                self.on, self.switched_s, self.switches = not self.on, self.now_s, self.switches + 1
            if price and self.now_s % 300 in market_s:
                gate = self.now_s % 300 == market_s[1]
                trade(self.device, self.now_s + 10 * gate, price() if gate else None, house.outdoor_c)
            elif weather and not price:
                self.room.hear_weather(house.outdoor_c, 0.0, self.now_s)
            for _ in range(2):
                house.advance(self.on, STEP_S / 2)
                house.air_c += window_w_k * (house.outdoor_c - house.air_c) * STEP_S / 2 / 2.01e6
            self.now_s += STEP_S
            self.low_c, self.high_c = min(self.low_c, house.air_c), max(self.high_c, house.air_c)
        return self

    def true_swing_c(self):
        running, idle = House(self.house.hvac_w, 0, 0), House(0, 0, 0)
        for _ in range(100):
            running.advance(True, 3)
            idle.advance(False, 3)
        return abs(running.air_c - idle.air_c)

    def swing_error(self):
        assert self.room.learner.faults == 0
        return abs(self.room.model.swing_c(300) / self.true_swing_c() - 1)

    def error_c(self, **conditions):
        """The RMS error of five-minute predictions with the relay held, over the next hour."""
        total = 0
        for _ in range(12):
            self.run(1 / 12, **conditions)
            twin = House(self.house.hvac_w, self.house.outdoor_c, self.house.air_c)
            twin.mass_c = self.house.mass_c
            for _ in range((300 - STEP_S) // 4):
                twin.advance(self.on, 4)
            total += (self.room.advance(self.room.state(), float(self.on), 300)[0] - twin.air_c) ** 2
        return math.sqrt(total / 12)


def test_half_a_day_teaches_it_a_room_that_it_guessed_badly():
    for season, guess_w in ((HEATING, 4500), (COOLING, 18000)):
        home = Home(season, guess_w, loss_w_k=200, coupling_w_k=7000)
        assert home.error_c() > 0.2
        assert home.run(11).swing_error() < 0.04 and home.error_c() < 0.03


def test_it_learns_without_weather_and_takes_it_up_when_it_comes():
    home = Home().run(12, weather=False)
    assert home.swing_error() < 0.04 and home.error_c(weather=False) < 0.04
    assert home.error_c() < 0.04
    assert home.run(1, weather=False).room.outdoor_c == 2
    assert home.run(1.1, weather=False).room.outdoor_c is None and home.error_c(weather=False) < 0.04


def test_it_keeps_a_wide_margin_until_a_fit_has_predicted_unseen_samples():
    home = Home(guess_w=9000).run(2.9)
    assert home.room.swing_c(300) > 1.95 * home.true_swing_c() and home.thermostat.revision == 0
    assert 1 < home.run(8).room.swing_c(300) / home.true_swing_c() < 1.15


def test_a_fit_that_predicts_worse_is_not_used():
    home = Home(guess_w=9000)
    home.house.hvac_w = 14000  # for the first block only
    home.run(1.5).house.hvac_w = 9000
    assert home.run(2).swing_error() < 0.02 and home.room.learner.caution > 1.4


def test_an_open_window_teaches_it_nothing_false():
    for window_w_k in (100, 600):
        home = Home().run(10.5).run(0.75, window_w_k=window_w_k).run(1)
        for _ in range(4):
            assert home.run(0.5).swing_error() < 0.05 and home.error_c() < 0.04


def test_it_learns_from_a_sensor_that_often_has_no_reading():
    home = Home()
    home.run(5, lost=lambda: home.dice.bits(2) == 0).run(0.3, lost=lambda: True)
    assert home.run(7, lost=lambda: home.dice.bits(2) == 0).swing_error() < 0.05 and home.error_c() < 0.04


def test_a_gap_in_the_steps_teaches_it_nothing_false():
    home = Home()
    for gap_s in (80, 300, 1200, 100, 600, 3000, 200, 80):
        home.run(1.5)
        for _ in range(gap_s // 10):
            home.house.advance(home.on, 10)
        home.now_s += gap_s
    assert home.run(1).swing_error() < 0.05 and home.error_c() < 0.04


def test_days_without_heating_neither_earn_trust_nor_unlearn_the_heater():
    home = Home(("heat", 9000, 20.0, 21)).run(24)
    assert home.switches == 0 and home.room.learner.caution == MOST_CAUTION
    home.house.outdoor_c = 2.0
    home.run(16).house.outdoor_c = 20.0
    switches = home.run(4).switches
    assert home.run(48).switches == switches and home.swing_error() < 0.08


def test_it_learns_a_new_heater_within_a_day():
    home = Home().run(24)
    home.house.hvac_w = 15000
    assert home.run(24).swing_error() < 0.1


def test_wild_prices_and_a_bad_guess_break_no_limit():
    for seed, (season, guess_w) in enumerate(((HEATING, 4500), (COOLING, 4500), (HEATING, 18000))):
        home, held = Home(season, guess_w, seed), [MEAN]

        def price(dice=home.dice, held=held):
            if dice.bits(2) == 0:
                held[0] = (-(10**9), 10**9, None, dice.between(0, 2 * MEAN))[dice.bits(2)]
            return held[0]

        home.run(14, price=price)
        assert home.set_c - 2 <= home.low_c and home.high_c <= home.set_c + 2
        assert home.high_c - home.low_c > 2.5 and home.switches > 30 and home.swing_error() < 0.05


def test_what_it_learned_survives_a_reboot():
    home = Home().run(12)
    saved = json.dumps(home.thermostat.snapshot())
    assert home.thermostat.revision > 0 and len(saved) < 700
    home = Home()
    home.thermostat.restore(json.loads(saved))
    assert home.swing_error() < 0.04 and home.room.swing_c(300) < 1.15 * home.true_swing_c()
    assert home.run(0.5).error_c() < 0.04
    assert home.run(6).swing_error() < 0.04 and home.thermostat.revision > 0


def test_a_bad_snapshot_changes_nothing():
    thermostat = Home().thermostat
    good = thermostat.snapshot()
    junk = [None, [], {}, Home(COOLING).thermostat.snapshot()]
    for key in ("parameters", "spreads", "noise"):
        junk += [dict(good, **{key: value}) for value in (None, "text", good[key][1:])]
        for value in (float("nan"), float("inf"), 10**40, -50.0, "1", True, None):
            junk.append(dict(good, **{key: [value] + good[key][1:]}))
    for saved in junk:
        raises(ValueError, thermostat.restore, saved)
        assert thermostat.snapshot() == good


def test_no_snapshot_that_is_accepted_can_upset_the_control():
    ends = ((-7, 3.5), (-5, 4.5), (-7, 3.5), (-5, 7), (-0.5, 1.5)) + ((-100, 100),) * 4
    for seed in range(6):
        home = Home(seed=seed)
        saved = home.thermostat.snapshot()
        saved["parameters"] = [pair[home.dice.bits(1)] for pair in ends]
        saved["noise"] = [(1e-6, 10)[home.dice.bits(1)] for _ in range(3)]
        home.thermostat.restore(saved)
        home.run(4.5, price=lambda: MEAN)
        assert home.low_c >= 19 and home.high_c <= 23


def test_a_fault_in_the_learner_never_reaches_the_control():
    cholesky = matrix.cholesky
    for fault in (lambda _: 1 / 0, lambda rows: [[float("nan")] * len(row) for row in rows]):
        home = Home()
        matrix.cholesky = fault
        try:
            home.run(5)
        finally:
            matrix.cholesky = cholesky
        assert home.low_c > 20 and home.high_c < 22 and home.room.learner.caution == MOST_CAUTION
        assert home.room.learner.faults > 0
        home.room.learner.faults = 0
        assert home.run(10).swing_error() < 0.05


def test_without_learning_the_house_is_used_as_given():
    thermostat = make_device("thermostat", learn=False, house={"hvac_w": 9000}).load
    assert abs(thermostat.room.swing_c(300) / Home().true_swing_c() - 1) < 0.01
    assert thermostat.room.learner is None and (thermostat.revision, thermostat.snapshot()) == (0, {})
