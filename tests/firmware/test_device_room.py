from rig import BOOT, Dice, call_at, make_device, raises, settings_file
from wattbid_device.settings import Settings, SettingsError
from wattbid_protocol.broadcasts import Result


def test_results_for_other_periods_and_late_ones_do_nothing():
    for period, arrives_s, counts in (
        (600, 590, True),
        (300, 590, False),
        (900, 590, False),
        (600, 700, False),
    ):
        device = make_device("thermostat")
        device.step(550, 21.0, None)
        device.receive("call", call_at(560).encode(), False, 560)
        device.receive("result", Result(BOOT + period, 10**9, 0, 0).encode(), False, arrives_s)
        device.step(710, 21.0, None)
        assert (device.load.plan.set_c < 21) == counts


def test_bad_settings_name_the_setting():
    for values, words in (
        (settings_file("thermostat", min_off_s=60), "thermostat.min_off_s must be a number from 300"),
        (settings_file("thermostat", set_c=float("nan")), "thermostat.set_c"),
        (settings_file("thermostat", set_c=20, min_c=21), "thermostat.min_c"),
        (settings_file("thermostat", house={"los_w_k": 1}), "thermostat.house.los_w_k is not a setting"),
        (settings_file("thermostat", modes=["cool"]), "thermostat.modes"),
    ):
        assert words in str(raises(SettingsError, Settings, values, Dice(1).bits))
