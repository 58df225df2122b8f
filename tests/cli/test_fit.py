import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support import ROOT, SHARED, needs_shared, wattbid, wattbid_json
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.room_log import Columns, read_room_log
from wattbid_bench.fit import fit_log

EXAMPLE = ROOT / "examples/room-log.csv"
HEADER, *LINES = EXAMPLE.read_text().splitlines()[1:]
ROWS = [(datetime.fromisoformat(time), *map(float, rest)) for time, *rest in (x.split(",") for x in LINES)]


@pytest.fixture(scope="module")
def example_score():
    return fit_log(read_room_log(EXAMPLE, Columns()))


def written(tmp_path, header, lines):
    path = tmp_path / "log.csv"
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def test_the_example_is_predicted_far_better_than_by_persistence():
    score = wattbid_json("fit", EXAMPLE, "--horizon", 30)
    indoor_c = np.array([row[1] for row in ROWS[len(ROWS) // 2 :]])
    assert score["persistence_rmse_c"] == pytest.approx(np.sqrt(np.mean((indoor_c[6:] - indoor_c[:-6]) ** 2)))
    assert 0.05 < score["rmse_c"] < 0.35 * score["persistence_rmse_c"]  # no better than the sensor
    assert f"{score['rmse_c']:.3f} °C" in wattbid("fit", EXAMPLE, "--horizon", 30).stdout


def test_the_second_half_trains_nothing(tmp_path, example_score):
    lines = [f"{t},{i + 3 * h * (n > len(ROWS) / 2)},{o},{h},{s}" for n, (t, i, o, h, s) in enumerate(ROWS)]
    score = fit_log(read_room_log(written(tmp_path, HEADER, lines), Columns()))
    assert score.training_misfit == example_score.training_misfit
    assert score.rmse_c > 3 * example_score.rmse_c


def clocks_going_back(time):
    moment = (time - ROWS[0][0] + datetime(2025, 10, 25)).replace(tzinfo=ZoneInfo("UTC"))
    return f"{moment.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M}"


@pytest.mark.parametrize(
    ("header", "line", "zone"),
    [
        (HEADER, lambda t, i, o, h, s: f"{(t - ROWS[0][0]).total_seconds()},{i},{o},{h},{s}", None),
        (HEADER, lambda t, i, o, h, s: f"{t},{i},{o},{-3000 * h},{s / 1000}", None),
        (HEADER, lambda t, i, o, h, s: f"{clocks_going_back(t)},{i},{o},{h},{s}", ZoneInfo("Europe/Berlin")),
        (HEADER, lambda t, i, o, h, s: f"{t + timedelta(seconds=t.minute % 3)},{i},{o},{h},{s}", None),
        ("Date," + HEADER, lambda t, i, o, h, s: f"{t - timedelta(5):%m/%d/%Y,%H:%M},{i},{o},{h},{s}", None),
        ("Date," + HEADER, lambda t, i, o, h, s: f"{t - timedelta(5):%d/%m/%Y,%H:%M},{i},{o},{h},{s}", None),
    ],
)
def test_units_signs_and_stamps_do_not_matter(tmp_path, example_score, header, line, zone):
    score = fit_log(read_room_log(written(tmp_path, header, [line(*row) for row in ROWS]), Columns(), zone))
    assert score.rmse_c == pytest.approx(example_score.rmse_c, rel=1e-3)


def test_fahrenheit_is_reported_in_celsius(tmp_path, example_score):
    lines = [f"{t},{i * 1.8 + 32},{o * 1.8 + 32},{h},{s}" for t, i, o, h, s in ROWS]
    path = written(tmp_path, "at,Room (F),Outside °F,hvac,solar", lines)
    score = wattbid_json("fit", path, "--time", "at", "--indoor", "room (f)", "--outdoor", "Outside °F")
    assert score["rmse_c"] == pytest.approx(example_score.rmse_c, rel=1e-3)


def test_holes_in_the_training_half_cost_little(tmp_path, example_score):
    lines = [
        f"{t},{i if n % 7 else ''},{o if n % 5 else ''},{h},{s}" for n, (t, i, o, h, s) in enumerate(ROWS)
    ]
    score = fit_log(read_room_log(written(tmp_path, HEADER, lines[:60] + lines[90:]), Columns()))
    assert score.rmse_c < 1.3 * example_score.rmse_c


def test_a_room_where_nothing_happens_gives_numbers(tmp_path):
    path = written(tmp_path, HEADER, [f"{60 * n},20,20,0,0" for n in range(300)])
    score = json.loads(wattbid("fit", path, "--json").stdout)
    assert score["persistence_rmse_c"] == 0 and score["rmse_c"] < 0.01


@pytest.mark.parametrize(
    ("header", "lines", "horizon_s", "message"),
    [
        ("", [], None, "the file is empty"),
        (HEADER, [], None, "'indoor' holds no values"),
        (HEADER, LINES[:1], None, "only one time"),
        (HEADER, LINES[:20], None, "it needs 24"),
        ("time,room,outdoor,hvac,solar", LINES, None, "no column 'indoor'; choose one with --indoor"),
        (
            HEADER,
            [*LINES[:9], "2026-01-12 00:45,warm,1,0,0"],
            None,
            "line 11: indoor is 'warm', not a number",
        ),
        (HEADER, ["0,70.5,40,0,0"], None, r"line 2: indoor is 70.5, which is not plausible.*\(F\)"),
        (HEADER, [*LINES[:9], "soon,20,1,0,0"], None, "line 11: 'soon' is not a time"),
        (HEADER, ["12:00,20,1,0,0"], None, "line 2: '12:00' has no date"),
        (HEADER, ["0,20,1,0,0", "60,20,1,0,0", "60,21,1,0,0"], None, "line 4: a second, different row"),
        (HEADER, ["0.01,20,1,0,0", "0.02,20,1,0,0"], None, "read as seconds"),
        (
            HEADER,
            [f"{t},20,1,0,0" for t in (0, 60, 120, 1e12)],
            None,
            "line 5: this time makes the log longer",
        ),
        (HEADER, LINES, 420, "multiple of its step, 5 minutes"),
        (HEADER, LINES, 2 * 86400, "a whole --horizon apart"),
    ],
)
def test_bad_input_names_file_place_and_cause(tmp_path, header, lines, horizon_s, message):
    with pytest.raises(InputError, match="log.csv.*" + message):
        fit_log(read_room_log(written(tmp_path, header, lines), Columns()), horizon_s)


def test_bad_input_is_one_line_and_status_2():
    done = wattbid("fit", EXAMPLE, "--solar", "sun")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


@needs_shared
@pytest.mark.parametrize(
    ("name", "titles", "mean_c", "target"),
    [
        ("armadillo_data_H2.csv", ("T_int", "T_ext", "P_hea", "I_sol"), 32.9751, 0.6),
        ("varennes_library_2018-01_02.csv", ("T_int", "T_ext", "heating_total", "GHI"), 20.2488, 0.6),
        ("darkgreybox_demo_data.csv", ("Ti", "Ta", "Ph"), 19.2233, 0.6),
        (
            "ecobee_house_2016-07.csv",
            ("Current Temp (F)", "Outdoor Temp (F)", "Cool Stage 1 (sec)"),
            23.4611,
            1.05,
        ),
    ],
)
def test_real_logs_are_predicted_an_hour_ahead(name, titles, mean_c, target):
    log = read_room_log(SHARED / "data/thermal" / name, Columns(None, *titles))
    assert np.nanmean(log.indoor_c) == pytest.approx(mean_c, abs=1e-4)
    score = fit_log(log, 3600)
    assert score.rmse_c <= target * score.persistence_rmse_c
