import pytest

from billing.sites import DAY, HOUR, MAY, Street, day_of
from wattbid_aggregator.store.devices import Devices

_ = None


@pytest.mark.parametrize(
    ("kind", "watts", "totals", "wh", "estimated_wh", "unknown_h", "resets"),
    [
        ("plug", [100, _, _, 200], [5000, _, _, 6100], 1200, 900, 0, 0),  # the counter fills the gap
        ("plug", [100, _, 300, 0], None, 600, 200, 0, 0),  # no counter, but a short gap
        ("plug", [100, _, _, 300], None, 400, 0, 2, 0),  # no counter, and a long one
        ("plug", [100, 100, 100, 100], [5000, 5100, 40, 140], 400, 0, 0, 1),  # a reset costs nothing
        ("plug", [100, _, _, 200], [5000, _, _, 700], 800, 500, 0, 1),  # what it counted since
        ("plug", [100, _, 300, 0], [5000, _, 300, 300], 600, 200, 0, 1),
        ("plug", [100, _, _, 200], [5000, _, _, 1 << 53], 300, 0, 2, 1),  # no plug can draw that
        ("plug", [0, _, _, 200], [5000, _, _, 5000], 200, 0, 0, 0),  # a counter of whole kWh
        ("home-meter", [-900, -900, 0, 0], [5000, 4100, 4100, 4100], -1800, 0, 0, 0),  # export is no reset
        ("home-meter", [-900, _, _, -900], [9000, _, _, 6000], -3900, 2100, 0, 0),
        ("home-meter", [-900, _, _, -900], [500, _, _, -2200], -3600, 1800, 0, 0),  # nor is passing zero
        ("home-meter", [400, _, _, 400], [9000, _, _, 1000], 1400, 600, 0, 1),
        ("home-meter", [-400, -400, 0, 0], [-9000, -100, -100, -100], -800, 0, 0, 1),
    ],
)
def test_gaps_and_resets(tmp_path, kind, watts, totals, wh, estimated_wh, unknown_h, resets):
    street = Street(tmp_path)
    street.enrol("ann", kind)
    street.read("ann", MAY, day_of(*watts), totals and totals + [None] * 20)
    assert street.month()["ann"]["devices"]["ann"] == {
        "wh": wh,
        "estimated_wh": estimated_wh,
        "missing_s": watts.count(None) * HOUR,
        "unknown_s": unknown_h * HOUR,
        "late": 0,
        "resets": resets,
    }


def test_a_home_meter_replaces_its_plugs_from_when_it_is_there_and_they_stand_in_for_it(tmp_path):
    street = Street(tmp_path)
    street.enrol("washer", member="ann")
    street.enrol("hub", "hub", "ann")
    street.enrol("home", "home-meter", "ann", at=MAY + 4 * HOUR)
    street.read("washer", MAY, [100] * 24)
    street.read("home", MAY + 4 * HOUR, [1000] * 10 + [_] * 3 + [1000] * 7)
    ann = street.month()["ann"]
    assert {name: device["wh"] for name, device in ann["devices"].items()} == {"home": 17_000, "washer": 700}
    assert (ann["wh"], ann["estimated_wh"], ann["missing_s"]) == (17_700, 300, 3 * HOUR)


def test_a_revoked_device_keeps_its_history_and_is_not_missed(tmp_path):
    street = Street(tmp_path)
    street.enrol("ann")
    street.read("ann", MAY, [1000] * 4)
    Devices(street.site.database).revoke("ann", MAY + 4 * HOUR)
    ann = street.month()["ann"]
    assert (ann["cents"], ann["missing_s"]) == (100, 0)


def test_feeder_meters_add_up_and_load_of_no_member_is_the_sites(tmp_path):
    street = Street(tmp_path, "prices.fixed = 0.1\nunresponsive.kw = 0.5")
    street.enrol("ann")
    street.read("ann", MAY, [1000] * 24)
    for name, watts in (("north", [2000] * 24), ("south", [1000] * 10 + [_] * 4 + [1000] * 10)):
        street.enrol(name, "meter")
        street.read(name, MAY, watts)
    month = street.month()
    # 20 hours of 3 kW are metered; the other four are taken as 1 + 0.5 kW.
    assert (month["import_wh"], month["ann"]["cents"], month["(site)"]["cents"]) == (66_000, 240, 420)
    assert month["(site)"]["estimated_wh"] == 2000
    assert "6.000 kWh of the site's import is estimated." in month["notes"]


def test_a_member_who_was_never_heard_gets_no_reward_for_avoiding_others(tmp_path):
    street = Street(tmp_path, 'prices.fixed = 0.1\nbilling.rule = "budget-balanced"')
    for name in ("ann", "bob", "mute"):
        street.enrol(name)
    street.read("ann", MAY, [5000])
    street.read("bob", MAY, [5000])
    street.plan(1, MAY, 0.1)
    mute = street.month()["mute"]
    assert (mute["cents"], mute["days"][0]["unknown_s"]) == (0, DAY)


def test_a_change_of_period_within_a_day_loses_no_energy(tmp_path):
    street = Street(tmp_path)
    street.enrol("ann")
    street.read("ann", MAY, [1000] * 12)
    street.period_s = 900
    street.read("ann", MAY + 12 * HOUR, [2000] * 48)
    ann = street.month()["ann"]
    assert (ann["wh"], ann["missing_s"]) == (36_000, 0)
