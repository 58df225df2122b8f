"""What outranks set point and market: frost, a sensor that is lost or stuck, and an open window.

All are judged once a minute, on the mean of that minute's readings.
"""

from .comfort import HEAT, Comfort
from .duty import FREE_HEAT_C, REST, weather_cycle
from .relay import GuardedRelay
from .stuck import SUSPECT, StuckCheck
from .window import Window

FROST_C = 7  # frost protection begins below this, and holds it
THAW_C = 12  # and ends above this

_FREEZING_C = 4  # outdoors
_NEEDED_LIFT_C = 8  # from where an idle room would settle to the set point: the equipment is surely needed
_WEATHER_LASTS_S = 86400
_MOST_STUCK_DUTY = 0.5
_MOST_FROST_DUTY = 0.4


class Safeguards:
    def __init__(self) -> None:
        self.frost_without_sensor = False
        self.freezing = False  # the room needs frost protection
        self.stuck = StuckCheck()
        self.window = Window()
        self.outdoor_c: float | None = None
        self.weather_s = self.judged_s = self.readings = 0
        self.sum_c = 0.0

    def judge(self, comfort: Comfort, relay: GuardedRelay, enabled: bool, lost: bool, now_s: int) -> None:
        """Take in the minute whose `readings` add up to `sum_c`."""
        stuck, window = self.stuck, self.window
        if now_s - self.weather_s > _WEATHER_LASTS_S:
            self.outdoor_c = None
        outdoor_c = comfort.set_c if self.outdoor_c is None else self.outdoor_c
        cold, unknown = outdoor_c < _FREEZING_C, self.outdoor_c is None
        blind = self.frost_without_sensor and (lost or stuck.doubt >= SUSPECT)
        if self.readings:
            mean_c = self.sum_c / self.readings
            heating = enabled and comfort.direction == HEAT
            window.judge(mean_c, relay, heating, now_s)
            lift_c = comfort.direction * (comfort.set_c - FREE_HEAT_C - outdoor_c)
            may_freeze = cold or (unknown and heating) if self.frost_without_sensor else cold and heating
            stuck.judge(mean_c, relay, may_freeze or (enabled and lift_c > _NEEDED_LIFT_C), now_s)
            if not blind:
                self.freezing = mean_c < (THAW_C if self.freezing else FROST_C)
        else:
            window.open = False
        if blind and not unknown:  # with neither sensor nor weather, the last verdict stands
            self.freezing = cold
        self.judged_s = now_s
        self.sum_c = self.readings = 0

    def cycle(self, comfort: Comfort, relay: GuardedRelay, lost: bool) -> tuple[int, int] | None:
        """The cycle that the relay must keep, or None if the temperature may decide."""
        if lost:
            if self.frost_without_sensor and comfort.direction == HEAT:
                return weather_cycle(HEAT, FROST_C, self.outdoor_c, _MOST_FROST_DUTY, relay.min_on_s)
            return REST
        if self.stuck.doubt >= SUSPECT:
            return self.stuck.test or weather_cycle(
                comfort.direction, comfort.set_c, self.outdoor_c, _MOST_STUCK_DUTY, relay.min_on_s
            )
        return REST if self.window.open else None
