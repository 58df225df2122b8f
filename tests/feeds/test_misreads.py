"""Files that look like others, and must not be read as those."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.bids import read_bids
from wattbid_aggregator.feeds.room_log import Columns, read_room_log
from wattbid_aggregator.feeds.trace import read_trace
from wattbid_aggregator.feeds.weather import read_weather

BERLIN = "Europe/Berlin"
ONE, TWO = "2024-05-13 14:00", "2024-05-13 15:00"


@pytest.mark.parametrize(
    "text",
    [
        f"time,kW,unit\n{ONE},1500,flat A\n{TWO},2,flat B",
        f"time,kW,currency\n{ONE},1500,EUR\n{TWO},2,eur",
        f'time,kW,share\n{ONE},1.500,"0,5"\n{TWO},2,"0,5"',
        f"time,value,unit\n{ONE},1500,kW\n{TWO},2,kW\nTotal,1502,kW",
        f"room,time,kW\nMax,{ONE},1500\nMax,{TWO},2",
        f"Site,Main,Feeder\ntime,kW,2023\n{ONE},1500,1\n{TWO},2,1",
        f"<time>,kW\n{ONE},1500\n{TWO},2",
        f"{{export}}\ntime,kW\n{ONE},1500\n{TWO},2",
        f"time,kWel\n{ONE},1500\n{TWO},2",
        f"time,PV (kWp)\n{ONE},1500\n{TWO},2",
        f"time,5 MW line (kW)\n{ONE},1500\n{TWO},2",
        f"time,kW\n{ONE},1500\n{TWO},2\n2024-05-13 16:00,unavailable",
        "t,kW,exported\n1715601600,1500,2024-06-01\n1715605200,2,2024-06-01",
        "date,runtime,time,kW\n2024-05-13,0:10,14:00,1500\n2024-05-13,0:20,15:00,2",
        "date;time;kW\n13.05.2024;14.00;1500\n13.05.2024;15.00;2",
        "date,time,kW\n2024-05-13,1400,1500\n2024-05-13,1500,2",
        "date,time,kW\n2024-05-13,2 PM,1500\n2024-05-13,3 PM,2",
        "date,hours,kW\n2024-05-13,14 - 15,1500\n2024-05-13,15 - 16,2",
        "time,timezone,kW\n2024-05-13 12:00,UTC,1500\n2024-05-13 13:00,UTC,2",
        "time (UTC+05:30),kW\n2024-05-13 17:30,1500\n2024-05-13 18:30,2",
        "time (America/Argentina/Salta),kW\n2024-05-13 09:00,1500\n2024-05-13 10:00,2",
        f"Time (CET/CEST),Load Forecast [MW],Actual Total Load [MW]\n{ONE},9,1.5\n{TWO},9,.002",
    ],
)
def test_layouts_of_the_same_load(points, text):
    assert points(text, "power", BERLIN) == [(0, 60, 1500), (60, 60, 2)]


@pytest.mark.parametrize(
    ("kind", "titles", "expected"),
    [
        ("power", "kWh/h,x", 50),
        ("price", "€/MWh without the 20 ct fee,x", 0.05),
        ("temperature", "temp f outside,x", 10),
        ("temperature", "outdoor,indoor (°C)", 50),
        ("temperature", "temp,dew_point_2m (°C)", 50),
        ("irradiance", "solar,DNI (W/m2)", 50),
    ],
)
def test_a_title_is_not_taken_at_its_first_word(read, kind, titles, expected):
    reading = read(f"time,{titles}\n1715601600,50,1\n1715602500,50,1", kind)
    assert reading.values == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        (f"time,DNI (W/m2)\n{ONE},1", "irradiance", "taken for the global horizontal"),
        (f"time,last reading,value\n{ONE},1,2", "power", "--column picks another: value"),
        (f"time (CET),kW\n{ONE},1", "power", "--zone UTC+1"),
        (f"time,kW\n{ONE},1\n{TWO},\n2024-05-13 16:00,1", "power", "within the interval of a neighbour: 1"),
        ("time,solar\n" + "\n".join(f"2024-05-13 {h}:00,0.5" for h in range(24)), "irradiance", "kW/m2"),
    ],
)
def test_what_is_assumed_is_said(read, text, kind, words):
    assert words in "".join(read(text, kind, BERLIN, unit="kW" if kind == "power" else None).notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"time,DKK/100kWh price\n{ONE},1", "--unit"),
        ("date,hour,€/kWh\n2024-05-13,0.00,1\n2024-05-13,0.50,2", "second, different value"),
    ],
)
def test_what_only_looks_known_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, zone=BERLIN)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "rows", "first"),
    [
        ("end", [f"2024-03-31 {h}:00" for h in (1, 2, 4, 5)], "2024-03-30T23:00"),
        ("end", [f"2024-10-27 {h}:00" for h in (1, 2, 3, 3, 4)], "2024-10-26T22:00"),
        (
            "end",
            ["2024-05-13 22:00", "2024-05-13 23:00", "2024-05-13 0:00", "2024-05-14 1:00"],
            "2024-05-13T19:00",
        ),
        (
            "date,hour ending",
            [f"2024-03-31,{h}" for h in range(1, 24)] + ["2024-04-01,1"],
            "2024-03-30T23:00",
        ),
        ("date,hour", [f"2024-10-27,{h}" for h in range(1, 26)] + ["2024-10-28,1"], "2024-10-26T22:00"),
    ],
)
def test_other_ways_to_write_a_clock_change_or_midnight(read, header, rows, first, order):
    lines = [f"{row},{n + 1}" for n, row in enumerate(rows)]
    reading = read("\n".join([f"{header},kW", *lines[::order]]), "power", BERLIN)
    assert reading.starts[0] == datetime.fromisoformat(first).replace(tzinfo=UTC).timestamp()
    assert set(np.diff(reading.starts)) == {3600} and reading.values.tolist() == list(range(1, len(rows) + 1))


def test_days_keep_their_midnights_and_their_lengths(read):
    days = ("2024-03-30", "2024-03-31", "2024-04-01")
    text = "date,sunrise,kWh\n" + "\n".join(f"{day},06:1{n},24" for n, day in enumerate(days))
    assert (read(text, "power", BERLIN).seconds / 3600).tolist() == [24, 23, 24]


def test_only_the_hourly_block_of_open_meteo_is_read(points):
    text = (
        "latitude,utc_offset_seconds\n52.5,7200\n\n"
        "time,temperature_2m (°C)\n2024-05-13T14:15,9\n\n"
        "time,temperature_2m (°C)\n2024-05-13T14:00,5\n2024-05-13T15:00,6\n\n"
        "time,temperature_2m_max (°C)\n2024-05-13,20\n2024-05-14,21\n2024-05-15,22\n"
    )
    assert points(text, "temperature") == [(0, 60, 5), (60, 60, 6)]


def test_a_bidder_named_like_a_total_keeps_the_bid(saved):
    buy, sell = read_bids(saved("name,side,price,kw\nSummer,buy,0.3,1\nMax,sell,0.1,2\nTotal,,,3"))
    assert (buy.kw.tolist(), sell.kw.tolist()) == ([1], [2])


@pytest.mark.parametrize("other", ["energy (kWh)", "energy", "consumption"])
def test_a_plugs_power_is_read_rather_than_its_energy(saved, other):
    assert read_trace(saved(f"time,{other},power\n1715601600,1,2000")).samples == [(1715601600, 2000)]


def test_a_logs_first_column_is_its_time(saved):
    rows = (f"{stamp},20,5,1,2024-06-01 00:00" for stamp in (ONE, TWO))
    assert (
        read_room_log(saved("\n".join(["when,indoor,outdoor,hvac,saved utc", *rows])), Columns()).step_s
        == 3600
    )


def test_a_log_may_keep_standard_time(saved):
    rows = (f"2024-03-31 {hour}:00,20,5,1" for hour in (1, 2, 3))
    log = read_room_log(saved("\n".join(["time (CET),indoor,outdoor,hvac", *rows])), Columns())
    assert log.indoor_c.tolist() == [20, 20, 20]


def test_falling_dates_are_no_closing_midnights(read):
    text = "date,kW\n2024-05-14,1\n2024-05-14,1\n2024-05-13,2"
    assert read(text, "power", BERLIN).values.tolist() == [2, 1]


def test_weather_is_the_outdoor_air(saved):
    weather = read_weather(saved(f"time,indoor (°C),outdoor\n{ONE},21,5"), ZoneInfo(BERLIN), 2024)
    assert weather.outdoor_c.values.tolist() == [5]
