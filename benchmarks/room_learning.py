"""Measures the thermostat's room learner: its bids, its predictions on real logs, and its cost.

Run `python benchmarks/room_learning.py`. It prints a Markdown table.
"""

import json
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from appliance_learning import compile_firmware

from wattbid_aggregator.feeds.room_log import Columns, read_room_log
from wattbid_bench.fit import fit_log
from wattbid_bench.plant.days import Climate, Days
from wattbid_bench.plant.houses import House, Houses, Sensor, random_house
from wattbid_boards.linker import link
from wattbid_boards.release import compile_modules
from wattbid_device.settings import Settings
from wattbid_device.thermostat.comfort import PriceResponse
from wattbid_device.thermostat.control import Thermostat
from wattbid_device.thermostat.model import TYPICAL_HOUSE, ThermalModel, from_physics

ROOT = Path(__file__).resolve().parent.parent
LOGS = ROOT.parent / "shared/data/thermal"

Row = tuple[str, str, str, str, str]

SEEDS = range(5)
HOUSES = 8  # per seed and season
STEP_S, PERIOD_S = 10, 300
TRAINING_H, SCORING_H = 12, 12
MEAN_MICRO, SD_MICRO = 200_000, 50_000
START = 1_800_000_000 // 86400 * 86400

_PHYSICS = (*TYPICAL_HOUSE, "hvac_w")
_COMFORT = ("set_c", "min_c", "max_c", "deadband_c", "price_band")
_SEASONS = {False: Climate(2, 4, 350, 9), True: Climate(28, 6, 850, 14)}  # by whether the houses cool
_REAL_LOGS = (
    ("armadillo_data_H2.csv", Columns(None, "T_int", "T_ext", "P_hea", "I_sol"), 0.6),
    ("varennes_library_2018-01_02.csv", Columns(None, "T_int", "T_ext", "heating_total", "GHI"), 0.6),
    ("darkgreybox_demo_data.csv", Columns(None, "Ti", "Ta", "Ph"), 0.6),
    (
        "ecobee_house_2016-07.csv",
        Columns(None, "Current Temp (F)", "Outdoor Temp (F)", "Cool Stage 1 (sec)"),
        1.05,
    ),
)


class UniformNoise(np.random.Generator):
    """Gives the plant uniform noise of the same variance, in its sensors and its occupants."""

    def standard_normal(self, size: Any) -> Any:  # type: ignore[override]
        return self.uniform(-(3**0.5), 3**0.5, size)


class Street:
    """Thermostats on plain hysteresis, which hear the weather every period. The seed sets the hour."""

    def __init__(self, seed: int, cooling: bool, off: float, learn: bool, uniform: bool, step_s: int) -> None:
        rng = np.random.default_rng([seed, cooling])
        self.houses = [random_house(rng, cooling) for _ in range(HOUSES)]
        self.thermostats = [_thermostat(house, off, learn, step_s, rng) for house in self.houses]
        noise = (UniformNoise if uniform else np.random.Generator)(np.random.PCG64(seed))
        self.plant = Houses(self.houses, step_s, Sensor(), noise)
        self.cpu_s = 0.0
        self._step_s = step_s
        self._start = START + seed * 5 * 3600
        days = Days(self._start, self._start + 2 * 86400, ZoneInfo("UTC"), rng)
        self._weather = days.weather(_SEASONS[cooling])

    def periods(self, hours: int) -> Iterator[int]:
        """Yields the uptime at the start of each period, just after the thermostats have stepped."""
        uptimes = np.arange(0, hours * 3600 + PERIOD_S, self._step_s)
        outdoor_c = self._weather.outdoor_c.smooth(self._start + uptimes).tolist()
        solar_w_m2 = self._weather.solar_w_m2.smooth(self._start + uptimes).clip(0).tolist()
        for step, now_s in enumerate(range(0, hours * 3600, self._step_s)):
            readings = zip(self.thermostats, self.plant.sense().tolist(), strict=True)
            began = time.process_time()
            relays = [thermostat.step(now_s, reading_c, None) for thermostat, reading_c in readings]
            self.cpu_s += time.process_time() - began
            if now_s % PERIOD_S == 0:
                middle = step + PERIOD_S // 2 // self._step_s
                for thermostat in self.thermostats:
                    thermostat.room.hear_weather(outdoor_c[middle], solar_w_m2[middle] / 1000, now_s)
                yield now_s
            self.plant.advance(np.array(relays, float), outdoor_c[step], solar_w_m2[step])


def _thermostat(house: House, off: float, learn: bool, step_s: int, rng: np.random.Generator) -> Thermostat:
    """Each number of its first guess is drawn from within `off` of the truth, as in the paper."""
    section = {name: getattr(house, name) for name in _COMFORT} | {
        "mode": "cool" if house.cooling else "heat",
        "learn": learn,
        "house": {name: getattr(house, name) * rng.uniform(1 - off, 1 + off) for name in _PHYSICS},
    }
    values = {"format": 1, "site": "bench", "id": "room", "broker": {"host": "127.0.0.1", "password": ""}}
    values |= {"kind": "thermostat", "rated_w": house.rated_w, "thermostat": section}
    load = Settings(values, random.Random(0).getrandbits, step_s).device.load
    assert isinstance(load, Thermostat)
    return load


def _true_model(house: House) -> ThermalModel:
    physics = {name: getattr(house, name) for name in TYPICAL_HOUSE}
    return from_physics(-house.hvac_w if house.cooling else house.hvac_w, **physics)


def _bid_price(thermostat: Thermostat, swing_c: float, now_c: float, later_c: float) -> float:
    """The midpoint of the prices whose set points would switch the relay now, and a period later."""
    comfort = thermostat.comfort
    response = PriceResponse(comfort, MEAN_MICRO, SD_MICRO, swing_c)
    heading = comfort.direction if thermostat.relay.on else -comfort.direction
    stances = [1.0, 0.0, -1.0][:: comfort.direction]
    curve = [response.set_c(stance) for stance in stances], [response.price_micro(s) for s in stances]
    return float(np.interp(np.array([now_c, later_c]) - heading * comfort.deadband_c / 2, *curve).mean())


def bid_errors(street: Street) -> Iterator[tuple[float, float]]:
    """Relative errors: on the true response curve, and on the one that the device's own margin gives."""
    models = [_true_model(house) for house in street.houses]
    for now_s in street.periods(TRAINING_H + SCORING_H):
        if now_s < TRAINING_H * 3600:
            continue
        for index, (thermostat, model) in enumerate(zip(street.thermostats, models, strict=True)):
            room, duty = thermostat.room, float(thermostat.relay.on)
            air_c, mass_c = street.plant.air_c[index], street.plant.mass_c[index]
            later_c = model.advance(air_c, mass_c, duty, room.outdoor_c, room.solar, PERIOD_S)[0]
            swing_c = model.swing_c(thermostat.relay.min_on_s)
            true = _bid_price(thermostat, swing_c, air_c, later_c)
            state = room.state()
            path = state[0], room.advance(state, duty, PERIOD_S)[0]
            yield (
                abs(_bid_price(thermostat, swing_c, *path) / true - 1),
                abs(_bid_price(thermostat, room.swing_c(thermostat.relay.min_on_s), *path) / true - 1),
            )


def bid_rows() -> Iterator[Row]:
    def percent_by_seed(off: float, learn: bool, uniform: bool) -> np.ndarray:
        streets = [
            [Street(seed, cooling, off, learn, uniform, STEP_S) for cooling in _SEASONS] for seed in SEEDS
        ]
        return 100 * np.array([np.mean([e for s in pair for e in bid_errors(s)], axis=0) for pair in streets])

    def spelled(errors: np.ndarray) -> str:
        return f"{errors.mean():.2f}% (seeds {errors.min():.2f}-{errors.max():.2f})"

    for uniform in (False, True):
        for off in (0.1, 0.5):
            errors, with_margin = percent_by_seed(off, True, uniform).T
            case = f"Bid price error, guess {off:.0%} off, {'uniform' if uniform else 'Gaussian'} noise"
            yield case, "< 1%", "< 1%", spelled(errors), _met(errors.mean() < 1)
    yield "The last, with the device's own comfort margin too", "", "", spelled(with_margin), ""
    for off, case in ((0.5, "guess 50% off"), (0.0, "true model given")):
        yield f"Without learning, {case}", "", "", spelled(percent_by_seed(off, False, False)[:, 0]), ""


def log_rows() -> Iterator[Row]:
    for name, columns, target in _REAL_LOGS:
        case, wanted = f"60-minute error over persistence's, {name.split('_')[0]}", f"≤ {target}"
        if not (LOGS / name).is_file():
            yield case, "", wanted, "not measured: ../shared is absent", ""
            continue
        score = fit_log(read_room_log(LOGS / name, columns), 3600)
        ratio = score.rmse_c / score.persistence_rmse_c
        measured = f"{ratio:.2f} ({score.rmse_c:.3f} / {score.persistence_rmse_c:.3f} °C)"
        yield case, "", wanted, measured, _met(ratio <= target)


def cpu_rows() -> Iterator[Row]:
    cpu_s = {False: 0.0, True: 0.0}
    for seed in SEEDS:
        for learn in cpu_s:
            street = Street(seed, seed % 2 == 1, 0.5, learn, False, 20)
            for _ in street.periods(36):
                pass
            cpu_s[learn] += street.cpu_s / HOUSES / len(SEEDS)
    extra_ms = 1000 * (cpu_s[True] - cpu_s[False])
    measured = f"{extra_ms:.0f} ms, on top of {1000 * cpu_s[False]:.0f} ms"
    yield "CPython time for learning, one house for 36 h", "", "≤ 60 ms", measured, _met(extra_ms <= 60)


def micropython_rows() -> Iterator[Row]:
    week = "A week on 32-bit MicroPython in a 100 KB heap"
    interpreter = os.environ.get("WATTBID_MICROPYTHON32")
    if not interpreter or not Path(interpreter).is_file():
        yield week, "", "runs", "not measured: WATTBID_MICROPYTHON32 names no build", ""
        return
    with tempfile.TemporaryDirectory() as folder:
        _compile(Path(folder))

        def run(heap_kb: int, step_s: int, probed: bool, collecting: bool = True) -> list[str]:
            Path(folder, "state").unlink(missing_ok=True)
            program = f"import room_week; room_week.main({step_s}, {probed}, {collecting}, 'state')"
            command = [str(Path(interpreter).resolve()), "-X", f"heapsize={heap_kb}K", "-c", program]
            environment = os.environ | {"MICROPYPATH": f"{folder}:.frozen"}
            output = subprocess.check_output(command, cwd=folder, env=environment, text=True, timeout=1800)
            return output.splitlines()

        for heap_kb in (100, 104, 108, 120, 150):
            try:
                as_built = [run(heap_kb, 20, True) for _ in range(3)]
                summary = json.loads(run(heap_kb, 1, False)[-1])
            except subprocess.CalledProcessError:
                continue
            if not summary["faults"]:
                break
        else:
            yield week, "", "runs", "failed: see standard error", "no"
            return
        roomy = [run(400, 20, True, collecting=False) for _ in range(3)]
        compile_firmware(Path(folder), "room_week.py")
        unlinked = json.loads(run(120, 20, True)[-1])
    measured = "{bids} bids, {models} models, {low_c:.1f}-{high_c:.1f} °C".format(**summary)
    yield week, "", "runs", f"in {heap_kb} KB: {measured}", _met(heap_kb == 100 and summary["models"] > 0)
    yield "Peak live heap", "", "", f"{json.loads(as_built[0][-1])['heap']} bytes", ""
    yield "The same, compiled file by file", "", "", f"{unlinked['heap']} bytes", ""
    slice_ms = _longest_ms(roomy)[0]
    case = f"Longest of {len(roomy[0]) - 1} learning slices, without garbage collection"
    yield case, "", "≤ 1 ms", f"{slice_ms:.2f} ms", _met(slice_ms <= 1)
    slice_ms, pause_ms = _longest_ms(as_built)
    yield "The same, with the collections that fall inside it", "", "", f"{slice_ms:.2f} ms", ""
    yield "Longest single garbage collection", "", "", f"{pause_ms:.2f} ms", ""


def _longest_ms(repeats: list[list[str]]) -> np.ndarray:
    """The runs are identical, so each slice's least time is the one that nothing else disturbed."""
    times_us = np.array([[line.split() for line in lines[:-1]] for lines in repeats], float)
    return times_us.min(axis=0).max(axis=0) / 1000


def _compile(target: Path) -> None:
    """Linked, as the firmware is in a release."""
    chunks = link([ROOT / top for top in ("benchmarks", "firmware", "shared")], "room_week", "room_week")
    for name, bytecode in compile_modules(chunks).items():
        (target / name).write_bytes(bytecode)


def _met(met: bool) -> str:
    return "yes" if met else "no"


def main() -> None:
    print("| Case | Paper | Target | Measured | Met |\n|---|---|---|---|---|")
    for rows in (bid_rows, log_rows, cpu_rows, micropython_rows):
        for row in rows():
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
