"""Every price, weather and load file of the reference data gives the check values in its README."""

from collections import Counter
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support import SHARED, needs_shared
from wattbid_aggregator.errors import InputError
from wattbid_aggregator.feeds.options import ReadOptions
from wattbid_aggregator.feeds.reading import read_series
from wattbid_aggregator.feeds.stamps import find_zone

pytestmark = needs_shared

# From wattbid's unit to the file's.
SCALES = {"MWH": 1000, "PENCE": 100, "QUARTER_MWH": 1 / 4000, "WATTS": 1000, "SAME": 1}
SYDNEY = ZoneInfo("Australia/Sydney")


def read(name, kind, zone=None, **options):
    (path,) = (SHARED / "data").glob(f"*/{name}")
    return read_series(path, kind, zone, ReadOptions(**options))


def utc(text):
    return int(datetime.fromisoformat(text + "Z").timestamp())


def check(reading, scale, expected, part=slice(None)):
    """`expected` is count, first, last, min, max, mean and how many are negative, as the README has them."""
    count, first, last, low, high, mean, negative = expected.split()
    starts, values = reading.starts[part], reading.values[part] * scale
    assert (len(values), starts[0], starts[-1]) == (int(count), utc(first), utc(last))
    assert (values.min(), values.max()) == pytest.approx((float(low), float(high)), rel=5e-6, abs=1e-9)
    assert values.mean() == pytest.approx(float(mean), abs=5.1e-5)
    assert (values < 0).sum() == int(negative)


def steps(reading):
    return Counter((np.diff(reading.starts) // 60).tolist())


# A line for the file, kind, column, unit, currency, minutes and scale, then a line for `check`.
FILES = """
entsoe_FR_2020.csv | price | | | EUR | 60 | MWH
    8784 2019-12-31T23:00 2020-12-31T22:00 -75.82 200.04 32.2031 102
entsoe_DE-LU_2024.csv | price | DE-LU | | EUR | 60 | MWH
    6647 2023-12-31T23:00 2024-10-03T21:00 -135.45 656.37 70.4951 413
entsoe_A44_BE_60M.xml | price | | | EUR | 60 | MWH
    24 2024-10-07T22:00 2024-10-08T21:00 47.05 115.47 70.4983 0
entsoe_A44_DE_60M_15M_overlap.xml | price | | | EUR | 60 | MWH
    48 2024-10-05T22:00 2024-10-07T21:00 -0.01 237.65 69.3090 2
entsoe_A44_DE_60M_15M_overlap.xml | price | sequence 2 | | EUR | 15 | MWH
    192 2024-10-05T22:00 2024-10-07T21:45 -29.91 189.94 72.3935 12
entsoe_A44_DE_60M_15M_overlap.xml | price | PT15M | | EUR | 15 | MWH
    192 2024-10-05T22:00 2024-10-07T21:45 -29.91 189.94 72.3935 12
smard_2024_hourly.csv | price | Deutschland/Luxemburg | | EUR | 60 | MWH
    8784 2023-12-31T23:00 2024-12-31T22:00 -135.45 936.28 78.5120 457
smard_2024-10_quarterhour.csv | price | DE/LU | | EUR | 60 | MWH
    265 2024-10-20T22:00 2024-10-31T22:00 -0.14 285.8 107.8884 5
awattar_AT_2023-07-02.json | price | | | EUR | 60 | MWH
    24 2023-07-01T22:00 2023-07-02T21:00 -500 94.9 -17.3204 13
awattar_AT_2024-10-27.json | price | | | EUR | 60 | MWH
    24 2024-10-26T22:00 2024-10-27T21:00 39.99 141.92 90.2875 0
energycharts_2024-12-10.json | price | | | EUR | 60 | MWH
    48 2024-12-09T23:00 2024-12-11T22:00 83.7 445.08 208.2365 0
octopus_agile_2025-11-30.json | price | | | GBP | 30 | PENCE
    46 2025-11-30T00:00 2025-11-30T22:30 9.639 36.141 17.2768 0
energidataservice_DK1_DK2_2023-10.csv | price | DK1 | | EUR | 60 | MWH
    744 2023-10-01T00:00 2023-10-31T23:00 -2.62 250.28 59.8483 51
energidataservice_DK1_DK2_2023-10.csv | price | dk2 eur | | EUR | 60 | MWH
    744 2023-10-01T00:00 2023-10-31T23:00 -4.33 250.28 56.6804 74
PRICE_AND_DEMAND_202410_TAS1.csv | price | | | AUD | 5 | MWH
    8928 2024-09-30T14:00 2024-10-31T13:55 -53.16 17500 49.7980 863
madeup_nordpool.json | price | NO1 | | EUR | 15 | MWH
    96 2026-01-14T23:00 2026-01-15T22:45 -5 90 42.5 5
madeup_pjm_da_hrl_lmps.csv | price | EXAMPLE HUB | | USD | 60 | MWH
    24 2025-07-15T04:00 2025-07-16T03:00 31 54 42.5 0
openmeteo_forecast_2026-03.json | temperature | | | | 60 | SAME
    72 2026-03-01T23:00 2026-03-04T22:00 -1.6 13.6 5.7681 8
smard_generation_DE_2024-10.csv | power | Wind Offshore | | | 15 | QUARTER_MWH
    2980 2024-09-30T22:00 2024-10-31T22:45 0 1746 758.9028 0
smard_generation_DE_2024-10.csv | power | onshore | | | 15 | QUARTER_MWH
    2980 2024-09-30T22:00 2024-10-31T22:45 258 9410.75 2808.1083 0
smard_generation_DE_2024-10.csv | power | Photovoltaik | | | 15 | QUARTER_MWH
    2980 2024-09-30T22:00 2024-10-31T22:45 1 6932 1195.1579 0
smard_consumption_DE_2024-10.csv | power | Netzlast | | | 15 | QUARTER_MWH
    2980 2024-09-30T22:00 2024-10-31T22:45 8738.25 16548.8 12932.0081 0
pv_nrel_serf_east_15min.csv | power | | W | | 15 | WATTS
    10000 2016-07-01T07:00 2016-10-13T10:45 -6.3533 5426.4 1175.3423 4767
""".strip().split("\n")


@pytest.mark.parametrize(("how", "expected"), [*zip(FILES[::2], FILES[1::2], strict=True)], ids=FILES[::2])
def test_a_file_gives_its_check_values(how, expected):
    name, kind, column, unit, currency, minutes, scale = (part.strip() or None for part in how.split("|"))
    reading = read(name, kind, column=column, unit=unit)
    check(reading, SCALES[scale], expected)
    assert set(steps(reading)) == set(reading.seconds // 60) == {int(minutes)}
    assert reading.file_unit.currency == currency


def test_quarter_hours_and_hours_in_one_document():
    reading = read("entsoe_A44_BE_60M_15M_mix.xml", "price")
    check(reading, 1000, "192 2024-10-05T22:00 2024-10-07T21:45 -0.01 159.2 56.0469 8", slice(192))
    check(reading, 1000, "24 2024-10-07T22:00 2024-10-08T21:00 47.05 115.47 70.4983 0", slice(192, None))
    assert reading.seconds.tolist() == [900] * 192 + [3600] * 24


def test_two_publishers_agree_on_every_hour():
    entsoe, smard = (
        read("entsoe_DE-LU_2024.csv", "price"),
        read("smard_2024_hourly.csv", "price", column="DE-LU"),
    )
    assert entsoe.values.tolist() == smard.values[:6647].tolist()


def test_the_hour_that_octopus_leaves_out_is_a_gap():
    reading = read("octopus_agile_2022-11_2023-12.csv", "price")
    check(reading, 100, "19918 2022-11-01T00:00 2023-12-20T23:30 -19.94 82.14 25.3960 170")
    assert steps(reading) == {30: 19916, 90: 1} and set(reading.seconds) == {1800}
    assert "Import" in reading.notes[0] and "1 gap, 1 h" in reading.notes[1]


@pytest.mark.parametrize(("column", "high", "mean"), [("GC", 4.004, 0.6760), ("GG", 0.9, 0.1476)])
def test_ausgrid_on_a_fixed_clock(column, high, mean):
    reading = read("ausgrid*", "power", find_zone("UTC+10"), column=column, unit="kW")
    check(reading, 1, f"17568 2011-06-30T14:00 2012-06-30T13:30 0 {high} {mean} 0")
    assert steps(reading) == {30: 17567}


def test_ausgrid_pads_the_hour_that_sydney_skips():
    reading = read("ausgrid*", "power", SYDNEY, column="GC", unit="kW")
    assert reading.starts[0] == utc("2011-06-30T14:00") and steps(reading) == {30: 17564, 90: 1}
    assert "Zeros" in reading.notes[0]


def test_energy_per_half_hour_with_stamps_at_either_end():
    reading = read("sgsc*", "power", ZoneInfo("UTC"))
    check(reading, 0.5, "17518 2012-07-01T00:30 2013-07-01T00:00 917.463 7341.72 2270.9674 0")
    assert steps(reading) == {30: 17516, 90: 1} and "--stamps end" in reading.notes[0]
    reading = read("sgsc*", "power", SYDNEY, stamps="end")
    check(reading, 0.5, "17518 2012-06-30T14:00 2013-06-30T13:30 917.463 7341.72 2270.9674 0")


@pytest.mark.parametrize(
    ("name", "first_end", "outdoor_c", "solar_w_m2"),
    [
        ("*.tmy2", "1986-01-01T06:00", (-18.3, 34.4, 11.1532), (0, 1014, 160.1293)),
        ("*.tmy3", "2000-01-01T06:00", (-18.9, 34.4, 11.0599), (0, 997, 158.8986)),
        ("*.epw", "1986-01-01T07:00", (-22.8, 35, 9.9880), (0, 969, 160.5760)),
    ],
)
def test_typical_years(name, first_end, outdoor_c, solar_w_m2):
    for kind, expected in (("temperature", outdoor_c), ("irradiance", solar_w_m2)):
        reading = read(name, kind)
        values = reading.values
        assert (len(values), reading.starts[0], set(reading.seconds)) == (8760, utc(first_end) - 3600, {3600})
        assert (values.min(), values.max(), values.mean()) == pytest.approx(expected, abs=5.1e-5)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("smard_2024-10*", "price", "--column: Deutschland/Luxemburg, "),
        ("energidata*", "price", "--column: DK2, DK1"),
        ("madeup_nordpool.json", "price", "--column: NO1, NO2"),
        ("madeup_pjm*", "price", "--column: EXAMPLE HUB, OTHER HUB"),
        ("ausgrid*", "power", "--column: GC, GG"),
        ("pv_nrel*", "power", "names no unit.*--unit"),
        ("sgsc*", "power", "line 2: .*--zone"),
        ("sgsc*", "price", "no price here"),
        ("smard_consumption*", "price", "no price here"),
        ("awattar_AT_2023*", "power", "no power here"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(name, kind, words):
    with pytest.raises(InputError, match=words):
        read(name, kind)
