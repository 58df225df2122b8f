"""One programme is held once, however it pauses. No bid wins here, so every start is the latest."""

from laundry import DEAR, WASH, Laundry

MINUTE, HOUR = 60, 3600
DRAIN, HEAT = (60, 58), (600, 2000)


def dear(**settings):
    laundry = Laundry(**settings)
    laundry.price = DEAR
    return laundry


def drying(pause_s, last):
    return [(900, 2000), (1800, 90), (600, 2000), (pause_s, 0), last]


def delayed(delay_s, burst=(180, 70)):
    return [burst, (delay_s, 4)] + WASH


def held_once_each(laundry, phases, runs):
    """Returns how long each run took."""
    taken_s, before = [], len(laundry.opened_s)
    for run in range(runs):
        loaded_s = laundry.now_s
        taken_s.append(laundry.wash(phases, 6 * HOUR))
        assert all(opened_s < loaded_s + MINUTE for opened_s in laundry.opened_s), phases
        assert len(laundry.opened_s) == before + run + 1, phases
        assert laundry.plug.problem is None and not laundry.plug.snapshot()["failures"], phases
    return taken_s


def learned_s(laundry):
    return [duration_s for duration_s, _ in laundry.plug.snapshot()["runs"]]


def length_s(phases):
    return sum(seconds for seconds, _ in phases)


def test_a_last_burst_of_any_size_within_two_hours_is_part_of_the_run():
    for pause_s in (30 * MINUTE, 70 * MINUTE, 115 * MINUTE):
        for last in ((20, 30), DRAIN, HEAT):
            laundry, phases = dear(), drying(pause_s, last)
            assert held_once_each(laundry, phases, 1)[0] <= 8 * HOUR
            (duration_s,) = learned_s(laundry)
            assert abs(duration_s - length_s(phases)) <= MINUTE


def test_a_last_drain_is_part_of_the_run_even_hours_later():
    for pause_s in (2 * HOUR, 3 * HOUR, 290 * MINUTE):
        laundry, phases = dear(), drying(pause_s, (140, 58))
        assert held_once_each(laundry, phases, 2)[1] <= 8 * HOUR
        assert all(abs(duration_s - length_s(phases)) <= MINUTE for duration_s in learned_s(laundry))


def test_learned_runs_leave_time_for_the_pause_and_bid_the_burst_after_it():
    laundry = dear()
    assert 7 * HOUR < held_once_each(laundry, drying(100 * MINUTE, HEAT), 4)[3] <= 8 * HOUR
    slots_w = laundry.plug.history.cycle.slots_w
    assert len(slots_w) == 33 and max(slots_w[11:30]) == 0 and slots_w[31] > 1900


def test_a_long_soak_after_a_prewash_is_part_of_the_run():
    for soak_s in (HOUR, 4 * HOUR):
        for settings in ({}, {"cycle_w": [2000]}):
            laundry = dear(**settings)
            held_once_each(laundry, [(900, 2000), (soak_s, 3)] + WASH, 1)
            assert learned_s(laundry) == [900 + soak_s + HOUR - 40]


def test_a_delay_timer_is_part_of_the_run_whatever_burst_comes_first():
    for burst in ((50, 60), (180, 70), (60, 600), (480, 120)):
        for delay_s in (HOUR, 6 * HOUR):
            laundry = dear()
            held_once_each(laundry, delayed(delay_s, burst), 1)
            assert learned_s(laundry) == [burst[0] + delay_s + HOUR - 40]
    held_once_each(dear(), delayed(23 * HOUR), 1)


def test_a_delay_timer_that_has_been_seen_once_is_allowed_for():
    assert max(held_once_each(dear(), delayed(5 * HOUR), 4)[1:]) <= 8 * HOUR


def test_after_a_timer_whose_burst_is_too_short_to_notice_the_wash_is_held_once():
    laundry = dear()
    laundry.wash(delayed(3 * HOUR, (8, 900)))
    assert len(laundry.opened_s) == 1 and laundry.plug.problem is None and learned_s(laundry) == [HOUR - 40]


def test_a_blip_as_the_power_returns_is_no_resume():
    for blip in ((10, 150), (20, 60)):
        laundry = dear()
        laundry.start([(40, 2400), blip])
        laundry.wait(4 * HOUR + 15 * MINUTE)
        assert laundry.closed and laundry.plug.problem == "no_resume"


def test_a_failure_to_resume_is_reported_although_pauses_were_learned():
    laundry = dear()
    held_once_each(laundry, delayed(3 * HOUR), 1)
    laundry.resumes = False
    laundry.start(WASH)
    while not laundry.closed_s[1:]:
        laundry.wait(10)
    laundry.wait(11 * MINUTE)
    assert laundry.plug.problem == "no_resume"


def test_a_second_load_is_held_from_two_hours_after_the_first():
    for rest_s, within_s in ((2 * HOUR, 3 * MINUTE), (5 * HOUR, MINUTE)):
        laundry = dear()
        laundry.wash(rest_s=rest_s)
        loaded_s = laundry.now_s
        assert 4 * HOUR < laundry.wash() <= 8 * HOUR and laundry.opened_s[1] - loaded_s <= within_s
        assert len(learned_s(laundry)) == 2 and max(learned_s(laundry)) <= HOUR


def test_a_second_load_is_held_soon_after_a_run_of_the_length_that_the_settings_give():
    laundry = dear(cycle_w=[600] * 12)
    laundry.wash(rest_s=30 * MINUTE)
    held_once_each(laundry, WASH, 1)


def test_one_load_after_another_is_neither_cut_nor_learned_as_a_whole_day():
    laundry = dear()
    for _ in range(5):
        laundry.wash(rest_s=HOUR)
    assert len(laundry.opened_s) == 1 and laundry.plug.history.allowance_s < 5 * HOUR


def test_a_display_that_wakes_every_hour_does_not_keep_the_next_load_from_being_held():
    laundry = dear()
    laundry.wash(WASH + [(HOUR, 2), (20, 25)] * 8, HOUR)
    held_once_each(laundry, WASH, 1)
    assert max(learned_s(laundry)) < 3 * HOUR


def test_a_meter_dropout_does_not_use_up_the_time_for_a_pause():
    laundry = dear(ready_in_s=0)
    laundry.start([(6 * HOUR, 300), (100 * MINUTE, 0), HEAT])
    laundry.wait(MINUTE)
    first, laundry.metered = laundry.plug.job, False
    laundry.wait(6 * HOUR)
    laundry.metered = True
    laundry.wait(105 * MINUTE)
    assert first and laundry.plug.job is None and laundry.plug.busy


def test_a_run_that_pauses_is_shared_once():
    laundry = Laundry(share_jobs=True, cycle_w=[2000])
    laundry.start(drying(100 * MINUTE, HEAT))
    while not laundry.plug.finished:
        laundry.wait(10)
    laundry.plug.finished = None
    laundry.wait(4 * HOUR)
    assert laundry.plug.finished is None and len(laundry.opened_s) == 1


def test_a_long_soak_is_part_of_the_run_after_a_delay_timer_too():
    held_once_each(dear(), [(180, 70), (4 * HOUR, 4), (900, 2000), (3 * HOUR, 3)] + WASH, 1)


def test_a_spin_on_its_own_and_the_next_days_wash_are_not_learned_as_one_run():
    laundry = dear()
    laundry.wash([(420, 300)], 18 * HOUR)
    laundry.wash(rest_s=6 * HOUR)
    holds = len(laundry.opened_s) + 1
    laundry.wash()
    assert len(laundry.opened_s) == holds and max(learned_s(laundry)) <= HOUR


def test_an_inrush_as_the_power_returns_is_no_resume():
    laundry = dear(step_s=1)
    laundry.start([(33, 60)])  # two seconds are left when it is held
    laundry.wait(4 * HOUR + 15 * MINUTE)
    assert laundry.plug.problem == "no_resume"
