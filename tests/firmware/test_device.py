from rig import BOOT, MEAN, Dice, call_at, make_device, raises, sent, settings_file
from wattbid_device.clock import MarketClock
from wattbid_device.settings import Settings, SettingsError
from wattbid_protocol.broadcasts import Call
from wattbid_protocol.reports import Bid, Reading


def hear(device, call, now_s, retained=False):
    device.receive("call", call.encode(), retained, now_s)
    return [Bid.decode(payload).period - BOOT for payload in sent(device, "bid")]


def test_a_call_gets_one_bid_and_its_copy_none():
    device = make_device("plug")
    assert hear(device, call_at(260), 260) == [300]
    assert hear(device, call_at(260), 265) == []


def test_a_restarted_aggregator_gets_the_bid_again():
    device = make_device("plug")
    hear(device, call_at(260), 260)
    assert hear(device, call_at(275), 275) == [300]


def test_a_retained_call_never_sets_the_clock():
    device = make_device("plug")
    assert hear(device, call_at(260), 5000, retained=True) == [] and device.clock.offset_s is None


def test_a_retained_call_is_answered_only_while_its_gate_is_open():
    device = make_device("plug")
    hear(device, call_at(260), 260)
    assert hear(device, call_at(560), 570, retained=True) == [600]
    assert hear(device, call_at(860), 895, retained=True) == []


def test_one_stale_or_garbled_call_moves_nothing():
    device = make_device("plug")
    hear(device, call_at(3260), 3260)
    assert hear(device, call_at(260), 3300) == []
    assert hear(device, call_at(9_000_260), 3400) == []
    assert hear(device, call_at(3560), 3560) == [3600] and device.clock.offset_s == BOOT


def test_the_clock_follows_a_real_jump_after_two_calls():
    device = make_device("plug")
    hear(device, call_at(3260), 3260)
    assert hear(device, call_at(260), 3560) == []
    assert hear(device, call_at(560), 3860) == [600]


def test_rubbish_is_counted_and_changes_nothing():
    device = make_device("plug")
    for kind in ("call", "result", "forecast"):
        for payload in (b"", b"\xff\xfe", b"[]", b'{"v":1}', b'{"v":2}', b"x" * 8000):
            device.receive(kind, payload, False, 0)
    assert device.bad_messages == 18 and not device.outbox and device.clock.offset_s is None


def test_readings_cover_whole_periods_and_add_up():
    device, readings = make_device("plug", ready_in_s=0), []
    for now_s in range(0, 1210, 7):
        device.step(now_s, None, 1200)
        readings += [Reading.decode(payload) for payload in sent(device, "reading")]
        if now_s == 266:
            hear(device, call_at(266), 266)
    assert [(r.period - BOOT, r.mean_w, r.total_wh) for r in readings] == [
        (300, 1200, 200),
        (600, 1200, 300),
        (900, 1200, 400),
    ]


def test_ready_by_follows_the_wall_clock_across_its_changes():
    midnight = 1_711_839_600  # 2024-03-31 00:00 in Berlin; at 02:00 the clocks go forward
    for before, after, wanted_h, hours in (
        (1, 2, 7, 6),
        (2, 1, 7, 8),
        (1, 2, 1, 1),
        (1, 2, 2.5, 2),
        (1, 1, 23, 23),
    ):
        now = midnight - 3600 * (before - 1)
        change = (midnight + 7200, 3600 * after)
        clock = MarketClock()
        clock.hear(Call(now + 40, 300, now, now + 30, MEAN, 1, None, None, 3600 * before, change), 1000)
        assert clock.next_local(int(wanted_h * 3600), 1000) == 1000 + 3600 * hours


def test_bad_settings_name_the_setting():
    for values, words in (
        (settings_file("plug", ready_by="7am"), "plug.ready_by"),
        (settings_file("plug", cycle_w=[4000]), "plug.cycle_w"),
        (settings_file("toaster"), "kind must be plug or thermostat"),
        (dict(settings_file("plug"), format=2), "format must be 1"),
        (dict(settings_file("plug"), id="a/#"), "site and id"),
        ([], "must be a JSON object"),
    ):
        assert words in str(raises(SettingsError, Settings, values, Dice(1).bits))
