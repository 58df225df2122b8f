from flat import HOUR, SET, STATE, Flat
from laundry import CHEAP
from rig import BOOT, MEAN, raises
from wattbid_device.thermostat.schedule import latest_entry

FRIDAY_0800 = BOOT  # 2027-01-15 08:00 UTC
WEEK = "Mo-Fr 06:30 21; sa-su 08:00 20.5; Mo-Su 22:30 17;"


def room(**section):
    return Flat("thermostat", learn=False, house={"hvac_w": 9000}, **section)


def mean_c(flat, hours=3):
    flat.wait(2 * HOUR)
    total = 0
    for _ in range(hours * 60):
        flat.wait(60)
        total += flat.house.air_c
    return total / hours / 60


def test_a_new_set_point_takes_its_limits_along_and_outlasts_a_power_cut():
    with room() as flat:
        flat.price = MEAN
        assert flat.wish(set_c=17)["set_c"] == 17
        flat.power_cut()
        flat.wait(4 * HOUR)
        assert abs(mean_c(flat) - 17) < 0.5 and flat.client.last[STATE].retain


def test_the_slider_trades_comfort_for_savings():
    def mean_at(comfort):
        with room() as flat:
            flat.price = 280_000
            flat.wish(comfort=comfort)
            return mean_c(flat)

    assert mean_at(0) + 0.15 < mean_at(50) < mean_at(100) - 0.5 < 20.6


def test_the_button_overrides_any_price_for_two_hours():
    with room() as flat:
        assert mean_c(flat) < 20.2
        flat.runtime.press()
        flat.wait(HOUR)
        warmest = 0
        for _ in range(55):
            flat.wait(60)
            warmest = max(warmest, flat.house.air_c)
            assert flat.house.air_c > 20.2 and flat.state()["run_now"]
        assert warmest > 21.3
        assert mean_c(flat) < 20.2 and not flat.state()["run_now"]


def test_off_waits_for_the_minimum_run_and_then_no_price_heats():
    with room(set_c=25) as flat:
        flat.price = CHEAP
        while not flat.on:
            flat.step()
        assert flat.wish(mode="off")["mode"] == "off"
        flat.wait(HOUR)
        (started_s, _), (stopped_s, _) = flat.switched
        assert stopped_s - started_s == 300 and flat.state()["activity"] == "off"


def test_a_change_to_cooling_passes_through_the_whole_off_time():
    for learn in (False, True):
        with Flat("thermostat", set_c=30, modes=["heat", "cool"], learn=learn) as flat:
            flat.wait(600)
            state = flat.wish(mode="cool", set_c=10)
            assert state["mode"] == "cool" and state["activity"] == "heating"
            flat.wait(900)
            (heated_s, _), (stopped_s, _), (cooled_s, _) = flat.switched
            assert stopped_s - heated_s >= 300 and cooled_s - stopped_s >= 300
            assert flat.state()["activity"] == "cooling" and flat.runtime.device.load.room.model.b[0] < 0
            flat.power_cut()
            flat.wait(600)
            assert flat.on and flat.mode == "cool" and flat.wish(mode="heat")["set_c"] == 30


def test_power_cuts_in_the_middle_of_a_change_to_cooling_lose_nothing():
    with Flat("thermostat", set_c=30, modes=["heat", "cool"]) as flat:
        while not flat.on:
            flat.step()
        flat.wish(mode="cool")
        flat.wish(mode="off")
        for _ in range(2):
            flat.power_cut()
            flat.wait(600)
            assert not flat.on and flat.mode == "cool" and flat.state()["mode"] == "off"
        raises(OSError, open, flat.path + ".bad")


def test_a_stream_of_wishes_does_not_keep_the_heating_off():
    for seed in range(4):
        with Flat("thermostat", 2, seed, learn=False, compressor=False) as flat:
            for step in range(100):
                flat.wish(set_c=25 + step % 2)
            assert flat.on


def test_a_fault_in_reporting_touches_no_relay_and_a_lasting_one_in_control_is_told():
    def fail(*_):
        raise ZeroDivisionError

    with room(set_c=25) as flat:
        flat.price = None
        flat.wait(600)
        flat.runtime.flush = fail
        flat.wait(60)
        assert flat.on and not flat.state()["problem"]
        flat.runtime.device.step = fail
        flat.wait(20)
        assert not flat.on and flat.state()["problem"] == "no_control"


def test_a_set_point_by_hand_outranks_an_entry_that_came_before_it():
    with room() as flat:
        flat.wish(schedule="Fr 07:00 19; Fr 09:00 16", set_c=20)
        flat.wait(600)
        assert flat.state()["set_c"] == 20
        flat.power_cut(HOUR)
        flat.wish(set_c=22)
        flat.wait(600)
        assert flat.state()["set_c"] == 22


def test_a_bad_wish_is_refused_whole_and_the_cause_is_told():
    with room() as flat:
        for wishes, cause in (
            ({"mode": "cool"}, "mode must be off or heat"),
            ({"set_c": 60}, "from 5 to 35"),
            ({"set_c": "21"}, "must be a number"),
            ({"set_c": 18, "comfort": -1}, "comfort must be"),
            ({"set_c": 18, "setpoint": 18}, "a thermostat knows"),
            ({"schedule": "Mo 25:00 21"}, "time of day"),
            ({"schedule": "Mo 05:00 nan"}, "not finite"),
            ({"schedule": "weekdays 05:00 21"}, "must look like"),
            ({"run_now": "yes"}, "true or false"),
        ):
            state = flat.wish(**wishes)
            assert cause in state["refused"] and (state["set_c"], state["schedule"]) == (21, ""), wishes
        assert flat.wish(set_c=20)["refused"] == ""


def test_field_fault_11_a_retained_wish_does_nothing():
    with room() as flat:
        flat.hear(SET, b'{"v": 1, "set_c": 30}', True)
        flat.step()
        assert flat.state()["set_c"] == 21


def test_a_schedule_gives_the_last_entry_before_now():
    for hours, entry_hours, set_c in (
        (0, -1.5, 21),
        (15, 14.5, 17),
        (23, 14.5, 17),
        (24, 24, 20.5),
        (71, 70.5, 21),
    ):
        assert latest_entry(WEEK, FRIDAY_0800 + hours * HOUR) == (
            FRIDAY_0800 + int(entry_hours * HOUR),
            set_c,
        )
    assert latest_entry("Sa-Mo 07:00 19", FRIDAY_0800) == (FRIDAY_0800 - 97 * HOUR, 19)
    assert latest_entry(" ", FRIDAY_0800) is None
    raises(ValueError, latest_entry, "Mo 07:00 19;" * 22, 0)


def test_a_set_point_by_hand_holds_until_the_schedules_next_entry_even_through_a_power_cut():
    with room() as flat:
        flat.wish(schedule="Fr 07:00 19; Fr 10:00 22")
        flat.wait(600)
        assert flat.state()["set_c"] == 19
        flat.wish(set_c=20)
        flat.power_cut(60)
        flat.wait(HOUR)
        assert flat.state()["set_c"] == 20
        flat.wait(HOUR)
        assert flat.state()["set_c"] == 22


def test_field_fault_9_no_schedule_runs_until_the_time_is_known():
    with room() as flat:
        flat.price = None
        flat.wish(schedule="Mo-Su 00:00 12")
        flat.wait(HOUR)
        assert flat.state()["set_c"] == 21


def test_field_fault_15_a_sensor_that_is_lost_or_never_there_means_off_and_an_alarm():
    for at_boot in (False, True):
        with room(set_c=25) as flat:
            flat.sensor = not at_boot
            flat.wait(600)
            assert flat.on != at_boot
            flat.sensor = False
            flat.wait(80)
            assert not flat.on and flat.state()["problem"] == "no_sensor"


def test_field_fault_3_discovery_and_state_are_sent_on_every_connection_and_when_home_assistant_starts():
    with room() as flat:
        flat.wait(20)
        del flat.client.last[STATE]
        flat.client.connections += 1
        flat.wait(10)
        assert len(flat.client.streamed) == 2 and flat.client.last.pop(STATE)
        flat.hear("wattbid/s/home/d/homeassistant/status", b"online")
        flat.wait(10)
        assert len(flat.client.streamed) == 3 and STATE in flat.client.last
