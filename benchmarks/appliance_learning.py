"""The plug's cycle detector on real traces, and its firmware for a week in an ESP32's heap."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import mpy_cross

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import MAX_FORECAST_PERIODS, Call, Forecast, Result
from wattbid_protocol.wire import MAX_TIE

ROOT = Path(__file__).resolve().parent.parent
TRACES = ROOT.parent / "shared/data/appliances"

# Start on the file's clock and kWh of each cycle, as listed with the reference data.
LISTED = {
    "washingmachine_11f01e_2011.12.03": [("15:12", 0.57)],
    "washingmachine_9966de_2011.09.15": [("10:18", 1.15)],
    "dishwasher_b7e6f4_2012.02.16": [("08:52", 1.83)],
    "dishwasher_b81d04_2012.05.26": [("11:09", 1.26)],
    "laundrydryer_b7e43d_2012.01.15": [("20:01", 2.01), ("22:34", 1.18)],
    "laundrydryer_b7e43d_2012.01.20": [("17:10", 1.49)],
}
SAME_START_S = 300
BOOT = 1_800_000_000
PERIOD_S = 300
DAYS = 7


def real_traces() -> tuple[str, bool | None]:
    if not TRACES.is_dir():
        return "not run: ../shared is absent", None
    errors, found_count = [], 0
    for name, listed in LISTED.items():
        path = TRACES / f"tracebase_{name}.csv"
        output = subprocess.check_output([sys.executable, "-m", "wattbid", "cycles", str(path), "--json"])
        found = json.loads(output)["cycles"]
        found_count += len(found)
        for clock, kwh in listed:
            start = datetime.strptime(name[-10:] + clock, "%Y.%m.%d%H:%M").replace(tzinfo=UTC).timestamp()
            errors += [abs(c["kwh"] / kwh - 1) for c in found if abs(c["start"] - start) <= SAME_START_S][:1]
    wanted, worst = sum(map(len, LISTED.values())), max(errors, default=math.inf)
    measured = f"{len(errors)} of {wanted}, {found_count - len(errors)} others, energy within {worst:.1%}"
    return measured, len(errors) == found_count == wanted and worst <= 0.05


def price_micro(time: int) -> int:
    return round(200_000 + 90_000 * math.sin(2 * math.pi * time / 86400) + 20_000 * math.sin(time / 1000))


def broadcasts() -> Iterator[tuple[int, str, bytes]]:
    """Uptime, kind and payload: a whole forecast, a call and a result in every period."""
    for start_s in range(PERIOD_S, DAYS * 86400 + 1, PERIOD_S):
        period = BOOT + start_s
        mean = [price_micro(period + n * PERIOD_S) for n in range(MAX_FORECAST_PERIODS)]
        forecast = Forecast(period, PERIOD_S, mean, [price // 8 for price in mean])
        call = Call(period, PERIOD_S, period - 40, period - 10, 200_000, 60_000)
        yield start_s - 41, topics.FORECAST, forecast.encode()
        yield start_s - 40, topics.CALL, call.encode()
        yield start_s - 10, topics.RESULT, Result(period, mean[0], mean[0], MAX_TIE).encode()


def compile_firmware(target: Path, program: str) -> None:
    """File by file, as for a main.py of one's own."""
    sources = [(top, path) for top in (ROOT / "shared", ROOT / "firmware") for path in top.rglob("*.py")]
    for top, source in [*sources, (ROOT / "benchmarks", ROOT / "benchmarks" / program)]:
        compiled = target / source.relative_to(top).with_suffix(".mpy")
        compiled.parent.mkdir(parents=True, exist_ok=True)
        if mpy_cross.run("-s", source.name, "-o", str(compiled), str(source)).wait():
            raise RuntimeError(f"cannot compile {source}")


def week_in_the_heap() -> tuple[str, bool | None]:
    micropython = os.environ.get("WATTBID_MICROPYTHON32")
    if not micropython or not Path(micropython).is_file():
        return "not run: WATTBID_MICROPYTHON32 names no 32-bit build", None
    with tempfile.TemporaryDirectory() as folder:
        compile_firmware(Path(folder), "plug_week.py")
        script = Path(folder, "broadcasts")
        with script.open("wb") as file:
            for at_s, kind, payload in broadcasts():
                file.write(f"{at_s} {kind} {len(payload)}\n".encode() + payload)
        done = subprocess.run(
            [micropython, "-X", "heapsize=100K", "-c", f"import plug_week; plug_week.main({str(script)!r})"],
            env=os.environ | {"MICROPYPATH": f"{folder}:.frozen"},
            capture_output=True,
            text=True,
            timeout=300,
        )
    if done.returncode:
        return "failed: " + (done.stdout + done.stderr).strip().rpartition("\n")[2], False
    week = json.loads(done.stdout)
    measured = (
        f"peak live heap {week['peak_bytes'] / 1024:.1f} KB; of {DAYS} cycles, {week['holds']} held, "
        f"{week['on_time']} on time, {week['learned']} learned"
    )
    return measured, week["holds"] == week["on_time"] == week["learned"] == DAYS and not week["bad_messages"]


def main() -> None:
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|")
    for case, target, measure in (
        ("Cycles in six tracebase days", "every listed cycle, no other, energy within 5%", real_traces),
        ("A plug's week on 32-bit MicroPython", "runs in a 100 KB heap", week_in_the_heap),
    ):
        measured, met = measure()
        print(f"| {case} | - | {target} | {measured} | {'-' if met is None else 'yes' if met else 'no'} |")


if __name__ == "__main__":
    main()
