"""Runs under MicroPython too."""

from rig import BOOT, raises
from wattbid_protocol import topics, wire
from wattbid_protocol.broadcasts import MAX_FORECAST_BYTES, Call, Forecast, Result
from wattbid_protocol.reports import MAX_REPORT_BYTES, Bid, FinishedJob, Reading


def test_every_message_survives_the_wire():
    for message in (
        Forecast(BOOT + 1, 300, [-5, 999_999_999], [0, 7], "lognormal"),
        Call(BOOT, 300, BOOT - 40, BOOT - 10, -3, 4, -2.5, 100, 3600, (BOOT + 7, 7200)),
        Result(BOOT, -135_450, 999_999_999, -1),
        Bid(BOOT, 5, step=(-1, 2), tie=wire.MAX_TIE, later_w=[1, 0]),
        Bid(BOOT, curve=[(1, 9), (2, 9), (3, 0)]),
        Reading(BOOT, -5, 1 << 40),
        FinishedJob(BOOT, BOOT + 3600, [0, 2000], 300),
    ):
        assert type(message).decode(message.encode()).__dict__ == message.__dict__


def test_unknown_fields_are_ignored_so_that_messages_can_grow():
    assert Bid.decode(b'{"v":1,"period":300,"must_run_w":7,"colour":[]}').must_run_w == 7


def test_the_largest_messages_fit_their_limits():
    top = wire.MAX_PRICE_MICRO
    assert len(Forecast(BOOT, 3600, [-top] * 288, [top] * 288, "lognormal").encode()) <= MAX_FORECAST_BYTES
    assert len(Bid(BOOT, top, curve=[(-top, top)] * 12, later_w=[top] * 95).encode()) <= MAX_REPORT_BYTES


def test_bad_bids_are_refused_with_a_reason():
    for fields, reason in (
        ('"must_run_w":1e999', "not_finite"),
        ('"must_run_w":-1', "malformed"),
        ('"must_run_w":true', "malformed"),
        ('"must_run_w":"5"', "malformed"),
        ('"must_run_w":0,"step":[1,2]', "malformed"),
        ('"must_run_w":0,"step":[0.25,2],"tie":1', "malformed"),
        ('"must_run_w":0,"curve":[[1,5],[2,6],[3,0]]', "malformed"),
        ('"must_run_w":0,"curve":[[2,5],[2,0]]', "malformed"),
        ('"must_run_w":0,"curve":[[1,5],[2,1]]', "malformed"),
        ('"must_run_w":0,"curve":[[1,5],[2,0]],"step":[1,1],"tie":1', "malformed"),
        ('"must_run_w":0,"later_w":' + "[" * 900 + "]" * 900, "malformed"),
        ('"must_run_w":0,"x":"' + "x" * 2048 + '"', "oversized"),
    ):
        payload = ('{"v":1,"period":300,' + fields + "}").encode()
        assert raises(wire.MessageError, Bid.decode, payload).reason == reason


def test_awards_follow_the_curve_and_the_cut_off():
    curve = Bid(0, 100, curve=[(10, 1000), (20, 0)])
    assert [curve.awarded_w(Result(0, price, price, 0)) for price in (5, 10, 15, 25)] == [
        1100,
        1100,
        600,
        100,
    ]
    step = Bid(0, step=(10, 2000), tie=5)
    cutoffs = ((9, -1), (10, 5), (10, 4), (11, wire.MAX_TIE))
    assert [step.awarded_w(Result(0, 0, *cutoff)) for cutoff in cutoffs] == [2000, 2000, 0, 0]


def test_no_id_can_act_as_a_wildcard_or_a_level():
    assert topics.is_id("washer-12_b")
    assert not any(
        topics.is_id(text) for text in ("", "a/b", "+", "#", "a.b", "*", ">", "a b", "é", "x" * 41, 5)
    )
