"""Stuck and lost sensors, frost and open windows, judged by what becomes of a simulated house."""

import json

from faulty import Faulty
from flat import HOUR
from rig import raises

BOTH = ["heat", "cool"]
WIDE_OPEN_W_K = 1000


def test_a_reading_stuck_below_the_set_point_neither_cooks_nor_chills_the_room_and_is_told():
    for digit_c in (0, 0.01, 0.0625, 0.1):
        with Faulty(5, 11_500) as flat:  # flat out, this house would come to 45 °C
            flat.stuck_c, flat.digit_c = 19, digit_c
            first, rest = flat.watch(4.5), flat.watch(12)
            assert rest.problems == {"stuck_sensor"}
            assert first.high_c < 27 and rest.low_c > 17 and rest.high_c < 24


def test_a_last_digit_that_changes_only_now_and_then_is_no_sign_of_life():
    with Faulty(5, 11_500) as flat:
        flat.digit_c = 0
        for turn in range(18):
            flat.stuck_c = (18.9, 19.0, 19.1)[turn % 3]
            assert flat.watch(0.25).high_c < 27
        assert flat.state()["problem"] == "stuck_sensor"


def test_a_sensor_that_sticks_in_mid_run_is_caught_and_is_trusted_again_once_it_moves():
    for mode, outdoor_c, set_c in (("heat", 5, 21), ("cool", 30, 24)):
        with Faulty(outdoor_c, 12_000, mode=mode) as flat:
            flat.watch(2)
            flat.wait_for(lambda: flat.on)
            flat.wait(120)
            flat.stuck_c = flat.temperature_c()
            flat.wait(-flat.now_s % 300)
            seen = flat.watch(8)
            assert set_c - 7 < seen.low_c and seen.high_c < set_c + 7
            assert flat.state()["problem"] == "stuck_sensor"
            flat.stuck_c = None
            assert flat.watch(2).problems == {""}
            seen = flat.watch(2)
            assert set_c - 1 < seen.low_c and seen.high_c < set_c + 1


def test_a_reading_stuck_above_the_set_point_does_not_freeze_the_house():
    with Faulty(-10, 12_000) as flat:
        flat.stuck_c = 23
        assert flat.watch(24).low_c > 7 and flat.state()["problem"] == "stuck_sensor"


def test_a_reading_stuck_in_mode_off_is_tested_only_where_running_without_a_sensor_is_allowed():
    for allowed in (False, True):
        with Faulty(-10, 12_000, frost_without_sensor=allowed) as flat:
            flat.stuck_c = 19
            flat.wish(mode="off")
            seen = flat.watch(36)
            assert (seen.low_c > 3 and "stuck_sensor" in seen.problems) if allowed else seen.duty == 0


def test_no_weather_and_no_price_makes_a_stuck_sensor_heat_more_than_half_the_time():
    for min_on_s in (300, 3600):
        with Faulty(-60, min_on_s=min_on_s) as flat:
            flat.stuck_c, flat.price = 19, -(10**9)
            flat.watch(5)
            assert 0.4 < flat.watch(8).duty < 0.51


def test_an_undersized_heater_in_a_cold_snap_is_not_taken_for_a_stuck_sensor():
    for start_c in (17.4, 19):  # where it settles, and slowly falling to that
        with Faulty(-15) as flat:
            flat.house.air_c = flat.house.mass_c = start_c
            seen = flat.watch(36)
            assert seen.problems == {""} and seen.duty > 0.96 and not seen.paused_s


def test_underfloor_heating_raises_no_alarm():
    for outdoor_c in (5, -15):
        with Faulty(outdoor_c) as flat:
            flat.lag_s, flat.heat = 3 * HOUR, 0.5
            seen = flat.watch(48)
            assert seen.problems == {""} and not seen.paused_s


def test_reboots_do_not_hide_a_stuck_sensor():
    for every_s, compressor in ((3600, True), (600, True), (300, False)):
        with Faulty(5, 11_500, compressor=compressor) as flat:
            flat.stuck_c = 19
            for _ in range(10 * HOUR // every_s):
                assert flat.watch(every_s / HOUR).high_c < 27
                flat.power_cut()
            assert flat.watch(0.25).problems == {"stuck_sensor"}


def test_reboots_do_not_hide_a_reading_stuck_above_the_set_point():
    with Faulty(-10, 12_000) as flat:
        flat.stuck_c = 23
        for _ in range(12):
            assert flat.watch(2).low_c > 4
            flat.power_cut()


def test_stored_doubt_that_makes_no_sense_is_set_aside():
    for stuck in ("text", [1, 2], [0, 1, None, 19], [1e9, 1, 19, 19]):
        with Faulty(5) as flat:
            flat.runtime.save()
            with open(flat.path) as file:
                saved = json.load(file)
            raises(OSError, open, flat.path + ".bad")
            saved["controls"]["stuck"] = stuck
            with open(flat.path, "w") as file:
                json.dump(saved, file)
            flat.power_cut()
            open(flat.path + ".bad").close()
            assert flat.watch(1).problems == {""}


def test_nothing_is_learned_from_a_stuck_reading():
    with Faulty(5, learn=True) as flat:
        flat.watch(8)
        flat.stuck_c = 19
        flat.watch(1.5)
        learned = flat.runtime.device.load.snapshot()
        flat.watch(8)
        assert flat.runtime.device.load.snapshot() == learned


def test_it_draws_what_it_bid_with_a_stuck_sensor_without_one_and_against_frost():
    for fault, most_w in (("stuck", 110), ("lost", 110), ("off", 450)):  # a step of 10 s is 100 W
        with Faulty(-10, 12_000, frost_without_sensor=True) as flat:
            flat.stuck_c, flat.sensor = 19 if fault == "stuck" else None, fault != "lost"
            flat.wish(mode="off" if fault == "off" else "heat")
            flat.wait(12 * HOUR - flat.now_s)
            seen = flat.watch(4)
            assert seen.bids == 48 and 0.2 < seen.duty < 0.6 and seen.off_bid_w < most_w


def test_mode_off_keeps_the_frost_out_at_any_price():
    for price in (None, 10**9, -(10**9)):
        with Faulty(-10) as flat:
            flat.price = price
            flat.wish(mode="off")
            assert flat.watch(12).low_c > 6
            seen = flat.watch(6)
            assert seen.low_c > 6 and seen.high_c < 9 and flat.state()["mode"] == "off"


def test_a_system_left_in_its_cooling_season_heats_against_frost_and_then_cools_again():
    for mode in ("off", "cool"):
        with Faulty(-10, mode="cool", modes=BOTH) as flat:
            flat.wish(mode=mode)
            assert flat.watch(15).low_c > 6
            flat.power_cut()
            assert flat.watch(3).low_c > 5 and flat.state()["mode"] == mode
            flat.house.outdoor_c = 32
            flat.wish(mode="cool")
            assert flat.watch(18).high_c < 25 and flat.mode == "cool"


def test_a_system_that_cannot_heat_does_nothing_about_frost():
    for sensor in (True, False):
        with Faulty(-10, mode="cool", frost_without_sensor=True) as flat:
            flat.sensor = sensor
            flat.wish(mode="off")
            seen = flat.watch(18)
            assert seen.low_c < 0 and seen.duty == 0 and seen.problems == {"" if sensor else "no_sensor"}


def test_a_cold_store_is_not_heated():
    with Faulty(12, mode="cool", modes=BOTH, set_c=5) as flat:
        flat.watch(8)
        assert flat.watch(4).high_c < 6 and flat.mode == "cool"


def test_without_a_sensor_a_bounded_duty_keeps_the_frost_out_but_only_if_it_is_allowed():
    for section, mode in (({}, "heat"), ({}, "off"), ({"mode": "cool", "modes": BOTH}, "off")):
        for allowed in (False, True):
            with Faulty(-10, frost_without_sensor=allowed or None, **section) as flat:
                flat.sensor = False
                flat.wish(mode=mode)
                seen = flat.watch(30)
                if allowed:
                    assert seen.low_c > 1 and seen.duty < 0.4 and seen.problems == {"no_sensor_frost"}
                else:
                    assert seen.low_c < 0 and seen.duty == 0 and seen.problems == {"no_sensor"}


def test_without_a_sensor_the_duty_follows_the_weather_for_a_day_and_is_a_fifth_when_that_is_unknown():
    for outdoor_c, duty in ((10, 0), (-60, 0.4)):
        with Faulty(outdoor_c, frost_without_sensor=True) as flat:
            flat.sensor = flat.weather = False
            assert abs(flat.watch(5).duty - 0.2) < 0.02
            flat.weather = True
            flat.watch(1)
            flat.price = None
            assert abs(flat.watch(23).duty - duty) < 0.01
            flat.watch(2)
            assert abs(flat.watch(5).duty - 0.2) < 0.02


def test_without_a_sensor_weather_that_keeps_changing_cycles_no_compressor():
    with Faulty(-10, frost_without_sensor=True, mode="cool", modes=BOTH, min_on_s=900) as flat:
        flat.sensor, runs = False, 0
        for turn in range(120):
            flat.house.outdoor_c = 20 if turn % 8 == 7 else -30
            was_on, started_s = flat.on, flat.changed_s
            flat.watch(1 / 12)
            if was_on and not flat.on:
                runs += 1
                assert flat.changed_s - started_s >= 900
        assert runs > 3


def test_a_failing_control_step_ends_a_frost_run():
    with Faulty(-10, frost_without_sensor=True) as flat:
        flat.sensor = False
        flat.wait_for(lambda: flat.on)
        flat.runtime.device.step = None
        flat.runtime.step(flat, flat.runtime.uptime())
        assert not flat.on


def opened(flat, minutes):
    flat.window_w_k = WIDE_OPEN_W_K
    seen = flat.watch(minutes / 60)
    flat.window_w_k = 0
    return seen


def test_an_open_window_pauses_the_heating_at_any_point_of_its_cycle_and_closing_it_ends_the_pause():
    for minutes in range(0, 25, 5):
        with Faulty(0) as flat:
            flat.wait(3 * HOUR + 60 * minutes)
            assert opened(flat, 20).duty < 0.45
            state = flat.state()
            assert (state["window_open"], state["activity"], state["problem"]) == (True, "idle", "")
            flat.wait(300)
            assert not flat.state()["window_open"]
            assert flat.watch(1).high_c > 20


def test_a_pause_ends_although_the_window_stays_open_and_its_end_is_bid():
    with Faulty(5) as flat:
        flat.watch(3)
        assert opened(flat, 15).paused_s
        seen = opened(flat, 25)
        assert flat.on and seen.off_bid_w < 300 and not flat.state()["window_open"]


def test_a_pause_never_goes_into_frost():
    with Faulty(-8, 24_000, set_c=14) as flat:
        flat.watch(3)
        seen = opened(flat, 60)
        assert seen.paused_s and seen.low_c > 7


def test_a_window_that_opens_again_and_again_pauses_a_third_of_the_time_at_most():
    with Faulty(0, 15_000) as flat:
        flat.watch(3)
        paused_s = 0
        for _ in range(12):
            paused_s += opened(flat, 30).paused_s + flat.watch(1 / 6).paused_s
        assert 0 < paused_s <= 8 * HOUR / 3


def test_the_button_ends_a_pause():
    with Faulty(0) as flat:
        flat.watch(3)
        assert opened(flat, 10).paused_s
        flat.runtime.press()
        assert opened(flat, 15).duty > 0.6


def test_the_fall_after_strong_heating_stops_is_no_open_window():
    for hvac_w, lag_s, section in ((40_000, 10, {}), (40_000, 180, {}), (20_000, 60, {"min_on_s": 1800})):
        with Faulty(-5, hvac_w, **section) as flat:
            flat.lag_s = lag_s
            seen = flat.watch(12)
            assert seen.duty > 0.1 and not seen.paused_s


def test_a_false_reading_now_and_then_is_no_sign_of_life():
    with Faulty(5, 11_500) as flat:
        for _ in range(8):
            flat.stuck_c = 0
            flat.wait(20)
            flat.stuck_c = 19
            assert flat.watch(1).high_c < 27
        assert flat.state()["problem"] == "stuck_sensor"


def test_without_weather_fixed_heating_still_doubts_a_reading_stuck_above_the_set_point():
    with Faulty(-5, 12_000, frost_without_sensor=True) as flat:
        flat.stuck_c, flat.weather = 23, False
        assert flat.watch(24).low_c > 3 and flat.state()["problem"] == "stuck_sensor"


def test_frost_protection_without_a_sensor_outlasts_a_power_cut_that_takes_the_market_too():
    with Faulty(-5, 12_000, mode="cool", modes=BOTH, frost_without_sensor=True) as flat:
        flat.wish(mode="off")
        flat.sensor = False
        assert flat.watch(4).duty > 0.15
        flat.price = None
        flat.power_cut()
        assert 0.15 < flat.watch(12).duty <= 0.4 and flat.mode == "heat"


def test_mode_off_without_sensor_and_weather_does_not_heat_through_a_summer():
    with Faulty(28, 12_000, frost_without_sensor=True) as flat:
        flat.weather = False
        flat.wish(mode="off")
        flat.watch(0.25)
        flat.sensor = False
        assert flat.watch(12).duty == 0


def test_a_lost_sensor_stops_cooling_at_once_even_where_heating_may_go_on():
    with Faulty(40, 9000, mode="cool", modes=BOTH, min_on_s=3600, frost_without_sensor=True) as flat:
        flat.wait_for(lambda: flat.on)
        flat.sensor, flat.least_s = False, 0
        flat.wait(80)
        assert not flat.on
