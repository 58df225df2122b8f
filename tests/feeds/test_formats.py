"""The publishers' formats in shapes that the reference data lacks. All values are made up."""

import json

import pytest

from wattbid_aggregator.errors import InputError

QUARTERS = [(0, 15, 0.01), (15, 15, 1.2345)]


def document(*series):
    return (
        f'<Publication_MarketDocument xmlns="urn:any:version">{"".join(series)}</Publication_MarketDocument>'
    )


def time_series(values, curve="A01", resolution="PT15M", end="2024-05-13T13:00Z", more=""):
    point = "<Point><position>{}</position><price.amount>{}</price.amount></Point>"
    return (
        f"<TimeSeries>{more}<currency_Unit.name>PLN</currency_Unit.name><curveType>{curve}</curveType>"
        "<price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period><timeInterval>"
        f"<start>2024-05-13T12:00Z</start><end>{end}</end></timeInterval><resolution>{resolution}</resolution>"
        f"{''.join(point.format(*pair) for pair in values)}</Period></TimeSeries>"
    )


FILES = {
    "ENTSO-E's new export": (
        '"MTU (EET/EEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (EET/EEST)",'
        '"Intraday Price (EUR/MWh)"\n'
        '"13/05/2024 15:00:00 - 13/05/2024 15:15:00","BZN|FI","Sequence Sequence 2","7","",""\n'
        '"13/05/2024 15:00:00 - 13/05/2024 15:15:00","BZN|FI","Sequence Sequence 1","10","",""\n'
        '"13/05/2024 15:15:00 (EEST) - 13/05/2024 15:30:00 (EEST)","BZN|FI","Without Sequence","1234.5"',
        None,
    ),
    "SMARD in English": (
        "Start date;End date;Austria [€/MWh] Calculated resolutions;France [€/MWh] Calculated resolutions\n"
        "May 13, 2024 2:00 PM;May 13, 2024 2:15 PM;1;10.00\n"
        "May 13, 2024 2:15 PM;May 13, 2024 2:30 PM;-;1,234.50",
        "FR",
    ),
    "SMARD of old": (
        "Datum;Anfang;Ende;Österreich [€/MWh] Originalauflösungen;Polen [€/MWh] Originalauflösungen\n"
        "13.05.2024;14:00;14:15;10,00;1\n13.05.2024;14:15;14:30;1.234,50;1",
        "osterreich",
    ),
    "Nord Pool's table": (
        "Delivery Start (CET);Delivery End (CET);SE3 Price (SEK);SE4 Price (SEK)\n"
        "13.05.2024 14:00:00;13.05.2024 14:15:00;1;10\n13.05.2024 14:15:00;13.05.2024 14:30:00;1;1234.5",
        "SE4",
    ),
    "Energi Data Service's API": (
        json.dumps(
            {
                "records": [
                    {
                        "TimeDK": f"2024-05-13T14:{minute}:00",
                        "TimeUTC": f"2024-05-13T12:{minute}:00",
                        "PriceArea": area,
                        "DayAheadPriceEUR": 1,
                        "DayAheadPriceDKK": price,
                    }
                    for minute, area, price in (("15", "DK2", 1234.5), ("00", "DK2", 10), ("00", "DK1", 2))
                ]
            }
        ),
        "DK2, DKK",
    ),
    "AEMO, in another order": (
        "rrp,settlementdate,region\n10,2024/05/13 22:15:00,SA1\n3,2024/05/13 22:15:00,VIC1\n"
        "1234.5,2024/05/13 22:30:00,SA1",
        "SA1",
    ),
    "PJM in real time, with a corrected row": (
        "datetime_beginning_ept,pnode_id,pnode_name,total_lmp_rt,congestion_price_rt,row_is_current\n"
        "5/13/2024 8:00:00 AM,7,A,99,0,False\n5/13/2024 8:00:00 AM,7,A,10,0,True\n"
        "5/13/2024 8:00:00 AM,8,B,5,0,True\n5/13/2024 8:15:00 AM,7,A,1234.5,0,True",
        "7",
    ),
    "Octopus, without an end": (
        json.dumps(
            {
                "results": [
                    {"value_exc_vat": 123.45, "value_inc_vat": 9, "valid_from": "2024-05-13T12:15:00Z"},
                    {"value_exc_vat": 1, "valid_from": "2024-05-13T12:00Z", "valid_to": "2024-05-13T12:15Z"},
                ]
            }
        ),
        "exc",
    ),
    "Energy-Charts, with a null": (
        '{"unix_seconds": [1715601600, 1715602500, 1715603400], "price": [10, 1234.5, null]}',
        None,
    ),
    "ENTSO-E XML, beside an intraday auction": (
        document(
            time_series([(1, 5)], more="<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"),
            time_series([(2, 1234.5), (1, 10)]),
        ),
        None,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_format_keeps_its_own_clock_and_unit(points, name):
    text, column = FILES[name]
    assert points(text, zone="Asia/Tokyo", column=column) == QUARTERS


def test_only_curve_type_a03_fills_the_points_that_it_leaves_out(points):
    filled, gapped = (points(document(time_series([(1, 10), (3, 30)], curve))) for curve in ("A03", "A01"))
    assert [value for _, _, value in filled] == [0.01, 0.01, 0.03, 0.03]
    assert gapped == [(0, 15, 0.01), (30, 15, 0.03)]


def test_two_resolutions_of_one_hour_are_not_merged(points):
    text = document(time_series([(1, 10)], "A03"), time_series([(1, 20)], resolution="PT60M"))
    with pytest.raises(InputError, match="--column: PT15M, PT60M"):
        points(text)
    assert points(text, column="PT60M") == [(0, 60, 0.02)]


@pytest.mark.parametrize(
    "text",
    [
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n19.1,72.9,9.0,19800,Asia/Kolkata\n\n"
        "time,dew_point_2m (°F),temperature_2m (°F),shortwave_radiation (W/m²)\n"
        "2024-05-13T17:30,1,50,100\n2024-05-13T18:30,1,59,200",
        json.dumps(
            {
                "utc_offset_seconds": 7200,
                "hourly_units": {"time": "unixtime", "temperature_2m": "°C", "shortwave_radiation": "W/m²"},
                "hourly": {
                    "time": [1715601600, 1715605200],
                    "temperature_2m": [10, 15],
                    "shortwave_radiation": [100, 200],
                },
            }
        ),
    ],
)
def test_open_meteos_sunshine_is_of_the_hour_before_its_stamp(points, text):
    assert points(text, "temperature") == [(0, 60, 10), (60, 60, 15)]
    assert points(text, "irradiance") == [(-60, 60, 100), (0, 60, 200)]


def test_power_from_markets(points):
    charts = {"unix_seconds": [1715601600], "production_types": [{"name": "Solar", "data": [2]}]}
    assert points(json.dumps(charts), "power") == [(0, 60, 2000)]
    load = (
        "MTU (UTC),Day-ahead Total Load Forecast [MW],Actual Total Load [MW]\n"
        "13.05.2024 12:00 - 13.05.2024 12:30,1,2"
    )
    assert points(load, "power") == [(0, 30, 2000)]


def test_an_epw_file_of_half_hours_in_a_half_hour_zone(points):
    head = "LOCATION,X,,,,,0,0,5.5,0\n" + "HEADER\n" * 6 + "DATA PERIODS,1,2,Data\n"
    rows = [
        f"2024,5,13,{hour},{minute},?,{minute / 2},0,0,0,0,0,0,10" for hour, minute in ((18, 60), (19, 30))
    ]
    assert points(head + "\n".join(rows), "temperature") == [(0, 30, 30), (30, 30, 15)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "<Acknowledgement><Reason><text>No matching data</text></Reason></Acknowledgement>",
            "No matching data",
        ),
        ('{"error": true, "reason": "Latitude is out of range"}', "Latitude is out of range"),
        ('{"multiAreaEntries": []}', "published yet"),
        ('{"unix_seconds": [1715601600], "price": [1, 2]}', "has 1 values, but another list has 2"),
        ('{"data": [{"start_timestamp": 1715601600000, "marketprice": 1}', "ends too soon"),
        (document(time_series([(1, 1)]))[:-9], "not valid XML"),
        (document(time_series([(5, 1)])), "position '5'"),
        (document(time_series([(1, 1), (1, 2)])), "position '1' comes twice"),
    ],
)
def test_a_failed_download_is_named(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
