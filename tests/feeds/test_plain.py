"""Tables of times and values, as people type and save them."""

import io
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from wattbid_aggregator.errors import InputError

BERLIN = "Europe/Berlin"
TWO_HOURS = [(0, 60, 0.25), (60, 60, -0.05)]


def at_minutes(title, minutes, values):
    noon = datetime(2024, 5, 13, 12, tzinfo=UTC)
    rows = (f"{noon + timedelta(minutes=m)},{value}" for m, value in zip(minutes, values, strict=True))
    return "\n".join([f"time,{title}", *rows])


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M:%S.000",
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%d %H:%M %Z",
        "%Y-%m-%dT%H:%M+02:00[Europe/Berlin]",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
        "%Y%m%d%H",
        "%Y%m%d:%H%M",
        "%d.%m.%y %H:%M",
        "%d.%m.%Y %H.%M",
        "%d/%m/%Y, %H:%M",
        "%d-%m-%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%Y %I %p",
        "%H:%M %d.%m.%Y",
        "%d-%b-%Y %H:%M",
        "%d. Mai %Y %H:%M Uhr",
        "%B %d, %Y at %I:%M %p",
        "%a, %d %b %Y %H:%M:%S GMT+2",
    ],
)
def test_spellings_of_a_time(points, pattern):
    first, second = (datetime(2024, 5, 13, h, tzinfo=ZoneInfo(BERLIN)).strftime(pattern) for h in (14, 15))
    assert points(f"time;EUR/kWh\n{first};0.25\n{second};-0.05\n", zone=BERLIN) == TWO_HOURS


@pytest.mark.parametrize(
    "text",
    [
        "time,EUR/kWh\n1715601600000,0.25\n1715605200000,-0.05",
        "time,EUR/kWh\n45425.5833333333,0.25\n45425.625,-0.05",
        "Date,Time,EUR/kWh\n13.05.2024,14:00,0.25\n13.05.2024,15:00,-0.05",
        "Datum;von;bis;ct/kWh\n13.05.2024;14:00;15:00;25\n13.05.2024;15:00;16:00;-5",
        "Date,Time,EUR/kWh\n2024-05-13,14:00-15:00,0.25\n2024-05-13,15:00-16:00,-0.05",
        "Date,Hour Ending,EUR/kWh\n2024-05-13,15,0.25\n2024-05-13,16,-0.05",
        "Interval End,EUR/kWh\n2024-05-13 15:00,0.25\n2024-05-13 16:00,-0.05",
        "to,from,EUR/kWh\n2024-05-13 14:59:59,2024-05-13 14:00,.25\n"
        "2024-05-13 15:59:59,2024-05-13 15:00,-.05",
        "time,EUR/kWh\n2024-05-13 14:00 – 15:00,0.25\n2024-05-13 15:00 - 16:00,-0.05",
        "local,time (UTC),EUR/kWh\n2024-05-13 07:00,2024-05-13 12:00,0.25\n"
        "2024-05-13 08:00,2024-05-13 13:00,-0.05",
        "time (UTC-5),EUR/kWh\n2024-05-13 07:00,0.25\n2024-05-13 08:00,-0.05",
        "Made,2024-06-01\nMeter,1234\n\n"
        "time,EUR/kWh\n2024-05-13 14:00,0.25\n2024-05-13 15:00,-0.05\nSource: us",
        "time,price\n,EUR/MWh\n2024-05-13 14:00,250\n2024-05-13 15:00,(50)\nTotal,200",
        ",time,value,unit\n0,2024-05-13 14:00,25,ct/kWh\n1,2024-05-13 15:00,-5,ct/kWh",
        "time EUR/kWh\n2024-05-13 14:00 0.25\n2024-05-13 15:00   -0.05",
        "sep=|\ntime|€/kWh\n2024-05-13 14:00|0,25 €\ntime|€/kWh\n2024-05-13\xa015:00|-0,05 €",
        "time,EUR/kWh\n2024-05-13 15:00,-0.05\n2024-05-13 14:00,0.25\n2024-05-13 14:00,0.25",
        '[{"time": "2024-05-13T12:00Z", "EUR/kWh": 0.25}, {"time": "2024-05-13T13:00Z", "EUR/kWh": "-0.05"}]',
    ],
)
def test_layouts_of_the_same_prices(points, text):
    assert points(text, zone=BERLIN) == TWO_HOURS


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        ("2024-05-13T12:00Z,250\n2024-05-13T13:00Z,-50", "--unit", {"unit": "eur/mwh"}),
        ("time,€/kWh\n2024-05-13 14:00,.25\n2024-05-13 15:00,-.05", "line 2: .*--zone", {"zone": BERLIN}),
        ("time;ct/MWh\n1715601600;25.000\n1715605200;-5.000", "line 2: .*--decimal", {"decimal": "comma"}),
        ("time;€/MWh\n1715601600;250,000\n1715605200;-50,000", "line 2: .*--decimal", {"decimal": "comma"}),
        ("time,a €/kWh,b €/kWh\n1715601600,1,.25\n1715605200,1,-.05", "--column", {"column": "B"}),
        (
            "time,area,€/kWh\n1715601600,N,1\n1715601600,S,.25\n1715605200,N,1\n1715605200,S,-.05",
            "--column: N, S",
            {"column": "s"},
        ),
    ],
)
def test_the_flag_that_a_refusal_names_settles_it(points, text, words, options):
    with pytest.raises(InputError, match=words):
        points(text)
    assert points(text, **options) == TWO_HOURS


def test_day_or_month_first_is_asked_for_in_the_settings_own_words(read):
    text = "time,EUR/kWh\n01/02/2024 00:00Z,1\n02/02/2024 00:00Z,1\n"
    with pytest.raises(InputError, match="line 2: .*prices.dates dmy or prices.dates mdy"):
        read(text, spelling="prices.{}")
    months = [
        datetime.fromtimestamp(read(text, dates=order).starts[0], UTC).month for order in ("dmy", "mdy")
    ]
    assert months == [2, 1]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step_s", [900, 3600])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        (BERLIN, "2025-03-30"),
        (BERLIN, "2025-10-26"),
        ("America/New_York", "2023-11-05"),
        ("America/Santiago", "2024-04-06"),  # the clocks go back at midnight
        ("Australia/Sydney", "2024-04-07"),
    ],
)
@pytest.mark.parametrize("stamps", ["start", "end", "both"])
def test_clock_changes_lose_and_double_nothing(read, zone, day, step_s, order, stamps):
    starts = int(datetime.fromisoformat(day + "T00:00Z").timestamp()) + np.arange(-86400, 2 * 86400, step_s)
    shifts = {"start": [0], "end": [step_s], "both": [0, step_s]}[stamps]
    rows = [
        " - ".join(f"{datetime.fromtimestamp(t + s, ZoneInfo(zone)):%Y-%m-%d %H:%M}" for s in shifts)
        + f",{n}"
        for n, t in enumerate(starts)
    ]
    reading = read(
        "\n".join(["time,kW", *rows[::order]]), "power", zone, stamps=stamps.replace("both", "start")
    )
    assert reading.starts.tolist() == starts.tolist() and reading.values.tolist() == list(range(len(starts)))
    assert set(reading.seconds) == {step_s} and not reading.notes


def test_the_repeated_hour_sorted_by_a_spreadsheet_or_partly_empty(read):
    def values(*rows):
        return read("time,kW\n" + "\n".join(f"2024-10-27 {row}" for row in rows), "power", BERLIN)

    assert values("02:00,1", "02:00,3", "02:30,2", "02:30,4", "03:00,5").values.tolist() == [1, 2, 3, 4, 5]
    assert np.diff(values("01:00,1", "02:00,", "02:00,3", "03:00,4").starts).tolist() == [7200, 3600]


@pytest.mark.parametrize(
    ("minutes", "lengths", "gaps"),
    [
        ([0, 60, 120, 135, 150, 165], [60, 60, 15, 15, 15, 15], False),
        ([0, 15, 30, 45, 60, 120], [15, 15, 15, 15, 60, 60], False),
        ([0, 15, 45, 60], [15, 15, 15, 15], True),
        ([0, 60, 120, 480, 540], [60, 60, 60, 60, 60], True),
        ([0, 420, 1320, 1860], [420, 900, 540, 540], False),  # a tariff's changes
    ],
)
def test_steps_are_told_from_gaps(read, minutes, lengths, gaps):
    reading = read(at_minutes("kWh", minutes, [3] * len(minutes)), "power")
    assert (reading.seconds / 60).tolist() == lengths and ("gap" in "".join(reading.notes)) == gaps
    assert reading.values == pytest.approx([3 * 60 / length for length in lengths])


@pytest.mark.parametrize(
    ("kind", "title", "value", "expected"),
    [
        ("price", "Price (AUD/MWh)", 50, 0.05),
        ("price", "GBp/kWh", 50, 0.5),
        ("price", "Preis [€ / MWh]", 50, 0.05),
        ("price", "PRICE_SEK_PER_KWH", 50, 50),
        ("power", "power_w", 500, 0.5),
        ("power", "Load (K W)", 500, 500),
        ("power", "loadMW", 2, 2000),
        ("power", "Wh", 500, 2),
        ("power", "loadkW", 2, 2),
        ("power", "LOADKW", 2, 2),
        ("power", "loadW", 2, 0.002),
        ("price", "Prix (ct €/kWh)", 50, 0.5),
        ("price", "Price in cents (per kWh)", 50, 0.5),
        ("price", "net price per kWh", 50, 50),
        ("temperature", "Temp of sensor F (°C)", 50, 50),
        ("power", "Last [MWh]", 1, 4000),
        ("temperature", "Temp ºF", 50, 10),
        ("temperature", "t2m (K)", 283.15, 10),
        ("irradiance", "GHI (Wh/m^2)", 100, 400),
        ("irradiance", "ssrd J m-2", 360000, 400),
    ],
)
def test_units_in_titles(read, kind, title, value, expected):
    assert read(at_minutes(title, [0, 15], [value] * 2), kind).values == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("kind", "title", "expected", "note"),
    [
        ("price", "kWh", 2, "as a price, in currency/kWh"),
        ("price", "buy_mwh", 0.002, "as a price, in currency/MWh"),
        ("power", "Load (0.1 kW)", 2, "without its factor of 0.1"),
    ],
)
def test_a_doubtful_title_is_read_with_a_note(read, kind, title, expected, note):
    reading = read(at_minutes(title, [0, 15], [2, 2]), kind, bare_price=True)
    assert reading.values == pytest.approx([expected] * 2) and note in " ".join(reading.notes)


def test_unix_seconds_stay_so_where_their_digits_spell_a_date(read):
    starts = list(range(2024051100, 2024052600, 300))
    assert read("time,kW\n" + "\n".join(f"{t},1" for t in starts), "power").starts.tolist() == starts


def test_cet_in_a_title_leaves_summer_time_to_the_zone(points):
    text = "time (CET),kW\n2024-05-13 14:00,1"
    assert [points(text, "power", zone)[0][0] for zone in (None, "UTC", "Etc/GMT-1")] == [0, 0, 60]


def test_a_meters_running_total_is_not_taken_for_energy_used(points):
    text = at_minutes("kWh", [0, 30, 60], [8100, 8101, 8104])
    with pytest.raises(InputError, match="--unit 'kWh total'"):
        points(text, "power")
    assert points(text, "power", unit="kWh total") == [(0, 30, 2), (30, 30, 6)]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time,kW\nnoon,1\n1715601600,1\n1715605200,1", {}, "line 2: 'noon' is not a time"),
        ("time,kW\n1715601600,1\nnoon,x\n1715605200,1\n1715608800,1", {}, "line 3: kW is 'x'"),
        ("time,kW\nnoon,1", {}, "line 2: no time such as"),
        ("time,kW\n2024-03-31 02:00,1", {"zone": BERLIN}, r"skipped it.*--zone UTC\+1"),
        ("time,kW\n13/05/2024 2:00Z,1\n05/14/2024 2:00Z,1", {}, "line 3: .*different orders"),
        ("time,kW\n2024-05-13 12:00 XYZ,1", {}, "line 2: .*not a time"),
        ('time,kW,note\n1715601600,1,"a\n1715605200,1,b', {}, "line 2: a quote is not closed"),
        ("time,kW\n1715601600,1e999", {}, "line 2: .*not a number"),
        ("time,kW,volts\n1715601600,,230", {}, "'kW' holds no values"),
        ("time,mW\n1715601600,1", {}, "names no unit"),
        ("time,Solar\n1715601600,1", {"column": "Soler"}, "did you mean Solar"),
        ("time,Solar\n1715601600,1", {"unit": "kwt"}, "did you mean kW"),
        ("time,humidity (%)\n1715601600,1", {}, "no power here"),
        ("time,a\x1b[2J,b\n1715601600,1,1", {}, r"'a\\x1b"),
        ("time,kW,Currency\n1715601600,1,PLN\n1715605200,1,EUR", {}, "more than one Currency"),
        ("<!DOCTYPE html><html>", {}, "web page"),
    ],
)
def test_bad_input_names_place_and_cause(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, "power", **options)


@pytest.mark.parametrize(
    "rows",
    [
        [["time", "EUR/kWh"], [datetime(2024, 5, 13, 13, 59, 59, 999000), 0.25], ["2024-05-13 15:00", -0.05]],
        [["Prices"], [], [None, "Date", "Time", "ct/kWh"]]
        + [[None, datetime(2024, 5, 13), time(hour), value] for hour, value in ((14, "25,0"), (15, "-5,0"))],
    ],
)
def test_a_workbook_is_read_from_its_first_sheet_with_times(points, rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(file)
    assert points(file.getvalue(), zone=BERLIN) == TWO_HOURS
