"""A hub's orders steer a device, within what its member has set on the device itself."""

from rig import BOOT, MEAN, Dice, make_device, settings_file
from test_plug import CHEAP, DEAR, wash
from test_thermostat import COOLING, HEATING, Run
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings
from wattbid_protocol.orders import Order


def window(start_s, end_s):
    return Order(BOOT + start_s, BOOT + end_s).encode()


def test_a_plug_waits_for_its_window_however_cheap_energy_is_before():
    (_, resumed_s), _, _ = wash(lambda _: CHEAP, order=window(5400, 6300))
    assert 5400 <= resumed_s <= 5420


def test_a_plug_starts_by_the_end_of_its_window_however_dear_energy_is():
    (_, resumed_s), _, _ = wash(lambda _: DEAR, order=window(3600, 4500))
    assert 4200 <= resumed_s < 4500


def test_a_window_that_is_over_or_past_the_deadline_changes_nothing():
    for price in (CHEAP, DEAR):
        unordered = wash(lambda _: price)[0]  # noqa: B023
        for order in (window(300, 1200), window(10_800, 11_700), b"", b"{"):
            assert wash(lambda _: price, order=order)[0] == unordered  # noqa: B023


def test_a_plug_with_a_window_meets_its_deadline_without_a_market():
    (held_s, _), ended_s, _ = wash(lambda _: None, market=False, order=window(5400, 6300))
    assert ended_s <= held_s + 7200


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
        for set_c, price in ((70, CHEAP), (70, DEAR), (-90, CHEAP), (-90, DEAR)):
            run = ordered(season, set_c)
            for _ in range(30):
                _, low_c, high_c, _ = run.period(price)
                assert season[3] - 2 <= low_c and high_c <= season[3] + 2


def test_a_bad_order_is_counted_and_leaves_the_last_one():
    device = make_device("plug")
    for payload in (window(0, 900), b'{"v":1,"start":5,"end":4}', b'{"v":1,"start":5,"end":6,"set_c":99}'):
        device.receive("order", payload, False, 0)
    assert device.bad_messages == 2 and device.load.order.end == BOOT + 900


def test_only_a_device_that_names_its_member_listens_to_a_hub():
    def subscriptions(**more):
        settings = Settings(dict(settings_file("plug"), **more), Dice(1).bits)
        return Runtime(settings, lambda: 0).client._topics

    assert set(subscriptions(member="m")) - set(subscriptions()) == {"wattbid/s/home/m/d/order"}
