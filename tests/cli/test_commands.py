import json
import signal

import pytest

from support import ROOT, SHARED, needs_shared
from wattbid.cli import main
from wattbid_device.settings import Settings


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@needs_shared
def test_clear_gives_every_known_answer(run):
    answers = json.loads((SHARED / "cases/auction-answers.json").read_text())
    assert len(answers) >= 7
    for answer in answers:
        cap = [] if answer["cap_kw"] is None else ["--cap-kw", answer["cap_kw"]]
        cleared = json.loads(run("clear", SHARED / "cases" / answer["file"], "--json", *cap)[1])
        assert (
            cleared["kw"] == answer["kw"] and answer["price_min"] <= cleared["price"] <= answer["price_max"]
        )


@pytest.mark.parametrize(
    ("cap", "price", "kw"), [(12, 0.30, 12), (14, 0.28, 14), (100, 0.22, 17), (0, 0.40, 0)]
)
def test_clear_the_example(run, cap, price, kw):
    assert json.loads(run("clear", ROOT / "examples/bids.csv", "--cap-kw", cap, "--json")[1]) == {
        "price": price,
        "kw": kw,
    }


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (None, ["clear", "x.csv"], "x.csv: cannot read it"),
        ("side,price,kw\nbuy,abc,1\n", ["clear", "x.csv"], "x.csv, line 2: price is 'abc', not a number"),
        ("side,price,kw\nbuy,inf,1\n", ["clear", "x.csv"], "line 2"),
        ("side,price,kw\n\nbuy,1,-1\n", ["clear", "x.csv"], "line 3: kw is negative"),
        ("side,price,kw\nhold,1,1\n", ["clear", "x.csv"], "buy or sell"),
        ("side,price\nbuy,1\n", ["clear", "x.csv"], "no column 'kw'"),
        ("side,price,kw,price_edn\nbuy,1,1,2\n", ["clear", "x.csv"], "did you mean price_end?"),
        ("side,price,kw,price_end\nbuy,5,1,4\n", ["clear", "x.csv"], "price_end is below price"),
        ("side,price,kw\n", ["clear", "x.csv"], "no bids"),
        (None, ["clear", "x.csv", "--cap-kw", "nan"], "--cap-kw"),
        (None, ["serve", "nowhere"], "wattbid init nowhere"),
        ("", ["init", "x.csv"], "x.csv"),
        (None, ["demo", "--day", "31.2.2024"], "not a date"),
        (None, ["demo", "--zone", "Mars"], "unknown time zone"),
        (
            "time,EUR/kWh\n2024-05-13T12:00Z,1\n",
            ["demo", "--prices", "x.csv", "--day", "2025-01-01"],
            "no value for",
        ),
        (None, ["simulate", "coling-day"], "did you mean cooling-day?"),
        (None, ["simulate", "cooling-day", "--set", "house=5"], "did you mean houses?"),
        (None, ["simulate", "cooling-day", "--set", "houses"], "KEY=VALUE"),
        (None, ["simulate", "cooling-day", "--set", "houses=-1"], "houses"),
        (None, ["simulate", "cooling-day", "--set", "houses=0"], "nothing would bid"),
        (None, ["simulate", "cooling-day", "--set", "day=13-45"], "not a day"),
        (None, ["simulate", "cooling-day", "--set", "weather=x.csv"], "x.csv: cannot read it"),
        (None, ["simulate", "deferrable-day", "--set", "strategy=midpoint"], "strategy"),
        (None, ["simulate", "deferrable-day", "--set", "uncertainty=nan"], "uncertainty"),
        (None, ["simulate", "cooling-day", "--set", "weather="], "must name a file"),
        (None, ["simulate", "cooling-day", "--set", "strategy=naive"], "has none of"),
        ("hoses = 5", ["simulate", "x.csv"], "x.csv: unknown setting hoses"),
        ("format = 2", ["simulate", "x.csv"], "format must be 1"),
        (None, ["frobnicate"], "invalid choice"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, tmp_path, text, arguments, words):
    if text is not None:
        (tmp_path / "x.csv").write_text(text)
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err


def test_init_never_overwrites(run, tmp_path):
    run("init", "site")
    (tmp_path / "site/site.toml").write_text("mine")
    assert run("init", "site")[0] == 2 and (tmp_path / "site/site.toml").read_text() == "mine"


@pytest.mark.parametrize("kind", ["plug", "thermostat"])
def test_device_add_prints_settings_that_the_firmware_takes_and_stores_no_password(run, tmp_path, kind):
    run("init", "site")
    settings = Settings(
        json.loads(run("device", "add", "site", "d1", "--kind", kind, "--name", "[red]x")[1]), lambda _: 0
    )
    assert (settings.id, settings.host, settings.port) == ("d1", "127.0.0.1", 1883)
    assert not any(settings.password.encode() in path.read_bytes() for path in (tmp_path / "site").iterdir())
    assert (
        run("device", "add", "site", "d1", "--kind", kind)[0]
        == run("device", "add", "site", "a/#", "--kind", kind)[0]
        == 2
    )
    assert run("device", "revoke", "site", "d1")[0] == 0
    assert "[red]x" in (listing := run("device", "list", "site")[1]) and "revoked" in listing


@pytest.mark.parametrize(
    "command", ["", "demo", "init", "serve", "clear", "simulate", "device", "device add", "device revoke"]
)
def test_help_has_an_example(run, capsys, command):
    with pytest.raises(SystemExit):
        run(*command.split(), "--help")
    assert "example:\n  wattbid " in capsys.readouterr().out
