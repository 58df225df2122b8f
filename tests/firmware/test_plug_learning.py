import json

from laundry import CHEAP, DEAR, WASH, Laundry
from rig import Dice, make_device, raises
from wattbid_device.appliance.cycle import Recorder
from wattbid_device.appliance.detector import ENDED, STARTED, Detector

HOUR = 3600


def trading(price, **settings):
    laundry = Laundry(**settings)
    laundry.price = price
    return laundry


def test_learns_the_shape_from_the_moment_of_resuming():
    laundry = Laundry()
    laundry.wash()
    # The first 40 s ran before the hold, so each change of phase comes that much before a slot's end.
    expected = [336, 2000, 2000, 1753] + [150] * 5 + [197, 500, 433]
    learned = laundry.plug.history.cycle.slots_w
    assert len(learned) == 12 and all(abs(a - b) <= 1 for a, b in zip(learned, expected))
    laundry.price = DEAR
    laundry.start(WASH)
    laundry.wait(900)
    assert abs(laundry.bid.step[1] + sum(laundry.bid.later_w) - sum(expected)) <= 6


def test_the_first_run_of_a_long_programme_is_on_time():
    laundry = trading(DEAR, ready_in_s=5 * HOUR)
    assert laundry.wash([(230 * 60, 200)], 0) <= 5 * HOUR
    assert laundry.closed_s[0] - laundry.opened_s[0] > 3000


def test_one_short_run_does_not_make_the_next_one_late():
    laundry = trading(DEAR, ready_in_s=5 * HOUR)
    laundry.wash([(900, 2000)], 9 * HOUR)
    assert laundry.wash([(150 * 60, 300)], 0) <= 5 * HOUR
    assert len(laundry.opened_s) == 2


def test_leaves_time_for_the_longest_recent_run_and_little_more():
    laundry = Laundry(20, ready_in_s=5 * HOUR)
    for minutes in (100, 40, 60):
        laundry.wash([(60 * minutes, 900)])
    assert laundry.plug.history.cycle.duration_s == HOUR
    laundry.step_s, laundry.price = 10, DEAR
    assert 5 * HOUR - 900 < laundry.wash([(108 * 60, 900)], 0) <= 5 * HOUR


def test_old_runs_are_forgotten():
    laundry = Laundry(20, ready_in_s=0)
    for minutes in [200] + [30] * 7:
        laundry.wash([(60 * minutes, 900)], 4 * HOUR)
    assert laundry.plug.history.allowance_s < 40 * 60


def test_with_learning_off_the_given_shape_stays():
    laundry = Laundry(cycle_w=[1000] * 13, learn=False)
    laundry.wash()
    assert laundry.plug.history.cycle.slots_w == [1000] * 13 and laundry.plug.snapshot()["runs"] == []


def test_an_overrun_bids_what_it_draws_and_then_nothing():
    laundry = trading(CHEAP, cycle_w=[2000])
    laundry.start([(600, 2000), (2400, 700)])
    laundry.wait(2400)
    assert laundry.bid.must_run_w == 700
    laundry.wait(1800)
    assert laundry.bid.must_run_w == 0


def test_nothing_above_the_rating_is_learned_or_bid():
    laundry = trading(CHEAP, cycle_w=[2000])
    laundry.start([(1800, 4881)])
    laundry.wait(1500)
    assert laundry.bid.must_run_w == 3000
    laundry.wait(HOUR)
    assert max(laundry.plug.history.cycle.slots_w) == 3000


def test_a_display_that_is_always_lit_is_standby():
    laundry = Laundry(standby_w=20)
    laundry.wait(HOUR)
    assert not laundry.opened_s and laundry.plug.snapshot()["standby_w"] == 20
    laundry.wash()
    assert len(laundry.opened_s) == 1 and laundry.plug.history.cycle.duration_s == HOUR


def test_a_display_that_lights_up_neither_starts_nor_prolongs_a_cycle():
    laundry = Laundry(standby_w=0)
    laundry.standby_w = 20
    laundry.wait(900)
    assert not laundry.opened_s
    laundry.wash()
    assert len(laundry.opened_s) == 1 and laundry.plug.history.cycle.duration_s == HOUR


def test_a_soak_is_learned_as_part_of_the_cycle():
    laundry = Laundry(cycle_w=[2000])
    laundry.wash([(900, 2000), (1400, 2), (1300, 400)])
    assert len(laundry.opened_s) == 1 and laundry.plug.history.cycle.duration_s == HOUR


def test_a_door_lock_or_a_drain_pump_is_no_start():
    for step_s in (1, 10, 20):
        laundry = Laundry(step_s)
        laundry.wash([(15, 2), (8, 900), (100, 2), (90, 35), (100, 2), (15, 120)], 600)
        assert not laundry.opened_s
        laundry.start(WASH)
        laundry.wait(80)
        assert not laundry.closed


def test_anti_crease_tumbles_are_neither_held_nor_learned_for_hours():
    for step_s in (10, 20):
        laundry = Laundry(step_s)
        laundry.wash([(HOUR, 2400)] + [(117, 2), (8, 220)] * 120)
        assert len(laundry.opened_s) == 1
        assert HOUR <= laundry.plug.history.cycle.duration_s <= HOUR + 1500


def test_a_programme_that_begins_with_a_long_gentle_phase_is_not_held_midway():
    laundry = Laundry()
    laundry.wash([(10, 150), (110, 2)] * 10 + WASH)
    assert not laundry.opened_s


def test_an_appliance_that_does_not_resume_is_reported_and_its_restart_is_not_held():
    laundry = Laundry()
    laundry.resumes = False
    laundry.wash(rest_s=6 * HOUR)
    assert laundry.closed and laundry.plug.problem == "no_resume" and laundry.plug.snapshot()["runs"] == []
    laundry.reboot()
    laundry.wait(HOUR)
    assert laundry.wash() == HOUR and len(laundry.opened_s) == 1 and laundry.plug.problem is None


def test_an_appliance_that_fails_twice_in_a_row_is_no_longer_held():
    laundry = Laundry(20)
    laundry.resumes = False
    for _ in range(6):
        laundry.wash(rest_s=6 * HOUR)
    assert len(laundry.opened_s) == 2 and laundry.plug.problem == "never_resumes"


def test_a_resume_forgives_an_earlier_failure():
    laundry = Laundry(20)
    for laundry.resumes in (False, True, True, False, True, True):
        laundry.wash(rest_s=6 * HOUR)
    assert len(laundry.opened_s) == 4 and laundry.plug.problem is None


def test_a_meter_dropout_cuts_nothing_and_teaches_nothing():
    laundry = trading(CHEAP, cycle_w=[2000], share_jobs=True)
    laundry.start([(3 * HOUR, 300)])
    laundry.wait(100)
    laundry.metered = False
    laundry.wait(2 * HOUR)
    assert laundry.plug.problem == "no_meter"
    laundry.metered = True
    laundry.wait(2 * HOUR)
    assert len(laundry.opened_s) == 1 and laundry.plug.snapshot()["runs"] == []
    assert laundry.plug.job is None and laundry.plug.finished is None


def test_no_reboot_or_dropout_cuts_a_running_cycle():
    dice = Dice(3)
    for _ in range(12):
        laundry = Laundry(20, ready_in_s=900, cycle_w=[2000])
        laundry.start([(900, 2000), (1400, 2), (600, 25), (900, 2000), (1400, 20), (900, 400)])
        for _ in range(5):
            laundry.wait(dice.between(100, 1500))
            laundry.reboot()
            laundry.metered = dice.bits(2) > 0
        assert len(laundry.opened_s) == 1 and laundry.closed


def test_what_was_learned_survives_a_reboot():
    laundry = Laundry(20, standby_w=9)
    for _ in range(3):
        revision = laundry.plug.revision
        laundry.wash()
        assert laundry.plug.revision == revision + 1
    before, after = laundry.plug, make_device("plug").load
    after.restore(json.loads(json.dumps(before.snapshot())))
    assert after.history.cycle.slots_w == before.history.cycle.slots_w
    assert after.history.allowance_s == before.history.allowance_s < 2 * HOUR
    assert after.detector.standby_w == 9


def test_junk_is_not_restored():
    plug = make_device("plug").load
    good = {"runs": [[600, [3000, 5]]], "standby_w": 4, "failures": 1, "restart_due": True}
    blank = plug.snapshot()
    runs = ([[600, [3001]]], [[600, []]], [[-1, [5]]], [[600, [1.5]]], [600], good["runs"] * 8, "x", None)
    changes = [{"runs": r} for r in runs] + [{"standby_w": 500}, {"failures": True}, {"restart_due": 1}]
    for junk in [None, [], {}] + [dict(good, **change) for change in changes]:
        raises(ValueError, plug.restore, junk)
        assert plug.snapshot() == blank
    plug.restore(good)
    assert plug.snapshot() == good


def test_only_a_deferred_job_is_shared_and_only_on_request():
    for settings in ({}, {"share_jobs": True, "ready_in_s": 0}):
        laundry = Laundry(**settings)
        laundry.wash()
        assert laundry.plug.finished is None
    laundry = Laundry(share_jobs=True, cycle_w=[500] * 12)
    laundry.wash()
    loaded_s, latest_start_s, measured = laundry.plug.finished
    assert (loaded_s, latest_start_s) == (laundry.opened_s[0], 1800 + 7 * HOUR)
    assert max(measured.slots_w) == 2000


def test_two_steps_a_second_count_each_second_once():
    detector, events = Detector(), []
    for half_s in range(2 * 4200):
        events.append(detector.step(half_s // 2, 1234.4 if 3601 < half_s <= 4801 else 0.6))
        if not events[-1]:
            events.pop()
    assert events == [STARTED, ENDED] and detector.fresh
    assert (detector.start_s, detector.end_s, detector.joules) == (1800, 2400, 1234 * 600)


def test_an_endless_load_is_recorded_in_bounded_memory():
    recorder = Recorder(0)
    recorder.add(0, 30 * 86400, 100)
    assert recorder.cycle(30 * 86400, 3000).slots_w == [100] * 96
