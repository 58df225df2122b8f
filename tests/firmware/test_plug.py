from rig import BOOT, MEAN, Dice, make_device, trade
from wattbid_device.appliance.cycle import Cycle
from wattbid_protocol.broadcasts import Forecast
from wattbid_protocol.orders import Order

CYCLE_W = [2000, 2000, 100, 500]
LOADED_S = 1800
DEAR, CHEAP = 900_000, -50_000


def wash(price_at, seed=1, minutes_w=None, until_s=14_000, market=True, order=None, **settings):
    """Returns the times at which the relay changed, when the programme ended, and the bids."""
    device = make_device("plug", seed, **dict({"cycle_w": CYCLE_W, "ready_in_s": 7200}, **settings))
    if order is not None:
        device.receive("order", order, True, 0)
    minutes_w = minutes_w or [w for w in CYCLE_W for _ in range(5)]
    closed, power_w, done_s, ended_s, changes, bids = True, 0, 0, None, [], []
    for now_s in range(0, until_s, 10):
        if device.step(now_s, None, power_w) != closed:
            closed = not closed
            changes.append(now_s)
        if market and (cleared := trade(device, now_s, price_at(now_s))):
            bids.append(cleared[0])
        running = closed and now_s >= LOADED_S and done_s < 60 * len(minutes_w)
        power_w = minutes_w[done_s // 60] if running else 2 * closed
        if running:
            done_s, ended_s = done_s + 10, now_s + 10
    assert done_s == 60 * len(minutes_w)
    return changes, ended_s, bids


def test_holds_a_started_programme_until_its_bid_wins():
    (held_s, resumed_s), _, _ = wash(lambda now_s: CHEAP if now_s == 4490 else DEAR)
    assert LOADED_S + 30 <= held_s <= LOADED_S + 50
    assert 4500 <= resumed_s <= 4520


def test_meets_its_deadline_when_it_never_wins():
    (held_s, resumed_s), ended_s, bids = wash(lambda _: DEAR)
    assert held_s + 7200 - 1500 < resumed_s and ended_s <= held_s + 7200
    assert any(bid.must_run_w > 1800 and not bid.step for bid in bids)


def test_meets_its_deadline_without_results_and_without_a_market():
    starts = set()
    for seed in range(6):
        (held_s, resumed_s), ended_s, _ = wash(lambda _: None, seed, market=seed % 2)
        assert ended_s <= held_s + 7200
        starts.add(resumed_s)
    assert len(starts) >= 4  # they do not all start together


def test_no_price_cuts_a_running_cycle():
    dice = Dice(5)
    changes, _, _ = wash(lambda _: dice.between(-(10**9), 10**9) if dice.bits(2) else None)
    assert len(changes) == 2


def test_a_soak_does_not_end_the_cycle():
    changes, _, _ = wash(lambda _: CHEAP, minutes_w=[2000] * 15 + [3] * 20 + [2000] * 10)
    assert len(changes) == 2


def test_a_cycle_under_way_at_boot_is_left_alone():
    device = make_device("plug")
    assert all(device.step(now_s, None, 2000 if now_s % 900 > 600 else 1) for now_s in range(0, 7200, 10))


def test_a_plug_with_a_dead_meter_keeps_its_relay_closed():
    device = make_device("plug")
    readings = [0] * 200 + [None, float("nan")] * 20 + [2000] * 50
    assert all(device.step(10 * n, None, power_w) for n, power_w in enumerate(readings))


def test_bids_declare_the_whole_cycle():
    _, _, bids = wash(lambda now_s: CHEAP if now_s == 4490 else DEAR)
    waiting = [bid for bid in bids if bid.step]
    assert abs(waiting[0].step[1] + sum(waiting[0].later_w) - sum(CYCLE_W)) <= 2
    assert len({bid.tie for bid in waiting}) == len(waiting)
    assert abs(waiting[-1].step[1] + sum(bid.must_run_w for bid in bids) - sum(CYCLE_W)) <= 2


def test_bids_on_a_full_day_forecast():
    def dip(period):
        return Forecast(period, 300, [MEAN] * 200 + [1000] * 88, [10] * 288)

    device = make_device("plug", cycle_w=[2000], ready_in_s=3 * 86400)
    for now_s in range(0, 2100, 10):
        device.step(now_s, None, 2000 if now_s >= LOADED_S else 0)
        cleared = trade(device, now_s, DEAR, forecast=dip)
    assert cleared[0].step[0] < 1000


def test_a_cycle_keeps_its_energy_at_any_period_and_offset():
    cycle = Cycle([100, 2000, 300], 300)
    assert cycle.per_period(900) == [800]
    assert cycle.per_period(300, -150) == [50, 1050, 1150, 150]
    assert cycle.per_period(300, 450) == [1150, 150]
    assert cycle.per_period(300, 900) == []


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


def test_a_bad_order_is_counted_and_leaves_the_last_one():
    device = make_device("plug")
    for payload in (window(0, 900), b'{"v":1,"start":5,"end":4}', b'{"v":1,"start":5,"end":6,"set_c":99}'):
        device.receive("order", payload, False, 0)
    assert device.bad_messages == 2 and device.load.order.end == BOOT + 900
