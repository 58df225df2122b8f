"""What hangs on the relay, from the plant's models, and the settings of a device that switches it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..plant.appliances import PROGRAMMES, Appliance, RunningAppliance
from ..plant.houses import Houses, Sensor, random_house

STEP_S = 10  # of the house, and the longest that the board runs on one request
LOCK_S = 300  # a compressor's shortest run and rest
READY_IN_S = 7800

_HOUSE_SEED = 3
_DUTY = 0.65  # the equipment is sized to hold the set point in this share of the time
_HOUSE_SETTINGS = ("loss_w_k", "air_j_k", "mass_j_k", "coupling_w_k", "solar_m2", "gains_w", "hvac_w")
_COMFORT_SETTINGS = ("set_c", "min_c", "max_c", "deadband_c", "price_band")
_QUIET_S = 600  # shorter than usual, so that the plug is soon ready for a programme


class Room:
    """A house with a heat pump or an air conditioner, in steady weather."""

    def __init__(self, mode: str) -> None:
        cooling, rng = mode == "cool", np.random.default_rng(_HOUSE_SEED)
        self.outdoor_c = 40.0 if cooling else -8.0
        self.direction = -1 if cooling else 1
        drawn = random_house(rng, cooling)
        needed_w = self.direction * (drawn.loss_w_k * (drawn.set_c - self.outdoor_c) - drawn.gains_w)
        self.house = house = replace(drawn, hvac_w=needed_w / _DUTY)
        trial = Houses([house], STEP_S, Sensor(), rng)
        self.running_w = float(trial.advance(np.ones(1), self.outdoor_c, 0)[0])
        self._houses = Houses([house], STEP_S, Sensor(), rng)
        self._seconds = self._on_s = 0
        self.sensed_c: float | None = float(self._houses.sense()[0])

    @property
    def air_c(self) -> float:
        return float(self._houses.air_c[0])

    def lacking_c(self, set_c: float) -> float:
        """How far the equipment would have to move the room."""
        return self.direction * (set_c - self.air_c)

    @property
    def holding_w(self) -> float:
        """The mean power that would hold the set point."""
        return self.running_w * _DUTY

    def settings(self) -> dict[str, Any]:
        house = self.house
        section = {name: round(getattr(house, name), 2) for name in _COMFORT_SETTINGS}
        section["house"] = {name: round(getattr(house, name), 1) for name in _HOUSE_SETTINGS}
        section |= {"mode": "cool" if house.cooling else "heat", "compressor": True}
        return {"kind": "thermostat", "rated_w": math.ceil(self.running_w), "thermostat": section}

    def advance(self, on: bool, now_s: int) -> float:
        """One second. Returns the power."""
        self._seconds += 1
        self._on_s += on
        if self._seconds == STEP_S:
            self._houses.advance(np.array([self._on_s / STEP_S]), self.outdoor_c, 0)
            self._seconds = self._on_s = 0
            self.sensed_c = float(self._houses.sense()[0])
        return self.running_w * on


class Dryer:
    """It pauses without power, and goes on when that returns."""

    outdoor_c = 10.0
    sensed_c = air_c = None

    def __init__(self, metered: bool) -> None:
        self._minutes_w = tuple(float(w) for minutes, w in PROGRAMMES["dryer"] for _ in range(minutes))
        self.running_w = max(self._minutes_w)
        self.cycle_s = 60 * len(self._minutes_w)
        self.loaded_s = self.deadline_s = 0
        self.done_s: int | None = None
        self.fault_w = 0.0  # what a shorted heater draws in place of the programme
        self._metered = metered
        self._left_s = 0
        self._machine = self._running(())

    def settings(self) -> dict[str, Any]:
        cycle_w = [round(w) for w in np.reshape(self._minutes_w, (-1, 5)).mean(axis=1)]
        section = {"ready_in_s": READY_IN_S, "cycle_w": cycle_w}
        section |= {"quiet_s": _QUIET_S} if self._metered else {"metered": False}
        return {"kind": "plug", "rated_w": round(self.running_w), "plug": section}

    def load(self, now_s: int) -> None:
        self.loaded_s, self.deadline_s, self._left_s = now_s, now_s + READY_IN_S, self.cycle_s
        self._machine = self._running(((now_s, self.deadline_s),))

    def advance(self, on: bool, now_s: int) -> float:
        """One second. Returns the power."""
        if on and self._left_s:
            self._left_s -= 1
            self.done_s = None if self._left_s else now_s + 1
        power_w = self._machine.advance(on, now_s, 1)
        return self.fault_w if on and self.fault_w else power_w

    def _running(self, errands: tuple[tuple[int, int], ...]) -> RunningAppliance:
        return RunningAppliance(Appliance("dryer", self._minutes_w, errands, ""), 0)
