import json
import signal

import pytest

from support import ROOT
from wattbid.cli import main
from wattbid_aggregator.errors import InputError
from wattbid_bench.scenarios.settings import load_scenario
from wattbid_bench.scenarios.streets import build_street

EXAMPLE = ROOT / "examples/prices.csv"
MIDNIGHT = 1_768_431_600  # 2026-01-15 in Berlin


@pytest.fixture
def wattbid(capsys, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture
def areas(tmp_path):
    rows = [f"{MIDNIGHT + 3600 * hour},100,{200 + hour}" for hour in range(48) if hour != 40]
    (tmp_path / "areas.csv").write_text("\n".join(["time,north,south", *rows]))
    return tmp_path / "areas.csv"


def test_json_has_the_unit_and_every_point(wattbid):
    status, out, err = wattbid("series", EXAMPLE, "--kind", "price", "--zone", "Europe/Berlin", "--json")
    result = json.loads(out)
    assert (status, err, result["unit"], len(result["points"])) == (0, "", "currency/kWh", 24)
    assert result["points"][1] == {"start": MIDNIGHT + 3600, "seconds": 3600, "value": 0.084}


def test_the_summary_shows_what_was_read_and_what_is_missing(wattbid, areas):
    _, out, _ = wattbid("series", areas, "--kind", "Price", "--column", "south", "--unit", "DKK/MWh")
    assert all(part in out for part in ("47 of 60 min", "DKK/kWh", "from 0.2 to 0.247", "1 gap, 1 h"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["series", EXAMPLE, "--kind", "price"], "prices.csv, line 3: "),
        (["series", EXAMPLE, "--kind", "prices"], "did you mean price?"),
        (["series", EXAMPLE, "--knid", "price"], "did you mean --kind?"),
        (["serie", EXAMPLE], "did you mean series?"),
        (["series", ROOT, "--kind", "price"], "cannot read it"),
        (["simulate", "heating-day", "--set", "prices.colum=a"], "did you mean column?"),
        (["simulate", "heating-day", "--set", "housse=1"], "did you mean houses?"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(wattbid, arguments, words):
    status, out, err = wattbid(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err


def test_a_scenario_says_how_to_read_its_files(areas, caplog):
    scenario = areas.with_name("mine.toml")
    scenario.write_text('houses = 1\n[prices]\nfile = "areas.csv"\nunit = "EUR/MWh"')
    with pytest.raises(InputError, match="prices.column: north, south"):
        build_street(load_scenario(str(scenario), [])[1], 1)
    street, _, currency = build_street(
        load_scenario(str(scenario), ["prices.column=south", "zone=UTC+1"])[1], 1
    )
    assert (street.start, street.prices.values[1], currency) == (MIDNIGHT, pytest.approx(0.201), "EUR")
    assert "1 gap" in caplog.text


def test_the_demo_takes_the_same_flags(wattbid, areas, monkeypatch):
    demos = []
    monkeypatch.setattr("wattbid_bench.demo.run_demo", lambda demo, *_: demos.append(demo))
    assert wattbid("demo", "--prices", areas, "--column", "north", "--unit", "p/kWh", "--homes", 1)[0] == 0
    assert (set(demos[0].street.prices.values), demos[0].currency) == ({1}, "GBP")
