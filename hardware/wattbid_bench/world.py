"""A street's plant, stepped through time and measured. Who sets its relays is up to the caller."""

from collections.abc import Sequence

import numpy as np

from wattbid_aggregator.feeds.series import Floats
from wattbid_protocol.reports import Reading

from .outcome import Outcome
from .plant.appliances import RunningAppliance
from .plant.houses import Houses
from .street import PERIOD_S, Street

_SHORTEST_RUN_S = 300  # for a compressor, on or off


class World:
    def __init__(self, street: Street) -> None:
        self.street = street
        self.now = self.boot = street.start - street.lead_in_s
        rng = np.random.default_rng([street.seed, 1])
        self.houses = Houses(street.houses, street.step_s, street.sensor, rng)
        self.power_w: list[float] = [0.0] * (len(street.houses) + len(street.appliances))  # in the last step
        self.on = np.zeros(len(street.houses))
        self.switched = np.full(len(street.houses), self.boot)
        self._appliances = [RunningAppliance(appliance, street.start) for appliance in street.appliances]
        self._short_cycles = 0
        self._actual_kw = street.per_period(street.household_kw) - street.per_period(street.generation_kw)
        self._appliance_kw = np.zeros(street.periods)
        self._coldest_c = np.full((street.periods, len(street.houses)), np.inf)
        self._warmest_c = -self._coldest_c
        times = np.arange(self.boot, street.end + PERIOD_S, street.step_s)
        self._outdoor_c = street.weather.outdoor_c.smooth(times)
        self._solar_w_m2 = street.weather.solar_w_m2.smooth(times).clip(0)

    def uptime(self) -> int:
        return self.now - self.boot

    def advance(self, relays: Sequence[bool]) -> None:
        """One step, with the relays of the houses and then of the appliances."""
        street, now, homes = self.street, self.now, len(self.on)
        step = self.uptime() // street.step_s
        on = np.array(relays[:homes], dtype=np.float64)
        self._count_short_cycles(on)
        houses_w = self.houses.advance(on, self._outdoor_c[step], self._solar_w_m2[step])
        plugs = zip(self._appliances, relays[homes:], strict=True)
        appliances_w = [appliance.advance(powered, now, street.step_s) for appliance, powered in plugs]
        self.power_w = houses_w.tolist() + appliances_w
        if street.start <= now < street.end:
            period, to_kw = (now - street.start) // PERIOD_S, street.step_s / PERIOD_S / 1000
            self._appliance_kw[period] += sum(appliances_w) * to_kw
            self._actual_kw[period] += (houses_w.sum() + sum(appliances_w)) * to_kw
            np.minimum(self._coldest_c[period], self.houses.air_c, out=self._coldest_c[period])
            np.maximum(self._warmest_c[period], self.houses.air_c, out=self._warmest_c[period])
        self.now += street.step_s

    def feeder_reading(self) -> Reading | None:
        """What the feeder's meter sends now: something if a period has just ended."""
        period, into_s = divmod(self.now - self.street.start, PERIOD_S)
        if into_s or not 0 < period <= self.street.periods:
            return None
        return Reading(self.now - PERIOD_S, round(1000 * float(self._actual_kw[period - 1])))

    def outcome(self) -> Outcome:
        missed = sum(appliance.missed_deadlines(self.street.end) for appliance in self._appliances)
        rooms = (self._coldest_c, self._warmest_c)
        return Outcome(self._actual_kw, self._appliance_kw, *rooms, missed, self._short_cycles)

    def _count_short_cycles(self, on: Floats) -> None:
        switching = on != self.on
        self._short_cycles += int(np.sum(self.now - self.switched[switching] < _SHORTEST_RUN_S))
        self.switched[switching] = self.now
        self.on = on


def run_uncoordinated(street: Street) -> Outcome:
    """The street without wattbid: ordinary thermostats, and appliances that run when they are loaded."""
    world = World(street)
    set_c, band_c, cooling = (
        np.array([(h.set_c, h.deadband_c, h.cooling) for h in street.houses]).reshape(-1, 3).T
    )
    plugs = [True] * len(street.appliances)
    while world.now < street.end:
        need_c = (set_c - world.houses.sense()) * (1 - 2 * cooling)
        on = world.on > 0
        wanted = np.where(on, need_c > -band_c / 2, need_c >= band_c / 2)
        world.advance(np.where(world.now - world.switched >= _SHORTEST_RUN_S, wanted, on).tolist() + plugs)
    return world.outcome()
