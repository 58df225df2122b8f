import json
import signal
from bisect import bisect_right
from datetime import datetime
from itertools import pairwise

import pytest

from laundry import DEAR, Laundry
from support import ROOT, SHARED, needs_shared
from wattbid.cli import main
from wattbid_aggregator.feeds.trace import read_trace

# Start on the file's clock, minutes and kWh, as listed with the reference data.
TRACES = {
    "washingmachine_11f01e_2011.12.03": [("15:12", 121, 0.57)],
    "washingmachine_9966de_2011.09.15": [("10:18", 151, 1.15)],
    "dishwasher_b7e6f4_2012.02.16": [("08:52", 74, 1.83)],
    "dishwasher_b81d04_2012.05.26": [("11:09", 73, 1.26)],
    "laundrydryer_b7e43d_2012.01.15": [("20:01", 63, 2.01), ("22:34", 41, 1.18)],
    "laundrydryer_b7e43d_2012.01.20": [("17:10", 61, 1.49)],
}
CASES = SHARED / "cases/inputs"
PAUSING = {"dishwasher_long_drying.csv": 228, "own_delay_timer.csv": 243}  # minutes from first to last work
NOON = 1_714_564_800  # 2024-05-01T12:00Z


def trace_path(name):
    return SHARED / f"data/appliances/tracebase_{name}.csv"


def utc(name, clock):
    return int(datetime.strptime(f"{name[-10:]} {clock}Z", "%Y.%m.%d %H:%M%z").timestamp())


@pytest.fixture
def cycles(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def call(trace, *flags):
        if isinstance(trace, str):
            (tmp_path / "trace.csv").write_text(trace)
            trace = tmp_path / "trace.csv"
        status = main(["cycles", str(trace), *flags])
        out, err = capsys.readouterr()
        if status:
            assert (status, out, err.count("\n")) == (2, "", 1)
            return err
        return json.loads(out)["cycles"] if "--json" in flags else out

    return call


@needs_shared
@pytest.mark.parametrize("name", TRACES)
def test_finds_the_cycles_of_real_appliances(cycles, name):
    for found, (clock, minutes, kwh) in zip(cycles(trace_path(name), "--json"), TRACES[name], strict=True):
        assert abs(found["start"] - utc(name, clock)) <= 120
        assert found["minutes"] == pytest.approx(minutes, abs=3)
        assert found["kwh"] == pytest.approx(kwh, rel=0.05)


@needs_shared
@pytest.mark.parametrize("step_s", [1, 10])
@pytest.mark.parametrize("name", TRACES)
def test_a_plug_holds_real_programmes_once_and_they_end_on_time(name, step_s):
    """Four runs: the cautious first ones, and then one on what was learned. No bid ever wins."""
    times, watts = zip(*read_trace(trace_path(name)).samples, strict=True)
    laundry = Laundry(step_s, ready_in_s=5 * 3600)
    laundry.price = DEAR
    for run in range(4):
        clock, minutes, _ = TRACES[name][run % len(TRACES[name])]
        first, last = (bisect_right(times, utc(name, clock) + s) for s in (0, 60 * minutes + 60))
        loaded_s = laundry.now_s
        taken_s = laundry.wash([(times[i + 1] - times[i], watts[i]) for i in range(first, last)])
        assert len(laundry.opened_s) == run + 1 and laundry.opened_s[-1] - loaded_s < 240
        assert taken_s <= 5 * 3600 and laundry.plug.problem is None
    assert taken_s > 4 * 3600


@needs_shared
@pytest.mark.parametrize("name", PAUSING)
def test_a_programme_with_a_long_pause_is_one_cycle(cycles, name):
    samples = read_trace(CASES / name).samples
    kwh = sum((end - start) * watts for (start, watts), (end, _) in pairwise(samples)) / 3.6e6
    (found,) = cycles(CASES / name, "--json")
    assert found["minutes"] == PAUSING[name] and found["kwh"] == pytest.approx(kwh, rel=0.02)


@needs_shared
@pytest.mark.parametrize("step_s", [1, 10])
@pytest.mark.parametrize("name", PAUSING)
def test_a_plug_holds_a_programme_with_a_long_pause_once_and_it_ends_on_time(name, step_s):
    """Five runs with default settings, the last two on what was learned. No bid ever wins."""
    answers = json.loads((CASES / "answers.json").read_text())
    (right,) = (answer["right"] for answer in answers if answer["file"] == name)
    phases = [(end - start, watts) for (start, watts), (end, _) in pairwise(read_trace(CASES / name).samples)]
    drawing = [at for at, (_, watts) in enumerate(phases) if watts]
    laundry = Laundry(step_s)
    laundry.price = DEAR
    for run in range(1, 6):
        taken_s = laundry.wash(phases[drawing[0] : drawing[-1] + 1])
        assert len(laundry.opened_s) == run * right["holds_per_run"]
        assert taken_s <= 60 * right["ends_by_min"] and laundry.plug.problem == right.get("problem")


@pytest.mark.parametrize(
    ("phases", "minutes"),
    [
        ([(60, 1000), (100, 0), (10, 2000)], [170]),  # drying
        ([(60, 1000), (200, 0), (2, 60)], [262]),  # a late drain
        ([(15, 2000), (50, 0), (50, 0), (60, 500)], [175]),  # a soak
        ([(60, 1000), (50, 0), (40, 1000)], [60, 40]),  # two loads
        ([(60, 1000), (200, 0), (15, 2000)], [60, 15]),
    ],
)
def test_parts_are_one_cycle_unless_both_are_whole_loads_or_far_apart(cycles, phases, minutes):
    watts = [watts for length, watts in [(30, 0), *phases, (1, 0)] for _ in range(length)]
    text = "time,W\n" + "".join(f"{NOON + 60 * minute},{w}\n" for minute, w in enumerate(watts))
    assert [cycle["minutes"] for cycle in cycles(text, "--json")] == minutes


def test_the_example_has_one_cycle_despite_its_soak_and_display(cycles):
    (found,) = cycles(ROOT / "examples/washer-trace.csv", "--json")
    assert (found["start"], found["minutes"]) == (utc("2026.01.15", "08:30"), 89)
    assert found["kwh"] == pytest.approx((6 * 60 + 16 * 2050 + 30 * 180 + 16 * 160 + 9 * 480) / 6e4, rel=0.02)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("time,power\n2024-05-01 12:00,2000\n2024-05-01 12:30,0\n", []),
        ("time,Power (kW)\n2024-05-01T14:00+02:00,2\n2024-05-01T14:30+02:00,0\n", []),
        ("time,power\n2024-05-01 14:00,2\n2024-05-01 14:30,0\n", ["--unit", "kW", "--zone", "Europe/Berlin"]),
        (f"time,volts,power_w,kWh\n{NOON + 1800},230,-1,1\n{NOON + 60},230,,0\n{NOON},230,2000,0\n", []),
        (f"time,a,b\n{NOON},1,2000\n{NOON + 1800},1,0\n", ["--column", "b"]),
        ("01/05/2024 12:00:00;9;9\n01/05/2024 12:00:00;2000;9\n01/05/2024 12:30:00;0;9\n", []),
    ],
)
def test_layouts_of_the_same_cycle(cycles, text, flags):
    assert cycles(text, "--json", *flags) == [{"start": NOON, "minutes": 30, "kwh": 1}]


def test_a_repeated_stamp_is_not_taken_for_the_repeated_hour(cycles):
    text = "27/10/2024 02:10:00;0;0\n27/10/2024 02:10:00;2000;0\n27/10/2024 02:40:00;0;0\n"
    assert cycles(text, "--json", "--zone", "Europe/Berlin")[0]["start"] == utc("2024.10.27", "00:10")


def test_a_sample_holds_for_an_hour_at_most(cycles):
    text = f"time,W\n{NOON},1000\n{NOON + 10**8},1000\n{NOON + 10**8 + 360},0\n"
    assert [cycle["kwh"] for cycle in cycles(text, "--json")] == [1, 0.1]


def test_says_when_it_assumed_utc(cycles):
    assert "read as UTC" in cycles(ROOT / "examples/washer-trace.csv")
    assert "UTC" not in cycles(ROOT / "examples/washer-trace.csv", "--zone", "Europe/Berlin")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,power\n", "no rows"),
        ("time,power\n2024-05-01 12:00,\n", "no values"),
        ("time,power\n2024-05-01 12:00,90\n2024-05-01 12:01,lots\n", "line 3: power is 'lots'"),
        ("time,power\n2024-05-01 12:00,90\nnoon,5\n", "line 3: 'noon'"),
        ("time,power\n2024-05-01 12:00,-900\n2024-05-01 12:01,90\n", "line 2: -900 W"),
        ("time,power\n2024-05-01 12:00,2.1\n", "--unit"),
        ("time,kWh\n2024-05-01 12:00,200\n", "W or kW"),
        ("time,a,b\n2024-05-01 12:00,1,2\n", "--column"),
        ("time,power\n01/05/2024 12:00,90\n", "day or month"),
        ("01/05/2024 12:00:00;x;9\n", "line 1: power (W) is 'x'"),
        ("01/05/2024 12:00:00;9;9\n01/13/2024 12:00:01;9;9\n", "line 2"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(cycles, text, cause):
    message = cycles(text)
    assert "trace.csv" in message and cause in message
