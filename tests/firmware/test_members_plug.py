import json

from flat import HOUR, WASH_S, Flat, washer
from laundry import CHEAP
from rig import BOOT


def held(**section):
    flat = washer(**section)
    flat.loaded_s = flat.load()
    flat.wait(600)
    assert not flat.on and flat.state()["activity"] == "waiting"
    return flat


def timer(**section):
    return Flat("plug", metered=False, run_s=1800, ready_in_s=4 * HOUR, **section)


def test_button_run_now_and_mode_on_each_start_a_held_programme_at_any_price():
    for act in (lambda f: f.runtime.press(), lambda f: f.wish(run_now=True), lambda f: f.wish(mode="on")):
        with held() as flat:
            act(flat)
            flat.step()
            assert flat.on
            flat.wait(WASH_S)
            assert flat.finished_s and len(flat.switched) == 3


def test_a_press_before_the_programme_lets_that_one_through_and_no_other():
    with washer() as flat:
        flat.runtime.press()
        loaded_s = flat.load()
        flat.wait(2 * HOUR)
        assert flat.finished_s == loaded_s + WASH_S
        flat.load()
        flat.wait(600)
        assert not flat.on


def test_a_press_counts_just_after_the_programme_was_started_or_the_last_one_ended_and_through_a_power_cut():
    with washer() as flat:
        loaded_s = flat.load()
        flat.wait(20)
        flat.runtime.press()
        flat.wait(WASH_S + 600)
        assert flat.finished_s == loaded_s + WASH_S
        flat.runtime.press()
        flat.wait(HOUR)
        flat.power_cut()
        flat.wait(HOUR)
        loaded_s = flat.load()
        flat.wait(WASH_S)
        assert flat.finished_s == loaded_s + WASH_S


def test_a_restored_job_bids_the_shape_that_was_learned():
    with Flat("plug") as flat:
        flat.runtime.device.load.restore(
            {"runs": [[600, [70, 900]]], "standby_w": 0, "failures": 0, "restart_due": False}
        )
        flat.wait(1800)
        flat.load()
        flat.wait(600)
        flat.power_cut()
        flat.wait(300)
        bid = json.loads(flat.client.last["wattbid/s/device/d/bid"].payload)
        assert abs(bid["step"][1] + sum(bid["later_w"]) - 970) <= 2


def test_a_ready_by_time_moves_a_held_programmes_deadline_either_way():
    for ready_by, end_s in (("11:00", 3 * HOUR), ("20:00", 12 * HOUR)):  # it is 08:00 at first
        with held() as flat:
            state = flat.wish(ready_by=ready_by)
            assert state["ready_by"] == ready_by and state["start_by"] == BOOT + end_s - WASH_S
            flat.wait(end_s)
            assert end_s - 900 < flat.finished_s <= end_s


def test_a_ready_by_time_counts_once_a_late_market_tells_the_time():
    with Flat("plug", cycle_w=[600] * 12, ready_by="11:00") as flat:
        price, flat.price = flat.price, None
        flat.wait(1800)
        flat.load()
        flat.wait(600)
        flat.price = price
        flat.wait(3 * HOUR)
        assert 2 * HOUR < flat.finished_s <= 3 * HOUR


def test_a_bad_wish_is_refused_whole():
    with held() as flat:
        for wishes in (
            {"ready_by": "7"},
            {"ready_by": 7},
            {"mode": "off"},
            {"load": True},
            {"ready_in_s": -1},
        ):
            assert flat.wish(run_now=True, **wishes)["refused"] and not flat.on, wishes


def test_field_fault_12_a_held_job_keeps_its_relay_open_and_its_deadline_through_a_power_cut():
    with held() as flat:
        flat.power_cut(2 * HOUR)
        flat.wait(8 * HOUR)
        assert [on for _, on in flat.switched] == [True, False, True]
        assert 8 * HOUR - 900 < flat.finished_s - flat.loaded_s <= 8 * HOUR


def test_a_restored_job_still_bids_and_wins():
    with held() as flat:
        flat.power_cut(60)
        flat.price = CHEAP
        flat.wait(400)
        assert flat.on and flat.switched[-1][0] % 300 <= 20


def test_a_restored_job_that_hears_no_time_soon_starts():
    with held() as flat:
        flat.power_cut(6 * HOUR)
        flat.price = None
        flat.wait(600)
        assert flat.on


def test_jobs_that_an_outage_made_late_do_not_all_start_together():
    starts = set()
    for seed in range(6):
        with held(seed=seed) as flat:
            flat.power_cut(9 * HOUR)
            flat.wait(600)
            starts.add(flat.switched[2][0])
    assert len(starts) > 1


def test_a_power_cut_in_the_very_step_of_a_start_does_not_hold_the_cycle_again():
    def cut_as_it_closes(on):
        if on:
            raise SystemExit

    with held() as flat:
        for _ in range(30):  # no credit is left for writing to flash
            flat.wish(ready_in_s=9 * HOUR)
        flat.runtime.press()
        flat.set_relay = cut_as_it_closes
        try:
            flat.step()
        except SystemExit:
            del flat.set_relay
        flat.power_cut()
        flat.step()
        assert flat.on


def test_no_total_that_was_reported_is_lost_in_a_power_cut():
    for cut_s in (400, 700, 1100):
        with washer(ready_in_s=0) as flat:
            flat.load()
            flat.wait(cut_s)
            reported = json.loads(flat.client.last["wattbid/s/device/d/reading"].payload)["total_wh"]
            counted = flat.runtime.device.meter.total_wh
            flat.power_cut()
            assert 0 < reported <= flat.runtime.device.meter.total_wh >= counted - 2000 * 300 // HOUR


def test_field_fault_14_flash_is_written_only_on_change_and_no_flood_of_wishes_wears_it():
    def counting(now_s):
        writes.append(now_s)
        save(now_s)

    with washer() as flat:
        writes, save = [], flat.runtime._state.save
        flat.runtime._state.save = counting
        flat.wait(2 * HOUR)
        assert not writes
        for step in range(720):
            flat.wish(ready_in_s=step)
        assert 60 <= len(writes) <= 70
        flat.wait(120)
        flat.power_cut()
        assert flat.wish()["ready_in_s"] == 719


def test_over_current_opens_the_relay_until_the_button_and_no_wish_or_reboot_closes_it():
    with washer(ready_in_s=0, top={"max_a": 10}) as flat:
        flat.load()
        for flat.amps in (30, 30, 9.9, 9.9, 9.9, 10.5, 10.5):
            flat.step()
            assert flat.on
        flat.step()
        assert not flat.on and flat.state()["problem"] == "over_current"
        flat.amps = 5
        flat.wish(mode="on", run_now=True)
        flat.power_cut()
        flat.wait(HOUR)
        assert len(flat.switched) == 2
        flat.runtime.press()
        flat.step()
        assert flat.on and not flat.state()["problem"]


def test_mode_auto_gives_an_appliance_that_never_resumed_another_chance():
    with washer() as flat:
        flat.runtime.device.load.restore({"runs": [], "standby_w": 0, "failures": 2, "restart_due": True})
        assert flat.wish()["problem"] == "never_resumes" and not flat.wish(mode="auto")["problem"]
        flat.load()
        flat.wait(600)
        assert not flat.on


def test_a_plug_is_idle_only_between_jobs():
    with washer() as flat:
        assert flat.runtime.idle()
        flat.load()
        flat.price = CHEAP
        while not flat.finished_s:
            flat.step()
            assert not flat.runtime.idle()
        flat.wait(HOUR)
        assert flat.runtime.idle()


def test_a_timer_is_off_until_loaded_and_then_runs_once_in_the_cheap_period():
    for load in (lambda f: f.runtime.switch(), lambda f: f.wish(load=True)):
        with timer() as flat:
            flat.wait(HOUR)
            load(flat)
            flat.wait(HOUR)
            assert not flat.switched
            flat.price = CHEAP
            flat.wait(3 * HOUR)
            (on_s, _), (off_s, _) = flat.switched
            assert on_s < 2 * HOUR + 600 and off_s - on_s == 1800 and flat.state()["total_wh"] == 1500


def test_a_timer_finishes_its_run_after_a_power_cut():
    with timer() as flat:
        flat.runtime.press()
        flat.wait(1000)
        flat.power_cut(HOUR)
        flat.wait(HOUR)
        times = [at_s for at_s, _ in flat.switched]
        assert len(times) == 4 and 1800 <= times[1] - times[0] + times[3] - times[2] <= 1800 + 360
