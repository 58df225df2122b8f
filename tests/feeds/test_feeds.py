from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support import SHARED, needs_shared
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.bids import read_bids
from wattbid_aggregator.feeds.options import ReadOptions
from wattbid_aggregator.feeds.readers import read_power, read_prices
from wattbid_aggregator.feeds.series import Series
from wattbid_aggregator.feeds.weather import read_weather

BERLIN = ZoneInfo("Europe/Berlin")
NOON = 1_715_601_600  # 2024-05-13 12:00 UTC


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,EUR/kWh\n2024-05-13T12:00Z,0.25\n2024-05-13T13:00Z,-0.05\n", "utf-8-sig"),
        (
            "Prices\r\n\r\nZeit;Preis EUR/MWh\r\n13.05.2024 14:00;250,0\r\n;\r\n13.05.2024 15:00;-50,0\r\n",
            "utf-16",
        ),
        ("€ ct/kWh\tStart\n-5\t5/13/2024 3:00 PM\n25\t5/13/2024 2:00 PM\n", "cp1252"),
        ("time,price_eur_per_mwh\n2024-05-13 07:00:00-05:00,250\n1715605200,−50\n", "utf-16-le"),
    ],
)
def test_prices_read_the_same_however_they_were_saved(saved, text, encoding):
    series = read_prices(saved(text, encoding), BERLIN).series
    assert series.edges.tolist() == [NOON, NOON + 3600, NOON + 7200]
    assert series.values == pytest.approx([0.25, -0.05])


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_autumn_hour_is_two_hours(saved, order):
    rows = [f"2024-10-27 {hour:02}:00,{n}" for n, hour in enumerate([1, 2, 2, 3])][::order]
    series = read_prices(saved("time,EUR/kWh\n" + "\n".join(rows)), BERLIN).series
    assert set(np.diff(series.edges)) == {3600} and series.values.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("time,price\n2024-05-13T12:00Z,1\n", "names no unit"),
        ("time,EUR/kWh\n2024-05-13 12:00,1\n", "line 2: .*--zone"),
        ("time,EUR/kWh\n01/02/2024 12:00Z,1\n", "day or month first"),
        ("time;EUR/MWh\n2024-05-13T12:00Z;1,234\n", "decimals or thousands"),
        ("time,EUR/kWh\n2024-05-13T12:00Z,0,25\n", "line 2: more cells"),
        ("time,EUR/kWh\n2024-05-13T12:00Z,inf\n", "line 2: .*not a number"),
        ("time,EUR/kWh\n2024-05-13T12:00Z,1\n2024-02-30T12:00Z,1\n", "line 3: .*not a time"),
        ("time,EUR/kWh\n2024-05-13T12:00Z,1\n2024-05-13T12:00Z,2\n", "line 3: a second"),
        ("time,a EUR/kWh,b EUR/kWh\n2024-05-13T12:00Z,1,2\n", "--column: a EUR/kWh, b EUR/kWh"),
    ],
)
def test_a_doubtful_price_file_is_refused_with_its_cause(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_prices(saved(text), None)


def test_bids_read_the_same_from_a_german_spreadsheet(saved):
    buy, sell = read_bids(
        saved("Gebote\n\nKW;Side;Price End;Price\n1,5; BUY ;0,4;0,3\n;;;\n2;sell;;-1\n", "utf-16")
    )
    assert [a.tolist() for a in (*vars(buy).values(), *vars(sell).values())] == [
        [1.5],
        [0.3],
        [0.4],
        [2],
        [-1],
        [-1],
    ]


def test_a_series_is_averaged_over_mixed_steps_and_repeats_its_last_day():
    series = Series(np.array([0, 900, 3600, 86400]), np.array([4.0, 8.0, 1.0]))
    assert series.over(0, 1800, 3).tolist() == [6, 8, 1]
    assert series.over(3 * 86400, 1800, 3).tolist() == series.over(-86400, 1800, 3).tolist() == [6, 8, 1]


def test_a_gap_is_found():
    series = Series(np.array([0, 3600, 7200, 36000, 39600]), np.ones(4))
    assert [series.first_gap(*span) for span in ((0, 10800), (0, 20000), (36000, 50000), (-5, 0))] == [
        None,
        10800,
        39600,
        -5,
    ]


@needs_shared
@pytest.mark.parametrize(
    ("name", "offset_h", "outdoor_c", "solar_w_m2"),
    [
        ("OH-Columbus.tmy2", -5, 11.1532, 160.1293),
        ("OH-Columbus_Port_Columbus_Intl_A.tmy3", -5, 11.0599, 158.8986),
        ("chicago_ohare_tmy3.epw", -6, 9.9880, 160.5760),
    ],
)
def test_typical_years_give_their_check_values_on_any_year(name, offset_h, outdoor_c, solar_w_m2):
    weather = read_weather(SHARED / "data/weather" / name, None, 2025)
    new_year = 1_735_689_600 - offset_h * 3600
    means = [series.over(new_year, 3600, 8760).mean() for series in (weather.outdoor_c, weather.solar_w_m2)]
    assert means == pytest.approx([outdoor_c, solar_w_m2], abs=1e-4)
    sun_by_hour = weather.solar_w_m2.over(new_year, 3600, 8760).reshape(-1, 24).mean(axis=0)
    assert sun_by_hour.argmax() in (11, 12)
    july = [weather.outdoor_c.over(new_year + 86400 * day, 3600, 24).tolist() for day in (190, 190 - 365)]
    assert july[0] == july[1]  # although 2024 had a leap day


def test_a_typical_year_with_a_hole_or_a_missing_value_is_refused(saved):
    head = "LOCATION,X,,,,,0,0,1.0,0\n" + "HEADER\n" * 7
    for row, words in (
        ("2001,1,1,1,0,?,5.0,0,0,0,0,0,0,10", "8759 of"),
        ("2001,1,1,1,0,?,99.9" + ",0" * 7, "line 9"),
    ):
        with pytest.raises(InputError, match=words):
            read_weather(saved(head + row), None, 2025)


@pytest.mark.parametrize(
    "title", ["pence/kWh", "¢/kWh", "c€/kWh", "Rp./kWh", "øre/kWh", "price_ct_kwh", "price cents kWh"]
)
def test_hundredths_are_not_read_as_whole_units(saved, title):
    assert read_prices(saved(f"time,{title}\n2024-05-13T12:00Z,25\n"), None).series.values.tolist() == [0.25]


def test_an_unknown_money_word_is_refused(saved):
    with pytest.raises(InputError, match="names no unit"):
        read_prices(saved("time,kopeck/kWh\n2024-05-13T12:00Z,25\n"), None)


def test_weather_in_fahrenheit_and_kilowatts(saved):
    weather = read_weather(
        saved("time,temperature (°F),irradiance kW/m2\n2024-05-13T12:00Z,41,0.5\n"), None, 2024
    )
    assert (weather.outdoor_c.values[0], weather.solar_w_m2.values[0]) == (5, 500)


def test_weather_columns_and_units_are_named_in_pairs(saved):
    path = saved("time,a,b,c\n2024-05-13T12:00Z,1,50,0.5\n")
    weather = read_weather(path, None, 2024, ReadOptions(column="b, c", unit="F, kW/m2"))
    assert (weather.outdoor_c.values[0], weather.solar_w_m2.values[0]) == pytest.approx((10, 500))


def test_weather_says_what_it_assumed(saved):
    text = "time,indoor temp,outdoor temp\n2024-05-13T12:00Z,21,5\n2024-05-13T13:00Z,21,6\n"
    weather = read_weather(saved(text), None, 2024)
    assert weather.outdoor_c.values.tolist() == [5, 6]
    assert "read as °C" in weather.notes[0] and "no irradiance" in weather.notes[-1]


def test_a_country_is_too_large_for_a_site(saved):
    with pytest.raises(InputError, match="not plausible for a site; load.unit"):
        read_power(saved("time,MW\n2024-05-13T12:00Z,50000\n"), None, ReadOptions(spelling="load.{}"))
