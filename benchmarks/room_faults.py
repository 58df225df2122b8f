"""Measures the thermostat's safeguards: stuck sensors, open windows, frost, and false alarms.

Run `python benchmarks/room_faults.py [FIRST_SEED [COUNT]]`. It prints Markdown tables. The thresholds were
chosen on seeds below 100.
"""

import math
import random
import statistics
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wattbid_bench.plant.houses import random_house
from wattbid_device.settings import Settings
from wattbid_protocol.broadcasts import Call, Result

HOUR, STEP_S, PERIOD_S = 3600, 10, 300
START = 1_800_000_000
MEAN_MICRO, SD_MICRO = 200_000, 50_000

# Seconds by which the heat lags the relay, and factors on the usual house's heat capacities and heat loss.
BUILDINGS = {
    "air": (10, 1, 1),
    "light cabin": (120, 0.3, 1),
    "radiators": (1200, 1.5, 1),
    "underfloor": (3 * HOUR, 3, 0.7),
    "heavy underfloor": (5 * HOUR, 6, 0.4),
}
SENSORS = ((0.0625, 0.03), (0.01, 0.01), (0.1, 0.03))  # step and noise, in K


class Home:
    """A thermostat with default settings in a random house, under random prices and a daily swing outdoors.

    `strength` is the equipment's power over what holds the set point at `outdoor_c`; None is the usual size.
    """

    def __init__(
        self, seed: int, building: str, outdoor_c: float, strength: float | None = None, **section: object
    ) -> None:
        self.rng = random.Random(seed)
        self.direction = -1 if outdoor_c > 25 else 1
        self.lag_s, mass, loss = BUILDINGS[building]
        house = random_house(np.random.default_rng(seed), self.direction < 0)
        needed_w = abs(loss * house.loss_w_k * (house.set_c - outdoor_c) - house.gains_w)
        self.house = house = replace(
            house,
            air_j_k=min(mass, 1) * house.air_j_k,
            mass_j_k=mass * house.mass_j_k,
            loss_w_k=loss * house.loss_w_k,
            hvac_w=strength * needed_w if strength else loss * house.hvac_w,
        )
        self.rated_w = round(house.hvac_w / 3)
        section |= {"mode": "cool" if house.cooling else "heat", "set_c": house.set_c}
        values = {"format": 1, "site": "bench", "id": "room", "broker": {"host": "127.0.0.1", "password": ""}}
        values |= {"kind": "thermostat", "rated_w": self.rated_w, "thermostat": section}
        self.settings = Settings(values, self.rng.getrandbits, STEP_S)
        self.load = self.settings.load
        self.step_c, self.noise_c = SENSORS[seed % len(SENSORS)]
        self.probe_lag_s = self.rng.choice((10, 60, 180))
        self.outdoor_c, self.swing_c = outdoor_c, self.rng.choice((0, 1, 4))
        self.sun_w_m2 = 100 * self.swing_c
        self.air_c = self.mass_c = self.probe_c = house.set_c
        self.heat_w = min(needed_w, house.hvac_w)
        self.now_s, self.on, self.people = 0, False, 0.0
        self.stuck_c: float | None = None
        self.lost = False
        self.window_w_k = 0.0

    def reading_c(self) -> float | None:
        """A stuck reading flickers by one step, up and down."""
        if self.stuck_c is not None:
            return self.stuck_c + self.step_c * self.rng.randint(-1, 1)
        noisy_c = self.rng.gauss(self.probe_c, self.noise_c)
        return None if self.lost else round(noisy_c / self.step_c) * self.step_c

    def minutes(self, hours: float) -> Iterator[int]:
        for minute in range(round(60 * hours)):
            day = math.sin(2 * math.pi * self.now_s / (24 * HOUR))
            self.people += self.rng.gauss(0, 0.055) - self.people / 60
            for _ in range(60 // STEP_S):
                self._step(self.outdoor_c + self.swing_c * day, max(self.sun_w_m2 * day, 0))
            yield minute + 1

    def run(self, hours: float) -> list[float]:
        return [self.air_c for _ in self.minutes(hours)]

    def _step(self, outdoor_c: float, sun_w_m2: float) -> None:
        house, device, now_s = self.house, self.settings.device, self.now_s
        self.settings.controls.step(now_s)
        self.on = device.step(now_s, self.reading_c(), None)
        period = START + (now_s // PERIOD_S + 1) * PERIOD_S
        if now_s % PERIOD_S == 260:
            call = Call(period, PERIOD_S, START + now_s, period - 10, MEAN_MICRO, SD_MICRO, outdoor_c)
            call.solar_w_m2 = round(sun_w_m2)
            device.on_call(call, False, now_s)
            device.outbox.clear()
        elif now_s % PERIOD_S == 290:
            price = round(self.rng.gauss(MEAN_MICRO, SD_MICRO / 2))
            device.on_result(Result(period, price, price, 0), now_s)
        self.heat_w += (house.hvac_w * self.on - self.heat_w) * STEP_S / self.lag_s
        free_w = (house.gains_w * max(1 + self.people, 0) + house.solar_m2 * sun_w_m2) / 2
        lost_w = (house.loss_w_k + self.window_w_k) * (self.air_c - outdoor_c)
        to_mass_w = house.coupling_w_k * (self.air_c - self.mass_c)
        self.air_c += (self.direction * self.heat_w + free_w - lost_w - to_mass_w) * STEP_S / house.air_j_k
        self.mass_c += (to_mass_w + free_w) * STEP_S / house.mass_j_k
        self.probe_c += (self.air_c - self.probe_c) * STEP_S / self.probe_lag_s
        self.now_s += STEP_S


def spread(values: list[float], digits: int = 0) -> str:
    """The median and the range."""
    if not values:
        return ""
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def stuck_rows(seeds: range) -> Iterator[tuple[object, ...]]:
    yield (
        "Stuck for 24 h, from the middle of a run",
        "Alarms",
        "Minutes to the alarm",
        "Lowest °C",
        "Highest °C",
    )
    for building, outdoor_c, off_c in (
        ("air", 5, -2),
        ("radiators", 5, -2),
        ("underfloor", -5, -2),
        ("air", 5, 0),
        ("radiators", 5, 0),
        ("underfloor", 5, 0),
        ("air", 32, 2),
        ("air", -10, 2),
        ("underfloor", -10, 2),
    ):
        alarms, rooms_c = [], []
        for seed in seeds:
            home = Home(seed, building, outdoor_c)
            home.run(home.rng.uniform(4, 8))
            next((minute for minute in home.minutes(24) if home.on), None)
            home.stuck_c = home.probe_c + off_c
            day = [(home.load.problem, home.air_c, minute) for minute in home.minutes(24)]
            alarms += [minute for problem, _, minute in day if problem == "stuck_sensor"][:1]
            rooms_c += [air_c for _, air_c, _ in day]
        case = f"{building}, {outdoor_c} °C outdoors, {off_c:+} K from the room"
        yield case, f"{len(alarms)} of {len(seeds)}", spread(alarms), *extremes(rooms_c)


def extremes(rooms_c: list[float]) -> tuple[str, str]:
    return f"{min(rooms_c):.1f}", f"{max(rooms_c):.1f}"


def healthy_rows(seeds: range) -> Iterator[tuple[object, ...]]:
    yield "Live sensor for 3 days", "Alarmed on day 1", "Alarmed later", "Paused", "Time under test"
    for building in BUILDINGS:
        for outdoor_c, strength in ((2, None), (-12, 0.9), (8, 6), (32, None)):
            if outdoor_c > 25 and building != "air":
                continue
            counts, shares = np.zeros(3, int), []
            for seed in seeds:
                home = Home(seed, building, outdoor_c, strength)
                guards = home.load.safeguards
                seen = [(home.load.problem, guards.window.open, guards.stuck.test) for _ in home.minutes(72)]
                alarmed, paused, tested = zip(*seen, strict=True)
                counts += [any(alarmed[:1440]), any(alarmed[1440:]), any(paused)]
                shares.append(np.mean([bool(test) for test in tested]))
            size = f"{strength} times the need" if strength else "usual size"
            case = f"{building}, {outdoor_c} °C outdoors, {size}"
            yield case, *(f"{count} of {len(seeds)}" for count in counts), f"{np.mean(shares):.1%}"


def window_rows(seeds: range) -> Iterator[tuple[object, ...]]:
    yield "Window open for 20 minutes, 0 °C outdoors", "Paused", "Minutes to the pause", "Lowest °C"
    for building in ("air", "radiators"):
        for factor in (1, 2, 4):
            pauses, rooms_c = [], []
            for seed in seeds:
                home = Home(seed, building, 0)
                home.run(home.rng.uniform(4, 8))
                home.window_w_k = factor * home.house.loss_w_k
                seen = [(home.load.safeguards.window.open, home.air_c, at) for at in home.minutes(1 / 3)]
                pauses += [minute for paused, _, minute in seen if paused][:1]
                rooms_c += [air_c for _, air_c, _ in seen]
            case = f"{building}, adds {factor} times the house's loss"
            yield case, f"{len(pauses)} of {len(seeds)}", spread(pauses), extremes(rooms_c)[0]


def frost_rows(seeds: range) -> Iterator[tuple[object, ...]]:
    yield "Frost for 3 days", "Lowest °C of each house"
    for lost in (False, True):
        for outdoor_c in (-5, -15):
            lowest_c = []
            for seed in seeds:
                home = Home(seed, "air", outdoor_c, frost_without_sensor=lost)
                home.settings.controls.change({"mode": "off"}, 0)
                home.lost = lost
                lowest_c.append(min(home.run(72)))
            yield (
                f"Off, {'without' if lost else 'by'} the sensor, {outdoor_c} °C outdoors",
                spread(lowest_c, 1),
            )


def main(first_seed: int = 1000, count: int = 18) -> None:
    for table in (stuck_rows, healthy_rows, window_rows, frost_rows):
        for index, row in enumerate(table(range(first_seed, first_seed + count))):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
            if index == 0:
                print("|---" * len(row) + "|")
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
