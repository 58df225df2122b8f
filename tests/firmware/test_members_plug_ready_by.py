"""A ready-by time that is set while the plug does not know the time. It is 08:00 at first."""

from flat import HOUR, WASH_S, Flat
from laundry import DEAR
from rig import BOOT

TIMES = (("11:00", 3 * HOUR), ("22:00", 14 * HOUR))  # before and after the eight hours of ready_in_s


def uncalled(metered, **section):
    flat = Flat("plug", cycle_w=[600] * (WASH_S // 300), metered=metered, **section)
    flat.price = None
    flat.wait(1800)
    return flat


def load(flat):
    flat.load()
    flat.runtime.switch()  # a timer's way
    flat.wait(600)
    assert flat.state()["activity"] == "waiting"


def followed(flat, end_s):
    """Let the calls come."""
    flat.price = DEAR
    flat.wait(310)
    assert flat.state()["start_by"] == BOOT + end_s - WASH_S
    flat.wait(end_s - flat.now_s)
    return flat.finished_s and end_s - 900 < flat.finished_s <= end_s


def cases():
    return [(metered, ready_by, end_s) for metered in (True, False) for ready_by, end_s in TIMES]


def test_it_is_followed_from_the_settings():
    for metered, ready_by, end_s in cases():
        with uncalled(metered, ready_by=ready_by) as flat:
            load(flat)
            assert followed(flat, end_s)


def test_it_is_followed_if_wished_before_the_programme_and_a_reboot():
    for metered, ready_by, end_s in cases():
        with uncalled(metered) as flat:
            flat.wish(ready_by=ready_by)
            flat.power_cut()
            flat.wait(1800)
            load(flat)
            assert followed(flat, end_s)


def test_it_is_followed_if_wished_while_the_programme_is_held():
    for metered, ready_by, end_s in cases():
        with uncalled(metered) as flat:
            load(flat)
            flat.wish(ready_by=ready_by)
            assert followed(flat, end_s)


def test_it_is_followed_if_wished_for_a_restored_job_before_the_calls_are_back():
    for metered, ready_by, end_s in cases():
        with uncalled(metered) as flat:
            flat.price = DEAR
            load(flat)
            flat.price = None
            flat.power_cut(60)
            flat.wish(ready_by=ready_by)
            assert followed(flat, end_s)


def test_once_followed_it_survives_a_power_cut():
    with uncalled(True, ready_by="22:00") as flat:
        load(flat)
        flat.price = DEAR
        flat.wait(600)
        flat.power_cut(HOUR)
        assert followed(flat, 14 * HOUR)


def test_without_any_call_the_programme_ends_by_ready_in_s_however_often_it_is_wished():
    for metered in (True, False):
        with uncalled(metered, ready_by="22:00") as flat:
            load(flat)
            while flat.now_s < 1800 + 8 * HOUR:
                flat.wish(ready_by="22:00")
                flat.wait(1790)
            assert flat.finished_s and flat.finished_s <= 1800 + 8 * HOUR


def test_a_job_that_never_knew_the_time_starts_after_a_power_cut_since_its_time_may_have_passed():
    with uncalled(True, ready_by="11:00") as flat:
        load(flat)
        flat.power_cut(4 * HOUR)
        flat.price = DEAR
        flat.wait(300)
        assert flat.on
