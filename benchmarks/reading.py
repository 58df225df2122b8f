"""CPU time to read one year and ten years of 5-minute prices. Words on the command line pick cases.

Each figure is the least of a few runs. The files are made here, in a temporary folder, and what is read
is compared with what was written.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl

from wattbid_aggregator.feeds.reading import read_series

BERLIN, BRISBANE = ZoneInfo("Europe/Berlin"), ZoneInfo("Australia/Brisbane")
START, STEP_S, YEAR = 1_420_070_400, 300, 365 * 288
MOST_S, MOST_RATIO = 1.5, 12  # "about a second"

Points = list[tuple[int, float]]
Writer = Callable[[Path, Points], object]


def at(time_s: int, zone: ZoneInfo | None = None) -> datetime:
    return datetime.fromtimestamp(time_s, zone or UTC)


def table(header: str, line: Callable[[int, float], str]) -> Writer:
    return lambda path, points: path.write_text("\n".join([header, *(line(*p) for p in points)]), "utf-8")


def german(time_s: int) -> str:
    return f"{at(time_s, BERLIN):%d.%m.%Y %H:%M}"


def comma(price: float) -> str:
    return str(price).replace(".", ",")


def entsoe_xml(path: Path, points: Points) -> None:
    def days() -> Iterator[str]:
        for first in range(0, len(points), 288):
            day = points[first : first + 288]
            start, end = (f"{at(t):%Y-%m-%dT%H:%MZ}" for t in (day[0][0], day[-1][0] + STEP_S))
            yield "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name>"
            yield "<price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period>"
            yield f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
            yield "<resolution>PT5M</resolution>"
            for n, (_, price) in enumerate(day, 1):
                yield f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
            yield "</Period></TimeSeries>"

    path.write_text(
        f'<Publication_MarketDocument xmlns="urn:x">{"".join(days())}</Publication_MarketDocument>'
    )


def awattar(path: Path, points: Points) -> None:
    keys = ("start_timestamp", "end_timestamp", "marketprice")
    data = [dict(zip(keys, (t * 1000, (t + STEP_S) * 1000, price), strict=True)) for t, price in points]
    path.write_text(json.dumps({"data": data}))


def energy_charts(path: Path, points: Points) -> None:
    times, prices = zip(*points, strict=True)
    path.write_text(json.dumps({"unix_seconds": times, "price": prices, "unit": "EUR / MWh"}))


def workbook(path: Path, points: Points) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.calculate_dimension = lambda: f"A1:B{len(points) + 1}"  # which spreadsheet programs state
    sheet.append(["time", "EUR/MWh"])
    for time_s, price in points:
        sheet.append([at(time_s, BERLIN).replace(tzinfo=None), price])
    book.save(path)


CASES: dict[str, Writer] = {
    "CSV, ISO with Z": table("time,EUR/MWh", lambda t, p: f"{at(t):%Y-%m-%dT%H:%M:%SZ},{p}"),
    "CSV, ISO with offsets": table("time,EUR/MWh", lambda t, p: f"{at(t, BERLIN).isoformat()},{p}"),
    "CSV, German wall clock": table("Zeit;EUR/MWh", lambda t, p: f"{german(t)};{comma(p)}"),
    "CSV, American wall clock": table("time,$/MWh", lambda t, p: f"{at(t, BERLIN):%m/%d/%Y %I:%M %p},{p}"),
    "CSV, Unix seconds": table("time,EUR/MWh", lambda t, p: f"{t},{p}"),
    "AEMO": table(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda t, p: f"TAS1,{at(t + STEP_S, BRISBANE):%Y/%m/%d %H:%M:%S},1002.77,{p},TRADE",
    ),
    "ENTSO-E CSV": table(
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"',
        lambda t, p: f'"{german(t)} - {german(t + STEP_S)}","{p}","EUR"',
    ),
    "SMARD, one area": table(
        "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen",
        lambda t, p: f"{german(t)};{german(t + STEP_S)};{comma(p)}",
    ),
    "ENTSO-E XML": entsoe_xml,
    "aWATTar": awattar,
    "Energy-Charts": energy_charts,
    "xlsx": workbook,
}


def seconds(write: Writer, count: int, runs: int) -> float:
    times = START + STEP_S * np.arange(count)
    prices = np.random.default_rng(1).normal(80, 60, count).round(2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices")
        write(path, list(zip(times.tolist(), prices.tolist(), strict=True)))
        taken = []
        for _ in range(runs):
            began = time.process_time()
            reading = read_series(path, "price", BERLIN)
            taken.append(time.process_time() - began)
    assert np.array_equal(reading.starts, times) and np.allclose(reading.values * 1000, prices)
    assert set(reading.seconds) == {STEP_S}
    return min(taken)


def main(words: list[str]) -> None:
    print("| File | One year | Ten years | Ratio | Met |\n|---|---|---|---|---|")
    for name, write in CASES.items():
        if words and not any(word.lower() in name.lower() for word in words):
            continue
        one = seconds(write, YEAR, 3)
        if write is workbook:
            met = "yes" if one <= MOST_S else "no"
            print(f"| {name} | {one:.2f} s | more rows than a sheet has | | {met} |", flush=True)
            continue
        ten = seconds(write, 10 * YEAR, 3)
        met = "yes" if one <= MOST_S and ten <= MOST_RATIO * one else "no"
        print(f"| {name} | {one:.2f} s | {ten:.1f} s | {ten / one:.1f} | {met} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
