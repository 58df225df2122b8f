"""The firmware of every device in a street, wired to the plant. How messages travel is up to the caller."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from wattbid_aggregator.feeds.series import Floats
from wattbid_device.settings import Settings
from wattbid_protocol.reports import Reading

from .outcome import Outcome
from .plant.appliances import RunningAppliance
from .plant.houses import Houses
from .street import LEAD_IN_S, PERIOD_S, STEP_S, Street

_SHORTEST_RUN_S = 300  # for a compressor, on or off


class Fleet:
    def __init__(self, street: Street, device_settings: Sequence[dict[str, Any]]) -> None:
        self.street = street
        self.settings = [
            Settings(values, random.Random(f"{street.seed}/{values['id']}").getrandbits, STEP_S)
            for values in device_settings
        ]
        self.devices = [settings.device for settings in self.settings]
        self.now = self._boot = street.start - LEAD_IN_S
        self._houses = Houses(street.houses, STEP_S, street.sensor, np.random.default_rng([street.seed, 1]))
        self._appliances = [RunningAppliance(appliance) for appliance in street.appliances]
        self._power_w: list[float] = [0.0] * len(self.devices)
        self._on = np.zeros(len(street.houses))
        self._switched = np.full(len(street.houses), self._boot)
        self._short_cycles = 0
        periods = (street.end - street.start) // PERIOD_S
        self._actual_kw = street.household_kw.over(street.start, PERIOD_S, periods)
        self._coldest_c = np.full((periods, len(street.houses)), np.inf)
        self._warmest_c = -self._coldest_c
        times = np.arange(self._boot, street.end + PERIOD_S, STEP_S)
        self._outdoor_c = street.weather.outdoor_c.smooth(times)
        self._solar_w_m2 = street.weather.solar_w_m2.smooth(times).clip(0)

    def uptime(self) -> int:
        return self.now - self._boot

    def control(self) -> list[bool]:
        """Let every device read its sensors and set its relay."""
        uptime_s = self.uptime()
        temperatures: list[float | None] = [*self._houses.sense(), *[None] * len(self._appliances)]
        readings = zip(self.devices, temperatures, self._power_w, strict=True)
        return [device.step(uptime_s, temperature_c, power_w) for device, temperature_c, power_w in readings]

    def advance(self, relays: list[bool]) -> None:
        """Move the plant on by one step."""
        now, homes, step = self.now, len(self._on), self.uptime() // STEP_S
        on = np.array(relays[:homes], dtype=np.float64)
        self._count_short_cycles(on)
        self._power_w = self._houses.advance(on, self._outdoor_c[step], self._solar_w_m2[step]).tolist()
        plugs = zip(self._appliances, relays[homes:], strict=True)
        self._power_w += [appliance.advance(powered, now, STEP_S) for appliance, powered in plugs]
        if self.street.start <= now < self.street.end:
            period = (now - self.street.start) // PERIOD_S
            self._actual_kw[period] += sum(self._power_w) / 1000 * STEP_S / PERIOD_S
            np.minimum(self._coldest_c[period], self._houses.air_c, out=self._coldest_c[period])
            np.maximum(self._warmest_c[period], self._houses.air_c, out=self._warmest_c[period])
        self.now += STEP_S

    def feeder_reading(self) -> Reading | None:
        """What the feeder's meter sends now: something if a period has just ended."""
        period, into_s = divmod(self.now - self.street.start, PERIOD_S)
        if into_s or not 0 < period <= len(self._actual_kw):
            return None
        return Reading(self.now - PERIOD_S, round(1000 * float(self._actual_kw[period - 1])))

    def outcome(self) -> Outcome:
        missed = sum(appliance.missed_deadlines(self.street.end) for appliance in self._appliances)
        return Outcome(self._actual_kw, self._coldest_c, self._warmest_c, missed, self._short_cycles)

    def _count_short_cycles(self, on: Floats) -> None:
        switching = on != self._on
        self._short_cycles += int(np.sum(self.now - self._switched[switching] < _SHORTEST_RUN_S))
        self._switched[switching] = self.now
        self._on = on


def run_uncoordinated(street: Street) -> Outcome:
    """The same devices with no market: thermostats hold their set points, appliances run when loaded."""
    fleet = Fleet(street, street.device_settings(defer=False))
    while fleet.now < street.end:
        fleet.advance(fleet.control())
    return fleet.outcome()
